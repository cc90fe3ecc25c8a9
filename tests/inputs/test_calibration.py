import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.support import ES, VAR, assert_agrees, assessed, refusal


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, header, *columns):
        Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]))
        return name

    return write


def fitted(cli, *arguments):
    return json.loads(cli("fit", "claims", *arguments, "--json").stdout)


def test_maximum_likelihood_matches_scipy(cli, write):
    amounts = stats.gamma(1.7, scale=300).rvs(3000, random_state=1)
    result = fitted(cli, write("c.csv", "id,amount", range(3000), amounts), "--years", 6, "--threshold", 1200)
    by_name = {row["name"]: row for row in result["candidates"]}
    for name, family in (
        ("gamma", stats.gamma),
        ("lognormal", stats.lognorm),
        ("weibull", stats.weibull_min),
        ("exponential", stats.expon),
    ):
        assert by_name[name]["log_likelihood"] == pytest.approx(
            family.logpdf(amounts, *family.fit(amounts, floc=0)).sum(), abs=1e-3
        )
    shape, _, scale = stats.genpareto.fit(amounts[amounts > 1200] - 1200, floc=0)
    assert (result["tail"]["shape"], result["tail"]["scale"]) == pytest.approx((shape, scale), rel=1e-3, abs=1e-3)
    assert next(name for name in by_name if "spliced" not in name) == "gamma"
    assert result["frequency"] == {"distribution": "poisson", "mean": 500}
    assert "QQ plot" in Path("reports/c-claims.html").read_text(encoding="utf-8")


def test_a_reporting_threshold_and_inflation_are_allowed_for(cli, write):
    rng = np.random.default_rng(2)
    years = np.repeat(np.arange(2015, 2025), 6000)
    amounts = rng.lognormal(7, 1.2, len(years)) * 1.05 ** (years - 2025.0)
    write("c.csv", "year,loss", years[amounts > 500], amounts[amounts > 500])
    result = fitted(cli, "c.csv", "--reporting-threshold", 500, "--inflation", "5%", "--family", "lognormal")
    floor = 500 * 1.05**10
    assert result["severity"] == {
        "distribution": "lognormal",
        "mu": pytest.approx(7, abs=0.12),
        "sigma": pytest.approx(1.2, abs=0.05),
        "above": pytest.approx(floor),
    }
    expected = 6000 * stats.lognorm(1.2, scale=np.exp(7)).sf(floor)
    assert result["frequency"]["mean"] == pytest.approx(expected, abs=4 * np.sqrt(expected / 10))


def test_overdispersed_years_count_empty_ones_and_the_yaml_can_be_pasted(cli, write):
    counts = [40, 0, 90, 20, 50]
    dates = [f"{2020 + k}-{1 + n % 12:02}-15" for k, count in enumerate(counts) for n in range(count)]
    write("c.csv", "date,paid", dates, stats.lognorm(1).rvs(200, random_state=3))
    assert fitted(cli, "c.csv")["frequency"] == {
        "distribution": "negative_binomial",
        "mean": 40,
        "variance": np.var(counts, ddof=1),
    }
    pasted = [
        line
        for line in cli("fit", "claims", "c.csv", "--cap", 50).stdout.splitlines()
        if line.startswith(("frequency:", "severity:"))
    ]
    Path("p.yaml").write_text("lines:\n  - name: L\n" + "".join(f"    {line}\n" for line in pasted))
    direct = assessed({"lines": [{"name": "L", "claims": {"file": "c.csv", "cap": 50}}]}, evaluations=3000)
    assert assessed("p.yaml", evaluations=3000)["measures"][1]["value"] == pytest.approx(
        direct["measures"][1]["value"], rel=1e-4
    )


def test_an_event_hits_every_line_that_lists_it_under_each_lines_treaties(write):
    write("a.csv", "Event ID,Rate,Loss", [7, 8], [0.5, 0.1], [30, 0])
    write("b.csv", "id,rate,loss", ["007", 9], [0.5, 2], [5, 1])
    layer = {"type": "xl", "retention": 10, "limit": 20, "reinstatements": []}
    lines = [{"name": "A", "events": "a.csv", "reinsurance": [layer]}, {"name": "B", "events": {"file": "b.csv"}}]
    result = assessed({"lines": lines, "measures": [VAR, ES]})
    shared, own = (grid.ravel() for grid in np.meshgrid(np.arange(20), np.arange(30)))
    masses = np.bincount(
        35 * shared - 20 * (shared > 0) + own, stats.poisson.pmf(shared, 0.5) * stats.poisson.pmf(own, 2)
    )
    survival = 1 - np.cumsum(masses)
    assert result["measures"][0]["value"] == np.argmax(survival <= 0.005)
    assert_agrees(result["measures"][1], np.minimum(survival / 0.01, 1).sum())
    write("b.csv", "id,rate,loss", [7, 9], [0.4, 2], [5, 1])
    assert "event 7 has the rate 0.4 here but 0.5" in refusal({"lines": lines})


