import numpy as np
import pytest

from tests.plain_simulator import frozen, simulate
from tests.support import MULTILINE, assert_agrees, assessed, reference

BATCHES = 16


def random_line(name, mean_count, unit, rng):
    severity = [
        {"distribution": "lognormal", "mean": unit, "cv": rng.uniform(0.5, 3)},
        {"distribution": "gamma", "mean": unit, "cv": rng.uniform(0.3, 1.5)},
        {"distribution": "pareto", "alpha": rng.uniform(1.1, 3), "minimum": unit / 2, "cap": 60 * unit},
    ][rng.integers(3)]
    frequency = {"distribution": "poisson", "mean": mean_count}
    if rng.random() < 0.5:
        frequency = {
            "distribution": "negative_binomial",
            "mean": mean_count,
            "variance": mean_count * rng.uniform(1.2, 3),
        }
    retention, size = float(frozen(severity).isf(rng.uniform(0.2, 0.8))), unit * mean_count
    working = {"type": "xl", "retention": retention, "limit": unit, "premium": 0.1 * size}
    if rng.random() < 0.75:
        working |= {"aggregate_deductible": 0.1 * size, "reinstatements": [1, 0.5, 0] * int(1 + mean_count / 12)}
    upper = {
        "type": "xl",
        "retention": retention + 2 * unit,
        "limit": [5 * unit, "unlimited"][rng.integers(2)],
        "premium": 0.02 * size,
    }
    treaties = [
        {"type": "stop_loss", "retention": 1.1 * size, "limit": 0.2 * size, "premium": 0.01 * size},
        {"type": "quota_share", "share": 0.3, "commission": 0.2},
        upper,
    ]
    return {
        "name": name,
        "premium": 1.6 * size,
        "expenses": 0.2 * size,
        "attritional": {"distribution": "lognormal", "mean": 0.3 * size, "cv": 0.1},
        "frequency": frequency,
        "severity": severity,
        "reserve": {"value": size, "cv": 0.1, "payout": rng.dirichlet(np.ones(4)).tolist()},
        "reinsurance": [treaty for treaty in treaties if rng.random() < 0.6] + [working],
    }


def random_portfolio(seed):
    """Among the seeds: working layers that dozens of claims reach, lines that rarely have one, and billions."""
    rng = np.random.default_rng(seed)
    unit, count = [1, 1e9][seed % 2], [3, 15, 70][seed % 3]
    pool = {"probability": 0.02, "recovery": 0.4, "correlation": 0.3}
    return {
        "market": {
            "curve": {1: -0.005, 6: 0.02},
            "rate_volatility": 0.01,
            "slope_volatility": 0.008,
            "spread_volatility": 0.007,
        },
        "assets": [
            {"name": "S", "type": "stock", "value": 6 * unit, "drift": 0.05, "volatility": rng.uniform(0.1, 0.3)},
            {
                "name": "B",
                "type": "bond",
                "value": 20 * unit,
                "maturity": int(rng.integers(1, 12)),
                "coupon": 0.03,
                "spread": 0.01,
                "pool_default": pool,
            },
            {"name": "C", "type": "cash", "value": 5 * unit, "rate": -0.002},
        ],
        "lines": [random_line("Many", count, unit, rng), random_line("Rare", 0.02, 8 * unit, rng)],
        "dependence": {
            **({"copula": "t", "df": 5} if seed % 4 < 2 else {}),
            "correlations": [
                ["S", "spreads", -0.5],
                ["S", "defaults", -0.4],
                ["Many.reserve", ["Many.frequency", "Many.attritional"][seed % 5 % 2], 0.6],
            ],
        },
        "measures": [{"type": "var", "level": 0.99}, {"type": "es", "level": 0.98}],
    }


def event_table(path, rates, unit, rng):
    rows = ["id,rate,loss,sdi,sdc,exposure"]
    for event in rng.choice(len(rates), len(rates) - 2, replace=False):
        loss = unit * rng.uniform(0.1, 0.5) / rates[event] ** 0.7
        deviations = ",".join(str(loss * rng.uniform(0.1, 0.5)) for _ in range(2))
        rows.append(f"{event},{rates[event]},{loss},{deviations},{loss * rng.uniform(3, 30)}")
    path.write_text("\n".join(rows))
    return str(path)


