"""Balance sheets drawn at random from five families on which error bars are hard to get right. Truths are by FFT."""

from functools import partial
from itertools import combinations

import numpy as np
from scipy.special import gammaincinv

import solvcap
from benchmarks.honesty.case import Case, Truth
from tests.exact_sheet import exact_figures

EVALUATIONS = 16_000
CASES_A_FAMILY = 6
VAR, ES = {"type": "var", "level": 0.995}, {"type": "es", "level": 0.99}
POWER_TAIL = {"type": "power_tail", "level": 0.99, "gamma": 0.5}


def lumpy_scenarios(number: int) -> dict:
    """Rare losses of fixed sizes beside a stock, so that who causes a loss changes quickly with its size."""
    rng = np.random.default_rng([1, number])
    count, first, gap = rng.integers(6, 13), rng.integers(40, 80), rng.integers(10, 25)
    rates = rng.dirichlet(np.full(count, 4)) * rng.uniform(0.007, 0.012)
    lines = [
        {"name": f"S{k}", "premium": 3, "frequency": _poisson(rate), "severity": _listed([first + k * gap], [1])}
        for k, rate in enumerate(rates)
    ]
    return _portfolio(lines, stock=rng.uniform(20, 60))


def stop_loss(number: int) -> dict:
    """The net loss is flat from one year in five until a stop loss runs out, once in thousands of years or more."""
    rng = np.random.default_rng([2, number])
    count, claim, attritional = rng.uniform(10, 40), rng.uniform(1.5, 3), rng.uniform(15, 40)
    line = {
        "name": "L",
        "premium": 100,
        "attritional": {"distribution": "gamma", "mean": attritional, "cv": rng.uniform(0.1, 0.35)},
        "frequency": _poisson(count),
        "severity": {"distribution": "lognormal", "mean": claim, "cv": 1.5, "cap": int(rng.choice([10, 20, 40]))},
        "reinsurance": [],
    }
    largest, kept = line["severity"]["cap"], 1.0
    if number % 3 == 1:
        line["reinsurance"].append({"type": "xl", "retention": 6, "limit": largest - 6, "premium": 5})
        largest = 6
    if number % 3:
        kept = rng.choice([0.5, 0.75])
        line["reinsurance"].append({"type": "quota_share", "share": 1 - kept, "commission": 0.2})
    sizes = np.minimum(rng.lognormal(np.log(claim / 3.25**0.5), np.log(3.25) ** 0.5, 10_000), largest)
    mean = attritional + count * sizes.mean()
    sd = np.hypot(attritional * line["attritional"]["cv"], np.sqrt(count * np.mean(sizes**2)))
    retention, limit = round(kept * (mean + 0.8 * sd)), round(kept * sd * rng.uniform(3.5, 5.5))
    line["reinsurance"].append({"type": "stop_loss", "retention": retention, "limit": limit, "premium": 6})
    return _portfolio([line], stock=rng.uniform(3, 8))


def exhausted_layers(number: int) -> dict:
    """Layers that take whole claims, with 0 to 11 reinstatements which run out once in 1,000 to 100,000 years."""
    rng = np.random.default_rng([3, number])
    lines = []
    for k in range(rng.integers(1, 4)):
        reinstatements, limit = int(rng.choice([0, 1, 2, 4, 8, 11])), int(rng.choice([40, 60, 100]))
        layer = {"type": "xl", "retention": 2, "limit": limit, "premium": 2, "reinstatements": [0] * reinstatements}
        if rng.random() < 0.5:
            layer["aggregate_deductible"] = 4
        count = gammaincinv(reinstatements + 2, 10 ** rng.uniform(-4.5, -2.5))
        line = {
            "name": f"L{k}",
            "premium": 30,
            "attritional": {"distribution": "gamma", "mean": 20, "cv": rng.uniform(0.05, 0.15)},
            "frequency": _poisson(count),
            "severity": {"distribution": "pareto", "alpha": 1.2, "minimum": limit / 2, "cap": limit + 2},
        }
        lines.append(line | {"reinsurance": [layer]})
    return _portfolio(lines, stock=rng.uniform(5, 15))


