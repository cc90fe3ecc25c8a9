import numpy as np
import pytest
from scipy import optimize, stats

import solvcap
from tests.support import ES, MULTILINE, PAPER, VAR, assert_agrees, assessed, reference


def test_the_sweep_matches_the_reference_at_the_asked_precision():
    exact = reference("paper")["by_stock_share"]
    result = solvcap.whatif(PAPER, allocation=[{"Stock": share} for share in exact], precision=0.002).to_dict()
    assert result["warnings"] == []
    for scenario, (share, entries) in zip(result["scenarios"], exact.items(), strict=True):
        assert scenario["allocation"] == pytest.approx({"Stock": float(share), "Bond": 1 - float(share)})
        assert_agrees(scenario["expected_profit"], 1.5 + 1052.5 * float(share) * np.expm1(0.02))
        for figure, base, entry, today in zip(
            scenario["measures"], result["base"]["measures"], entries, exact["0.5"], strict=True
        ):
            assert_agrees(figure, entry["value"])
            assert_agrees(figure["change"], entry["value"] - today["value"])
            assert figure["interval"][1] - figure["value"] <= 0.002 * max(figure["value"], 300 * float(share))
            assert figure["change"]["value"] == pytest.approx(figure["value"] - base["value"], abs=1e-9)
            assert figure["return_on_capital"]["value"] == pytest.approx(
                scenario["expected_profit"]["value"] / figure["value"]
            )


@pytest.mark.parametrize(
    "changes",
    [
        {"assets.Equities.volatility": 0.35, "assets.Government bonds.maturity": 3},
        {"lines.Property.reinsurance.2.limit": 50, "lines.Motor.reinsurance.xl.retention": 1.5},
        {"dependence.df": 3, "lines.Property.frequency.mean": 9, "other_liabilities": 0},
    ],
)
@pytest.mark.slow(but=["changes2"])
def test_a_scenario_agrees_with_assessing_the_edited_file(changes):
    [scenario] = solvcap.whatif(MULTILINE, set=changes, evaluations=30_000).to_dict()["scenarios"]
    direct = assessed(solvcap.load(MULTILINE, set=changes), evaluations=30_000, seed=2)
    assert scenario["own_funds"] == direct["own_funds"]
    for figure, other in zip(scenario["measures"], direct["measures"], strict=True):
        assert_agrees(figure, other["value"], other["standard_error"])


def gaussian(measure):
    """Three bonds with independent normal returns, so that the capital is -mean + k sd."""
    returns = [(0.01, 0.02), (0.04, 0.06), (0.08, 0.2)]
    bonds = [
        {"name": name, "type": "bond", "value": 100, "return": {"distribution": "normal", "mean": mean, "sd": sd}}
        for name, (mean, sd) in zip("ABC", returns, strict=True)
    ]
    k = stats.norm.isf(0.005) if measure is VAR else stats.norm.pdf(stats.norm.isf(0.01)) / 0.01
    means, sds = 300 * np.array(returns).T
    return {"assets": bonds, "measures": [measure]}, means, lambda x: k * np.linalg.norm(sds * x) - means @ x


def test_a_small_change_in_a_quantile_is_resolved():
    portfolio, _, capital = gaussian(VAR)
    [scenario] = solvcap.whatif(portfolio, allocation="A=0.33,B=0.33,C=0.34", evaluations=20_000).to_dict()["scenarios"]
    figure = scenario["measures"][0]
    assert_agrees(figure["change"], capital(np.array([0.33, 0.33, 0.34])) - capital(np.full(3, 1 / 3)))
    assert figure["change"]["standard_error"] < figure["standard_error"] / 2
    assert sum(part["value"] for part in figure["contributions"].values()) == pytest.approx(figure["value"])


