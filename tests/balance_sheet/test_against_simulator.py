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


@pytest.mark.parametrize("seed", range(5))
def test_random_portfolios(seed):
    assert_agrees_with_the_simulator(seed)


def assert_agrees_with_the_simulator(seed):
    portfolio = random_portfolio(seed)
    losses = simulate(portfolio, BATCHES * 15_000, np.random.default_rng(seed))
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
