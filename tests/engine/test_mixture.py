import numpy as np
import pytest
from scipy import stats

from solvcap.engine.mixture import Mixture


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
