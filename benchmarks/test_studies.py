"""Checks that need many runs or a long simulation: `python -m pytest benchmarks/test_studies.py`."""

import shutil

import numpy as np
import pytest

import solvcap
from benchmarks import plain
from benchmarks.honesty.boxes import Drawn
from benchmarks.honesty.families import FAMILIES
from tests.analysis.test_honest_errors import holds, twelve_lines
from tests.balance_sheet.test_against_simulator import (
    assert_agrees_with_the_simulator,
    mixed_portfolio,
    random_portfolio,
)
from tests.cases import AWKWARD, CASE_STUDIES
from tests.engine.test_awkward_models import Noise, assert_closed_forms_are_met
from tests.engine.test_jumps import jump
from tests.exact_sheet import exact_figures
from tests.orsa.test_projection import assert_agrees_with_the_plain_projection
from tests.support import ES, ROOT, VAR, assert_agrees, assessed


class HalfBlind:
    """Sees one of a sum's two inputs: good enough to be used, and wrong about much of the tail."""

    def fit(self, scores, losses):
        pass

    def predict(self, scores):
        return scores[:, 0] + 0.5 * scores[:, 1]


def test_the_treaty_effects_of_twelve_lines_at_a_small_budget():
    net = exact_figures(twelve_lines(), 1, 2**12)
    runs = [solvcap.assess(twelve_lines(), evaluations=2000, seed=seed).to_dict() for seed in range(16)]
    covered = []
    for line in (0, 9, 11):
        without = exact_figures(twelve_lines({*range(12)} - {line}), 1, 2**12)
        by_run = [run["breakdown"]["reinsurance"]["treaties"][line]["capital_saved"].values() for run in runs]
        for index, figures in enumerate(zip(*by_run, strict=True)):
            exact = without[index, None][0] - net[index, None][0]
            error = np.linalg.norm([figure["standard_error"] for figure in figures]) / len(runs)
            mean = {"value": np.mean([figure["value"] for figure in figures]), "standard_error": error}
            assert_agrees(mean, exact, 0.01)
            covered += [figure["interval"][0] <= exact <= figure["interval"][1] for figure in figures]
    assert np.mean(covered) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(covered))


@pytest.mark.parametrize(("surrogate", "name"), [(Noise(), "none"), (HalfBlind(), "HalfBlind")])
def test_a_poor_surrogate_costs_precision_only(surrogate, name):
    case = CASE_STUDIES["sum_of_normals"]
    runs = [case.estimate([ES], evaluations=1000, seed=seed, options={"surrogate": surrogate}) for seed in range(40)]
    errors = np.array([run["measures"][0]["value"] for run in runs]) - case.exact(ES)
    half_widths = np.array([np.ptp(run["measures"][0]["interval"]) / 2 for run in runs])
    assert runs[0]["run"]["surrogate"].startswith(name)
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(40)
    assert (np.abs(errors) <= half_widths).sum() >= 33  # the 0.1% point of 40 intervals at 95%


def test_a_jump_that_needs_three_factors_is_covered():
    case = jump(5, [1.3, -1.4, 1.5], 100)
    runs = [case.estimate([ES], method="adaptive", seed=seed)["measures"][0] for seed in range(12)]
    exact = case.exact(ES)
    assert sum(run["interval"][0] <= exact <= run["interval"][1] for run in runs) >= 9  # the 0.2% point at 95%


@pytest.mark.parametrize(("family", "number"), list(zip(FAMILIES, (0, 2, 0, 2, 2, 4, 4, 0), strict=True)))
def test_a_truth_agrees_with_plain_simulation(family, number):
    drawn = Drawn(family, number)
    loss, factors, correlation = drawn.model()
    function = plain.as_function_of_scores(loss, factors, correlation)
    losses = plain.simulated(function, len(factors), 600_000, np.random.default_rng(0))
    values, errors, crude = plain.reference_values(losses, 4000)
    truth, stated = np.transpose(list(drawn.truth().values()))
    assert np.all(np.abs(values - truth) < 4 * errors)
    assert np.all(stated < crude / 500)
    assert list(drawn.crude_errors().values()) == pytest.approx(crude, rel=0.35)


def test_the_nested_example_agrees_with_its_closed_form_twin(tmp_path):
    path = shutil.copytree(ROOT / "portfolios" / "with_profits", tmp_path / "example") / "with_profits.yaml"
    nested = assessed(path, allow_code=True, evaluations=400)
    twin = assessed(
        solvcap.load(path, set={"model.python": "guarantee.py:closed_form"}),
        allow_code=True,
        method="adaptive",
        evaluations=20_000,
    )
    for figure, exact in zip(nested["measures"], twin["measures"], strict=True):
        assert_agrees(figure, exact["value"], exact["standard_error"])
        assert np.ptp(figure["interval"]) < 0.05 * figure["value"]


@pytest.mark.parametrize("name", AWKWARD)
def test_the_surrogate_on_awkward_models_at_the_usual_levels(name):
    assert_closed_forms_are_met(name, [VAR, ES], "surrogate")


@pytest.mark.parametrize("seed", range(3, 9))
def test_further_random_portfolios(seed):
    assert_agrees_with_the_simulator(random_portfolio(seed), seed)


@pytest.mark.parametrize("seed", range(1, 12))
def test_further_random_portfolios_with_every_risk(seed, tmp_path):
    assert_agrees_with_the_simulator(mixed_portfolio(seed, tmp_path), seed)


def test_plain_sampling_reports_a_gain_of_one():
    case = CASE_STUDIES["chi_square"]
    runs = [case.estimate([VAR, ES], method="crude", evaluations=60_000, seed=seed) for seed in range(40)]
    gains = [[measure["gain"] for measure in run["measures"]] for run in runs]
    assert np.mean(gains, axis=0) == pytest.approx([1, 1], rel=0.25)


def test_the_contributions_of_twelve_lines_cover():
    exact = exact_figures(twelve_lines(), 1, 2**12)
    results = [assessed(twelve_lines(), evaluations=16_000, seed=seed) for seed in range(4)]
    covered = [
        holds(part, *exact[index, name])
        for result in results
        for index, measure in enumerate(result["measures"])
        for name, part in measure["contributions"].items()
    ]
    assert np.mean(covered) > 0.88
    assert "evaluations" not in str([result["warnings"] for result in results])


@pytest.mark.parametrize("seed", [0, *range(2, 8)])
def test_random_portfolios_against_a_plain_projection(seed):
    assert_agrees_with_the_plain_projection(seed)
