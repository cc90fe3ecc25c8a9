import numpy as np
import pytest
from scipy import stats

from solvcap.inputs.schema.measures import read_measures
from solvcap.measures import distortions
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import Sample, SampledLoss
from tests.support import definitions, reference

ALL = read_measures([*definitions(reference("paper")["measures"]), {"type": "custom", "points": [[0.1, 0.6]]}])


def distribution(losses, weights):
    return LossDistribution(np.array(losses, float), np.array(weights, float), relative=True)


def test_an_atom_below_the_level():
    losses = distribution([100, 0], [0.02, 0.98])
    assert losses.measure(distortions.value_at_risk(0.95)) == 0
    assert losses.measure(distortions.power_tail(0.95)) == pytest.approx(40)


def test_shortfall_splits_the_atom_at_the_level():
    assert distribution(range(5), [1] * 5).measure(distortions.power_tail(0.75)) == pytest.approx(3.8)


@pytest.mark.parametrize("weight", [0.1, 1, 1 / 3, 0.07, 1e-12, 1e15])
def test_value_at_risk_is_the_lower_quantile_despite_rounding(weight):
    losses = distribution(range(10), [weight] * 10)
    assert [losses.measure(distortions.value_at_risk(level)) for level in (0.5, 0.9)] == [4, 8]


def test_closed_forms_of_the_standard_normal():
    grid = np.linspace(-9, 9, 100_001)
    losses = distribution(grid, stats.norm.pdf(grid))
    assert losses.measure(distortions.wang(1.5)) == pytest.approx(1.5, abs=1e-6)
    assert losses.measure(distortions.gini(0.6)) == pytest.approx(0.6 / np.sqrt(np.pi), abs=1e-6)
    assert losses.measure(distortions.dual_power(3)) == pytest.approx(1.5 / np.sqrt(np.pi), abs=1e-6)


@pytest.mark.parametrize("measure", ALL, ids=lambda measure: measure.label)
def test_invariants_on_random_weighted_samples(measure):
    rng = np.random.default_rng(0)
    for decimals in (0, 8):  # with and without ties
        columns = rng.standard_t(4, (4000, 3)).round(decimals)
        sample = Sample(columns, rng.exponential(1 / 450, 4000), np.arange(0, 4001, 500))

        def read(columns, exposure=(1, 1, 1), sample=sample):
            return SampledLoss(Sample(columns, sample.weights, sample.bounds), np.array(exposure, float))

        value = read(columns).measure(measure.distortion).value
        assert read(columns + np.array([7, 0, 0])).measure(measure.distortion).value == pytest.approx(value + 7)
        assert read(columns, (2, 2, 2)).measure(measure.distortion).value == pytest.approx(2 * value)
        assert read(columns + rng.random(columns.shape)).measure(measure.distortion).value >= value
        assert sum(part.value for part in read(columns).column_means(measure.distortion)) == pytest.approx(value)


def test_tied_losses_share_their_contribution_by_weight():
    columns = np.tile([[10.0, 0], [0, 10], [0, 0]], (2, 1))
    reading = SampledLoss(Sample(columns, np.tile([0.3, 0.1, 0.6], 2), np.array([0, 3, 6])), np.ones(2))
    assert [part.value for part in reading.column_means(distortions.power_tail(0.9))] == pytest.approx([7.5, 2.5])