def mixed_portfolio(seed, folder):
    """One of those, with every further kind of position, risk and treaty, each of a size that tells."""
    portfolio, rng = random_portfolio(seed), np.random.default_rng([1, seed])
    unit, (many, rare) = portfolio["assets"][2]["value"] / 5, portfolio["lines"]
    size, rates = many["premium"] / 1.6, np.geomspace(0.2, 0.002, 8)
    scale = size**0.5 * unit**0.5

    def price(fixed):
        return [fixed, {"loading": rng.uniform(0, 0.6)}, {"measure": {"type": "wang", "shift": 0.3}}][rng.integers(3)]

    portfolio["market"] |= {
        "inflation_volatility": rng.uniform(0.01, 0.06),
        "currencies": {"USD": {"volatility": 0.15}},
    }
    portfolio["assets"][rng.integers(3)]["currency"] = "USD"
    portfolio["assets"][1]["spread_volatility"] = 0.015
    portfolio["assets"] += [
        {"name": "R", "type": "receivable", "value": 9 * unit},
        {"name": "O", "type": "other", "value": 3 * unit, "currency": "USD"},
    ]
    many |= {"expenses": "15%", "severity_uncertainty": rng.uniform(0.05, 0.3), "premium_provision": -0.4 * size}
    many |= {"inflation_sensitivity": rng.uniform(0, 2), "currency": "USD"}
    many["attritional"]["mean"], many["reserve"]["recoverable"] = "20%", size
    for line in (many, rare):
        line["events"] = event_table(folder / f"{line['name']}.csv", rates, scale, rng)
        for treaty in line["reinsurance"]:
            if treaty["type"] != "quota_share":
                treaty["premium"] = price(treaty["premium"])
            if treaty["type"] == "xl":
                treaty["basis"] = ["gross", "net"][rng.integers(2)]
    catastrophe = {"type": "xl", "name": "cat", "retention": 3 * scale, "limit": 8 * scale, "reinstatements": [1]}
    stop = {"type": "stop_loss", "name": "whole", "retention": 1.3 * size + 3 * scale, "limit": 3 * scale}
    stop |= {"lines": ["Many"]} if seed % 3 == 1 else {}
    portfolio["reinsurance"] = [treaty | {"premium": price(0.1 * scale)} for treaty in (catastrophe, stop)]
    portfolio["reinsurers"] = [
        {"name": "X", "rating": "BB", "share": 0.5, "recovery": 0.2},
        {"name": "Y", "rating": "B", "share": 0.2},
        {"name": "Z", "rating": "A", "share": 0.3, "recovery": 0},
    ]
    losses = {"distribution": "lognormal", "mean": scale / 2, "cv": 2}
    portfolio["operational"] = {"frequency": {"distribution": "poisson", "mean": 0.5}, "severity": losses}
    matrix = {"drivers": ["inflation", "Many.severity", "USD"], "values": [[1], [0.5, 1], [-0.3, 0, 1]]}
    portfolio["dependence"]["matrices"] = [matrix]
    return portfolio


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow(but=["0"])
def test_random_portfolios(seed):
    assert_agrees_with_the_simulator(random_portfolio(seed), seed)


def test_a_random_portfolio_with_every_risk(tmp_path):
    assert_agrees_with_the_simulator(mixed_portfolio(0, tmp_path), 0)


def assert_agrees_with_the_simulator(portfolio, seed):
    """Each batch prices its own treaties, so that the batches' spread holds that error too."""
    rng = np.random.default_rng(seed)
    batches = [simulate(portfolio, 12_000, rng) for _ in range(BATCHES)]
    losses = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    total = sum(losses.values())
    result = assessed(portfolio, evaluations=30_000)

    def agrees(figure, statistic):
        by_batch = [statistic(rows) for rows in np.split(np.arange(len(total)), BATCHES)]
        assert_agrees(figure, statistic(slice(None)), np.std(by_batch, ddof=1) / np.sqrt(BATCHES))

    def tail_mean(values):
        return lambda rows: values[rows][total[rows] > np.quantile(total[rows], 0.98)].mean()

    agrees(result["expected_loss"], lambda rows: total[rows].mean())
    agrees(result["measures"][0], lambda rows: np.quantile(total[rows], 0.99))
    agrees(result["measures"][1], tail_mean(total))
    assert result["measures"][1]["contributions"].keys() == losses.keys()
    for name, values in losses.items():
        agrees(result["measures"][1]["contributions"][name], tail_mean(values))


def test_the_multi_line_reference():
    result, exact = assessed(MULTILINE), reference("multiline")
    pairs = [
        *zip(result["measures"], exact["measures"], strict=True),
        (result["expected_loss"], exact["expected_loss"]),
    ]
    pairs += [
        (result["measures"][1]["contributions"][name], part) for name, part in exact["es_99_contributions"].items()
    ]
    for figure, expected in pairs:
        assert_agrees(figure, expected["value"], expected["standard_error"])
    assert result["warnings"] == []
