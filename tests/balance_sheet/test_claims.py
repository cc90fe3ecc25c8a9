import numpy as np
import pytest
from scipy import optimize, stats

import solvcap
from solvcap.balance_sheet.model import SheetModel
from tests.support import assert_agrees, assessed

LEVELS = (0.9, 0.995, 0.999999)


def line(frequency, severity):
    measures = [{"type": "var", "level": level} for level in LEVELS]
    return {"lines": [{"name": "L", "frequency": frequency, "severity": severity}], "measures": measures}


@pytest.mark.parametrize(
    ("frequency", "counts"),
    [
        ({"distribution": "poisson", "mean": 0.5}, stats.poisson(0.5)),
        ({"distribution": "poisson", "mean": 12}, stats.poisson(12)),
        ({"distribution": "binomial", "n": 10, "p": 1}, stats.binom(10, 1)),
        ({"distribution": "binomial", "n": 200, "p": 1}, stats.binom(200, 1)),
        ({"distribution": "negative_binomial", "mean": 60, "variance": 130}, stats.nbinom(3600 / 70, 60 / 130)),
        ({"distribution": "poisson", "mean": 100_000}, stats.poisson(100_000)),
    ],
)
@pytest.mark.slow(but=["frequency0", "frequency3"])
def test_largest_claims_and_the_rest_add_up_to_the_exact_total(frequency, counts):
    """A cap that is never reached turns the FFT off, while the gamma series still gives the exact quantiles."""
    portfolio = solvcap.load(line(frequency, {"distribution": "gamma", "mean": 2, "cv": 2**0.5, "cap": 1e6}))
    n = np.arange(max(counts.ppf(1e-14), 1), counts.isf(1e-14) + 1)
    for figure, level in zip(assessed(portfolio, evaluations=500_000)["measures"], LEVELS, strict=True):
        exact = optimize.brentq(lambda x, p=1 - level: counts.pmf(n) @ stats.gamma.sf(x, n / 2, scale=4) - p, 0, 1e7)
        assert_agrees(figure, exact)


def test_atoms_of_a_severity_stay_atoms_of_the_total():
    severity = {"distribution": "empirical", "values": [10, 100], "probabilities": [0.7, 0.3]}
    result = assessed(line({"distribution": "poisson", "mean": 6}, severity))
    small, large = np.meshgrid(np.arange(60), np.arange(40))
    masses = np.bincount(
        (small + 10 * large).ravel(), (stats.poisson.pmf(small, 4.2) * stats.poisson.pmf(large, 1.8)).ravel()
    )
    for figure, level in zip(result["measures"], LEVELS, strict=True):
        assert figure["value"] % 10 == 0
        assert_agrees(figure, 10 * np.searchsorted(np.cumsum(masses), level))


def test_inputs_do_not_grow_with_the_number_of_claims():
    severity = {"distribution": "lognormal", "mean": 1, "cv": 2}
    sheets = [solvcap.load(line({"distribution": "poisson", "mean": mean}, severity)).sheet for mean in (50, 1e5, 1e8)]
    assert [SheetModel([sheet]).dimension for sheet in sheets] == [10, 10, 10]


def test_many_claims_on_a_lattice_stay_on_it():
    severity = {"distribution": "empirical", "values": [0, 10], "probabilities": [0.9, 0.1]}
    result = assessed(line({"distribution": "poisson", "mean": 1000}, severity))
    for figure, level in zip(result["measures"], LEVELS, strict=True):
        assert_agrees(figure, 10 * stats.poisson(100).ppf(level))


def test_a_loss_that_equals_own_funds_but_for_rounding_is_no_ruin():
    portfolio = line({"distribution": "poisson", "mean": 1}, {"distribution": "empirical", "values": [0.1]})
    result = assessed(portfolio | {"assets": [{"name": "C", "type": "cash", "value": 0.3}]})
    assert_agrees(result["ruin_probability"], stats.poisson(1).sf(3))
