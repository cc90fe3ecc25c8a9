import numpy as np
from scipy import stats

from benchmarks import plain


def test_plain_simulation_gives_a_correlated_lognormal_product():
    function = plain.as_function_of_scores(lambda x: x.prod(axis=1), [stats.lognorm(0.3)] * 2, [[1, 0.5], [0.5, 1]])
    values, errors, _ = plain.reference_values(plain.simulated(function, 2, 1_000_000, np.random.default_rng(0)), 4000)
    sd = 0.3 * 3**0.5
    exact = [np.exp(sd * stats.norm.isf(0.005)), np.exp(sd**2 / 2) * stats.norm.cdf(sd - stats.norm.isf(0.01)) / 0.01]
    assert np.all(np.abs(values - exact) < 4 * errors)