def many_lines(number: int) -> dict:
    """Each line's large claims make a small part of the tail, and a copula with one common factor makes the rest."""
    rng = np.random.default_rng([4, number])
    lines, loadings = [], {}
    for k in range(rng.integers(8, 15)):
        layer = {"type": "xl", "retention": 10, "limit": 40, "premium": 2, "reinstatements": [1]}
        line = {
            "name": f"L{k}",
            "premium": 55,
            "attritional": {"distribution": "lognormal", "mean": 40, "cv": rng.uniform(0.07, 0.2)},
            "frequency": _poisson(rng.uniform(0.7, 4)),
            "severity": {"distribution": "pareto", "alpha": rng.uniform(1.4, 2.5), "minimum": 2, "cap": 300},
            "reserve": {"value": 70, "cv": rng.uniform(0.07, 0.15)},
        }
        lines.append(line | {"reinsurance": [layer] if rng.random() < 0.7 else []})
        loadings |= {f"L{k}.{driver}": rng.uniform(0.3, 0.6) for driver in ("attritional", "frequency", "reserve")}
    loadings["Stock"] = -0.5
    correlations = [[a, b, loadings[a] * loadings[b]] for a, b in combinations(loadings, 2)]
    copula = {"copula": "t", "df": 5} if number % 3 == 0 else {}
    portfolio = _portfolio(lines, stock=rng.uniform(100, 200))
    return portfolio | {"dependence": {"correlations": correlations, **copula}, "measures": [VAR, ES]}


def lattice(number: int) -> dict:
    """One to three books of round sums insured and nothing else, so that the loss has only atoms."""
    rng = np.random.default_rng([5, number])
    lines = []
    for k in range(1 + number % 3):
        shares = np.array([0.4, 0.35, 0.15, 0.07, 0.027, 0.003]) * rng.uniform(0.5, 1.5, 6)
        line = {
            "name": f"L{k}",
            "premium": 20,
            "frequency": {"distribution": "binomial", "n": int(rng.integers(2_000, 40_000)), "p": 0.003},
            "severity": _listed([0.05, 0.1, 0.25, 0.5, 1, 5], shares / shares.sum()),
        }
        lines.append(line)
    return _portfolio(lines, stock=0) | {"measures": [VAR, ES]}


FAMILIES = {
    "lumpy scenarios": lumpy_scenarios,
    "stop loss": stop_loss,
    "exhausted layers": exhausted_layers,
    "many lines": many_lines,
    "lattice": lattice,
}
# The step and size of each family's FFT, and whether all of its amounts lie on that grid.
GRIDS = {
    "lumpy scenarios": (1 / 16, 2**15, False),
    "stop loss": (1 / 64, 2**15, False),
    "exhausted layers": (1 / 16, 2**15, False),
    "many lines": (1, 2**12, False),
    "lattice": (0.05, 2**13, True),
}


def truth(family: str, number: int) -> Truth:
    return exact_figures(FAMILIES[family](number), *GRIDS[family])


def run(family: str, number: int, seed: int, method: str) -> dict:
    portfolio = FAMILIES[family](number)
    return solvcap.assess(portfolio, method=method, evaluations=EVALUATIONS, seed=seed, breakdown=False).to_dict()


def _portfolio(lines: list[dict], stock: float) -> dict:
    assets = [{"name": "Cash", "type": "cash", "value": 1500, "rate": 0}]
    if stock:
        assets.append({"name": "Stock", "type": "stock", "value": stock, "drift": 0.06, "volatility": 0.2})
    return {"assets": assets, "lines": lines, "measures": [VAR, ES, POWER_TAIL]}


def _poisson(mean: float) -> dict:
    return {"distribution": "poisson", "mean": float(mean)}


def _listed(values, probabilities) -> dict:
    return {"distribution": "empirical", "values": [*map(float, values)], "probabilities": [*map(float, probabilities)]}


CASES = [
    Case(family, number, partial(run, family, number), partial(truth, family, number))
    for family in FAMILIES
    for number in range(CASES_A_FAMILY)
]
