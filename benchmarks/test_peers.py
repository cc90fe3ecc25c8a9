"""The peers that solvcap is compared with are run correctly: `python -m pytest benchmarks/test_peers.py`."""

from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from scipy import stats

from benchmarks import openturns_peer, polynomial_peers


@pytest.mark.parametrize("algorithm", openturns_peer.SETTINGS)
def test_a_sampler_is_unbiased_and_keeps_to_its_budget(algorithm):
    score, calls = stats.norm.isf(0.01), []
    truth = np.array([stats.norm.isf(0.005), stats.norm.pdf(score) / 0.01])
    problem = openturns_peer.Problem(lambda z: calls.append(len(z)) or z.sum(axis=1) / 2, 4, 2000, score, truth)
    setting = replace(openturns_peer.SETTINGS[algorithm][0], level=0.2, steps=4)
    errors = np.array([setting.errors(problem, seed) for seed in range(12)])
    assert np.all(np.abs(errors.mean(axis=0)) < 4 * stats.sem(errors))
    assert np.all(errors.std(axis=0) < 0.12)
    assert sum(calls) <= 12 * 2000


def test_the_stepwise_proxy_finds_a_polynomial():
    rng = np.random.default_rng(0)
    x, new = rng.standard_normal((2, 1000, 5))

    def loss(x):
        return x[:, 0] + x[:, 1] + 2 * x[:, 0] * x[:, 1] + x[:, 2] + x[:, 2] ** 2 + x[:, 2] ** 3

    noisy = loss(x) + 0.01 * rng.standard_normal(1000)
    terms = polynomial_peers.stepwise(x, noisy)
    assert len(terms) < 20
    assert polynomial_peers.least_squares(terms, x, noisy)(new) == pytest.approx(loss(new), abs=0.03)


def test_the_quick_chaos_is_as_good_as_that_of_openturns():
    def loss(x):
        return np.logaddexp(0, x @ [1, 0.8, -0.5, 0.3, 0]) + 0.3 * x[:, 0] * x[:, 4]

    enumeration, size = ot.HyperbolicAnisotropicEnumerateFunction(5, 0.75), 51
    candidates = polynomial_peers.chaos_terms(5, 0.75, most=size)
    assert set(candidates) == {tuple((k, n) for k, n in enumerate(enumeration(j)) if n) for j in range(size)}
    basis = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * 5, enumeration), size)
    lars = ot.LeastSquaresStrategy(ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut()))
    ratios = []
    for seed in range(8):
        x, new = np.split(np.random.default_rng(seed).standard_normal((5400, 5)), [400])
        chaos = ot.FunctionalChaosAlgorithm(x, loss(x)[:, None], ot.Normal(5), basis, lars)
        chaos.run()
        theirs = np.ravel(chaos.getResult().getMetaModel()(new))
        terms = polynomial_peers.sparse_chaos(x, loss(x), candidates)
        ours = polynomial_peers.least_squares(terms, x, loss(x))(new)
        ratios.append(np.std(ours - loss(new)) / np.std(theirs - loss(new)))
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)
