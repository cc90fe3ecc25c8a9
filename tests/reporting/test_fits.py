"""The figures in the sentences, tables and plots of `solvcap fit`, each against a calculation of its own."""

import re

import numpy as np
import pytest
import yaml
from scipy import stats

from solvcap.analysis.fit import fit_claims, fit_triangle
from solvcap.reporting.sections.fits import claims_fit, triangle_fit
from tests.triangles import PAID, YEARLY, wide

AMOUNTS = np.sort(np.round(np.random.default_rng(3).lognormal(12, 1.2, 300)))
THRESHOLD = 400_000


def titled(section, title):
    return next(exhibit for exhibit in section.exhibits if exhibit.title == title)


def shown(table, column):
    """The numbers of a column as a reader sees them."""
    index = list(table.columns).index(column)
    return np.array([float(str(row[index]).replace(",", "").replace("−", "-")) for row in table.rows])


def ultimates(rows):
    factors = [sum(r[j + 1] for r in rows[: 4 - j]) / sum(r[j] for r in rows[: 4 - j]) for j in range(4)]
    return np.array([row[-1] * np.prod(factors[len(row) - 1 :]) for row in rows])


def with_total(values):
    return pytest.approx([*values, sum(values)], abs=0.006)


@pytest.fixture
def ladder(tmp_path):
    def ladder(rows=PAID, incurred=None, **options):
        for key, values in (("file", rows), ("incurred", incurred)):
            if values:
                options[key] = str(tmp_path / f"{len(key)}.csv")
                (tmp_path / f"{len(key)}.csv").write_text(wide(rows=values))
        return triangle_fit(fit_triangle(options))

    return ladder


def test_the_chain_ladder_table_and_the_reserve_to_paste(ladder):
    section, latest = ladder(), np.array([row[-1] for row in PAID])
    table = titled(section, "Chain ladder")
    assert [row[0] for row in table.rows] == ["2020", "2021", "2022", "2023", "2024", "Total"]
    assert shown(table, "Latest") == with_total(latest)
    assert shown(table, "Ultimate") == with_total(ultimates(PAID))
    assert shown(table, "Reserve") == with_total(ultimates(PAID) - latest)
    mack, one_year = shown(table, "Mack's error"), shown(table, "One-year error")
    assert [mack[-1], one_year[-1]] == pytest.approx(YEARLY[1:])
    # With one step to go the two errors are the same, and with more the one-year error is the smaller.
    assert mack[0] == one_year[0] == 0
    assert mack[1] == one_year[1] > 0
    assert (mack[2:] > one_year[2:]).all()
    assert "no tail" in table.note
    pasted = yaml.safe_load("\n".join(section.exhibits[-1].paragraphs))["reserve"]
    assert [pasted["value"], pasted["cv"]] == pytest.approx([YEARLY[0], YEARLY[2] / YEARLY[0]], rel=1e-4)
    assert pasted["payout"][-1] == pytest.approx(ultimates(PAID)[-1] * (1 - 2400 / 2450) / YEARLY[0], abs=1e-5)


def test_a_tail_is_in_the_ultimates_and_in_the_note(ladder):
    table = titled(ladder(tail=1.05), "Chain ladder")
    assert shown(table, "Ultimate") == with_total(1.05 * ultimates(PAID))
    assert "a tail factor of 1.05" in table.note


def test_incurred_claims_give_the_ultimates_and_payments_the_rest(ladder):
    incurred, paid = [[amount + 900 for amount in row] for row in PAID], np.array([row[-1] for row in PAID])
    table = titled(ladder(incurred=incurred), "Chain ladder")
    assert shown(table, "Paid") == with_total(paid)
    assert shown(table, "Reserve") == with_total(ultimates(incurred) - paid)
    alone = ladder(incurred, basis="incurred")
    assert shown(titled(alone, "Chain ladder"), "IBNR") == with_total(ultimates(incurred) - paid - 900)
    assert all(getattr(exhibit, "style", "") != "code" for exhibit in alone.exhibits)