def test_named_scenarios_the_default_sweep_and_a_grid():
    named = solvcap.load(
        MULTILINE,
        set={"scenarios": [{"name": "Both", "allocation": {"Equities": "50%"}, "set": {"assets.Cash.value": 130}}]},
    )
    [scenario] = solvcap.whatif(named, evaluations=2000).to_dict()["scenarios"]
    assert (scenario["name"], scenario["own_funds"]) == ("Both", pytest.approx(420))
    assert scenario["allocation"]["Cash"] == pytest.approx(0.5 * 130 / 980)
    swept = solvcap.whatif(PAPER, evaluations=2000)
    assert [row["allocation"]["Stock"] for row in swept.to_dict()["scenarios"]] == pytest.approx(np.linspace(0, 1, 21))
    assert len(swept.to_frame()) == 21 * 4
    grid = solvcap.whatif(MULTILINE, vary={"Equities": (0, 0.2, 0.1), "Cash": "0:10%:10%"}, evaluations=2000).to_dict()
    assert [row["name"] for row in grid["scenarios"]][:2] == ["Equities 0%, Cash 0%", "Equities 0%, Cash 10%"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"allocation": "Stock=0.7,Bond=0.4"}, "add up to 1.1"),
        ({"allocation": "Stock=0.7,Bond=0.2"}, "add up to 0.9"),
        ({"allocation": "Stock=-0.1"}, "negative"),
        ({"allocation": "Stock=30"}, "write 0.3"),
        ({"allocation": "Stok=0.1"}, "did you mean 'Stock'"),
        ({"allocation": "Stock"}, "form ASSET=SHARE"),
        ({"vary": "Stock=0:1:0.000001"}, "limit is 500"),
        ({"vary": "Stock=0:1:0"}, "does not rise"),
        ({"vary": "Stock=0:1"}, "FROM:TO:STEP"),
        ({"set": {"measures.1.level": 0.9}}, "same in every scenario"),
    ],
)
def test_bad_scenarios_are_refused_before_any_work(arguments, message):
    with pytest.raises(solvcap.InputError, match=message):
        solvcap.whatif(PAPER, progress=lambda *_: pytest.fail("the model was run"), **arguments)


def test_the_papers_optima():
    exact = reference("paper")
    limited = solvcap.optimize(PAPER, max_capital=200, measure="es:0.99").to_dict()
    assert limited["allocation"]["Stock"] == pytest.approx(exact["stock_share_where_es_99_is_200"], abs=0.003)
    assert limited["warnings"] == []
    least = solvcap.optimize(PAPER, min_capital=True, measure="es:0.99").to_dict()
    assert_agrees(least["assessment"]["measures"][0], exact["least_es_99"]["value"])


@pytest.mark.parametrize("measure", [VAR, ES], ids=["var", "es"])
def test_the_optimum_and_frontier_of_normal_returns(measure):
    portfolio, means, capital = gaussian(measure)
    result = solvcap.optimize(portfolio, min_ratio=10, bound={"A": (0.1, 1)}, evaluations=20_000).to_dict()

    def solve(objective, constraint):
        whole = {"type": "eq", "fun": lambda x: x.sum() - 1}
        return optimize.minimize(
            objective, [0.4, 0.4, 0.2], bounds=[(0.1, 1), (0, 1), (0, 1)], constraints=[whole, constraint]
        )

    best = solve(lambda x: -means @ x, {"type": "ineq", "fun": lambda x: 30 - capital(x)})
    assert list(result["allocation"].values()) == pytest.approx(best.x, abs=0.02)
    for point in result["frontier"]:
        shares = np.array(list(point["allocation"].values()))
        least = solve(capital, {"type": "ineq", "fun": lambda x, shares=shares: means @ (x - shares)})
        assert capital(shares) == pytest.approx(least.fun, rel=0.005)
        assert_agrees(point["capital"], capital(shares))
    for figure, slope in zip(
        result["marginal_capital"]["today"].values(), optimize.approx_fprime(np.full(3, 1 / 3), capital), strict=True
    ):
        assert_agrees(figure, slope / 300)


def test_a_limit_that_cannot_be_met_gives_the_nearest():
    result = solvcap.optimize(PAPER, max_capital=50, measure="es:0.99", evaluations=20_000).to_dict()
    assert not result["feasible"]
    assert "cannot be met" in result["warnings"][0]
    assert result["allocation"]["Stock"] == pytest.approx(0.021, abs=0.005)


def test_a_limit_that_does_not_bind():
    result = solvcap.optimize(PAPER, max_capital=1e6, bound="Stock=0:0.8", evaluations=2000)
    assert result.to_frame()["optimal"].tolist() == pytest.approx([0.8, 0.2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one"),
        ({"min_capital": True, "max_capital": 5}, "exactly one"),
        ({"min_ratio": 150}, "150%"),
        ({"min_capital": True, "measure": "es"}, "es:level"),
        ({"min_capital": True, "measure": "es:99"}, "did you mean 0.99"),
        ({"min_capital": True, "bound": ["Stock=0:0.2", "Bond=0:0.2"]}, "never to 1"),
    ],
)
def test_bad_goals(arguments, message):
    with pytest.raises(solvcap.InputError, match=message):
        solvcap.optimize(PAPER, **arguments)