def test_holdings_and_a_curve_file_equal_the_same_bonds_listed(write):
    bonds = [(100, 1, 0.01, 0), (250, 7, 0.04, 0.012), (50, 30, 0, 0.03), (80, 4, 0.02, 0)]
    write("h.csv", "Market Value,Maturity,Coupon (%),Spread (bp)", *(np.array(bonds) * [1, 1, 100, 1e4]).T)
    write("curve.csv", "Tenor,Spot", ["10Y", "12M"], ["3%", "-0.5%"])
    market = {"rate_volatility": 0.01, "slope_volatility": 0.005, "spread_volatility": 0.007}
    keys = ("value", "maturity", "coupon", "spread")
    listed = [{"name": k, "type": "bond", **dict(zip(keys, bond, strict=True))} for k, bond in enumerate(bonds)]
    held = [{"name": "H", "type": "bond", "holdings": {"file": "h.csv"}}]
    first = assessed(
        {"market": {**market, "curve": {1: -0.005, 10: 0.03}}, "assets": listed}, method="crude", evaluations=3000
    )
    second = assessed(
        {"market": {**market, "curve": {"file": "curve.csv"}}, "assets": held}, method="crude", evaluations=3000
    )
    assert second["own_funds"] == 480
    assert [row["value"] for row in second["measures"]] == pytest.approx([row["value"] for row in first["measures"]])


def test_prices_with_weekends_gaps_and_null_rows(write):
    rng = np.random.default_rng(4)
    days = np.arange("1990-01-01", "2025-01-01", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    prices = np.exp(np.cumsum(rng.normal(0.05 / 261, 0.2 / np.sqrt(261), len(days))))
    shown, kept = (
        np.where(rng.random(len(days)) < 0.1, "null", prices.astype(str)),
        np.r_[:2000, 2100 : len(days)][::-1],
    )
    write("p.csv", "Date,Close,Adj Close", days[kept], np.ones(len(kept)), shown[kept])
    stock = (
        solvcap.load({"assets": [{"name": "S", "type": "stock", "value": 1, "prices": "p.csv"}]})
        .sheet.assets[0]
        .instrument.price
    )
    assert stock.volatility == pytest.approx(0.2, abs=4 * 0.2 / np.sqrt(len(days)))
    assert stock.drift == pytest.approx(np.log(prices[-1] / prices[0]) / 35 + 0.02, abs=0.003)


def test_the_faults_of_several_files_are_listed_together(write):
    write("curve.csv", "maturity,rate", [1, 2], [2.1, 2.4])
    message = refusal(
        {"market": {"curve": {"file": "curve.csv"}}, "lines": [{"name": "L", "reserve": {"triangle": "gone.csv"}}]}
    )
    assert "line 2, column 'rate': '2.1' is too large for a fraction" in message
    assert "gone.csv: cannot be read" in message


@pytest.mark.parametrize(
    ("names", "values", "total"),
    [
        (["A", "B", "Govt Total", "C", "Corp Total", "Grand Total"], [100, 50, 150, 250, 250, 400], 400),
        (["A", "Total", "Sum Holdings", "C"], [100, 70, 30, 11], 211),
        (["A", "B", "C", "Portfolio"], [100, 50, 250, 400], None),
    ],
)
def test_subtotals_are_told_from_issuers(write, names, values, total):
    write(
        "h.csv",
        "name,value,maturity,coupon",
        names,
        values,
        range(11, 11 + len(names)),
        np.linspace(0.01, 0.02, len(names)),
    )
    portfolio = {"market": {"curve": 0}, "assets": [{"name": "H", "type": "bond", "holdings": "h.csv"}]}
    if total:
        assert solvcap.load(portfolio).own_funds == total
    else:
        assert "line 5 are sums of the rows next to them" in refusal(portfolio)


@pytest.mark.parametrize(
    "text",
    [
        "term,spot (annual basis)\n1,-0.0012\n2,0.0021",
        "term,rate\nyears,%\n1,-0.12\n2,0.21",
        "Laufzeit (Monate),bp\n12,-12\n24,21",
    ],
)
def test_units_in_headings(write, text):
    curve = solvcap.load(
        {"market": {"curve": {"file": write("k.csv", text)}}, "lines": [{"name": "L"}]}
    ).sheet.market.curve
    assert (*curve.maturities, *curve.rates) == pytest.approx((1, 2, -0.0012, 0.0021))


def test_a_placeholder_date_is_refused(cli, write):
    write(
        "c.csv", "date,amount", ["1900-01-01", *(f"{2019 + k % 5}-06-30" for k in range(299))], np.arange(1, 301) ** 2
    )
    assert "line 2, column 'date'" in cli("fit", "claims", "c.csv", status=2).output