@pytest.fixture(scope="module")
def claims(tmp_path_factory):
    path = tmp_path_factory.mktemp("fits") / "claims.csv"
    path.write_text("year,amount\n" + "".join(f"{2019 + k % 6},{amount}\n" for k, amount in enumerate(AMOUNTS)))
    options = {"reporting_threshold": 0, "threshold": THRESHOLD, "family": "lognormal"}
    return claims_fit(fit_claims({"file": str(path), **options}))


def fitted_lognormal():
    return stats.lognorm(np.log(AMOUNTS).std(), scale=np.exp(np.log(AMOUNTS).mean()))


def fitted_tail():
    excesses = AMOUNTS[AMOUNTS > THRESHOLD] - THRESHOLD
    shape, _, scale = stats.genpareto.fit(excesses / THRESHOLD, floc=0)
    return len(excesses), shape, scale * THRESHOLD


def test_the_lead_counts_the_claims_and_gives_the_tail(claims):
    first, second = claims.exhibits[0].paragraphs
    assert first == "300 claims in 6 years. The severity chosen is lognormal."
    count, shape, scale = fitted_tail()
    said = [float(text.replace(",", "")) for text in re.findall(r"\d[\d,]*(?:\.\d+)?", second)]
    assert said[:2] == [THRESHOLD, count]
    assert said[2:4] == pytest.approx([shape, (1 + shape) / count**0.5], abs=0.006)
    assert said[4:] == pytest.approx([scale], rel=2e-3)


def test_the_candidates_have_their_likelihoods_and_distances(claims):
    table = titled(claims, "Candidates")
    names = [row[0] for row in table.rows]
    likelihoods, parameters = shown(table, "Log-likelihood"), shown(table, "Parameters")
    for name, count, fitted in (
        ("lognormal", 2, fitted_lognormal()),
        ("exponential", 1, stats.expon(0, AMOUNTS.mean())),
    ):
        row = names.index(name)
        assert parameters[row] == count
        assert likelihoods[row] == pytest.approx(fitted.logpdf(AMOUNTS).sum(), abs=0.06)
        distance = stats.kstest(AMOUNTS, fitted.cdf).statistic
        assert shown(table, "Kolmogorov distance")[row] == pytest.approx(distance, abs=6e-4)
    aic = 2 * (parameters - likelihoods)
    assert shown(table, "AIC above the best") == pytest.approx(aic - aic.min(), abs=0.26)


def test_the_lines_to_paste_are_the_fit(claims):
    pasted = yaml.safe_load("\n".join(titled(claims, "To paste into a line").paragraphs))
    assert pasted["frequency"] == {"distribution": "poisson", "mean": 50}
    logs = np.log(AMOUNTS)
    assert [pasted["severity"]["mu"], pasted["severity"]["sigma"]] == pytest.approx([logs.mean(), logs.std()], rel=1e-5)


def test_the_qq_plot_has_fitted_quantiles_across_and_claims_up(claims):
    points = titled(claims, "QQ plot").series[0]
    assert (points.name, points.y[0], points.y[-1]) == ("lognormal", AMOUNTS[0], AMOUNTS[-1])
    levels = (np.searchsorted(AMOUNTS, points.y) + 0.5) / len(AMOUNTS)
    assert points.x == pytest.approx(fitted_lognormal().ppf(levels), rel=1e-4)


def test_the_mean_excess_plot_has_the_claims_and_the_fitted_line(claims):
    points, line = titled(claims, "Mean excess plot").series
    assert points.y == pytest.approx([AMOUNTS[x < AMOUNTS].mean() - x for x in points.x])
    _, shape, scale = fitted_tail()
    assert line.x == [THRESHOLD, max(points.x)]
    assert line.y == pytest.approx([(scale + shape * (x - THRESHOLD)) / (1 - shape) for x in line.x], rel=5e-3)
