import numpy as np
import pytest
from scipy import special, stats
from scipy.stats import qmc

from solvcap.engine.mixture import Mixture
from solvcap.engine.sobol import scrambled_net, shifted_normals


@pytest.mark.parametrize("dimension", [1, 2, 7])
def test_weighted_draws_have_the_standard_normal_distribution(dimension):
    rng = np.random.default_rng(dimension)
    means, scales = 1.5 * rng.standard_normal((3, dimension)), 1 + rng.random((3, dimension))
    means[0], scales[0] = 0, 1
    mixture = Mixture(means, scales, np.array([0.2, 0.3, 0.3]), rng.standard_normal(dimension), np.array([1, 0.6, 0.8]))
    direction = means[1] / np.linalg.norm(means[1])
    estimates = []
    for _ in range(200):
        scores, weights = mixture.draw(301, rng)
        assert weights.max() <= 1 / 60
        estimates.append(weights @ np.c_[np.ones(301), scores[:, -1], scores[:, 0] ** 2, scores @ direction > 4.5])
    errors = np.mean(estimates, axis=0) - [1, 0, 1, stats.norm.sf(4.5)]
    assert (np.abs(errors) < 4 * stats.sem(estimates)).all()


@pytest.mark.parametrize(("dimension", "size"), [(1, 1), (3, 2), (7, 1000), (300, 64)])
@pytest.mark.parametrize("has_table", [True, False])
def test_the_sobol_points_are_those_of_scipy(dimension, size, has_table, monkeypatch, tmp_path):
    if not has_table:
        monkeypatch.setattr("solvcap.engine.sobol.TABLE", tmp_path / "absent.npz")
    sequence = qmc.Sobol(dimension, rng=np.random.default_rng(3).spawn(1)[0])
    theirs = sequence.random_base2(10)[:size].T * 2**30
    assert (scrambled_net(dimension, size, np.random.default_rng(3)) == theirs).all()


def test_the_normal_scores_of_a_net_are_exact_but_for_rounding():
    net = np.random.default_rng(0).integers(2**30, size=(3, 100_001), dtype=np.uint32)
    shift = np.random.default_rng(1).integers(2**30, size=(3, 1), dtype=np.uint32)
    exact = special.ndtri(((net ^ shift) + 0.5) / 2**30)
    assert np.abs(shifted_normals(net, np.random.default_rng(1)) - exact).max() < 1e-14
