import numpy as np
import pytest

from tests.cases import AWKWARD, CASE_STUDIES
from tests.support import ES, VAR, assert_agrees

FAR = [{"type": "var", "level": 0.9999}, {"type": "es", "level": 0.9999}]


@pytest.mark.parametrize("method", ["adaptive", "surrogate"])
@pytest.mark.parametrize("measures", [[VAR, ES], FAR], ids=["usual", "far"])
@pytest.mark.parametrize("name", AWKWARD)
def test_closed_forms_are_met_more_precisely_than_by_plain_sampling(name, measures, method):
    case = AWKWARD[name]
    result = case.estimate(measures, method=method, evaluations=6000)
    assert result["warnings"] == []
    for figure, measure in zip(result["measures"], measures, strict=True):
        assert_agrees(figure, case.exact(measure))
        assert figure["standard_error"] == 0 or figure["gain"] > 5


class Noise:
    def fit(self, scores, losses):
        self.rng = np.random.default_rng(0)

    def predict(self, scores):
        return self.rng.standard_normal(len(scores))


class HalfBlind:
    """Sees one of a sum's two inputs: good enough to be used, and wrong about much of the tail."""

    def fit(self, scores, losses):
        pass

    def predict(self, scores):
        return scores[:, 0] + 0.5 * scores[:, 1]


@pytest.mark.parametrize(("surrogate", "name"), [(Noise(), "none"), (HalfBlind(), "HalfBlind")])
def test_a_poor_surrogate_costs_precision_only(surrogate, name):
    case = CASE_STUDIES["sum_of_normals"]
    runs = [case.estimate([ES], evaluations=1000, seed=seed, options={"surrogate": surrogate}) for seed in range(40)]
    errors = np.array([run["measures"][0]["value"] for run in runs]) - case.exact(ES)
    half_widths = np.array([np.ptp(run["measures"][0]["interval"]) / 2 for run in runs])
    assert runs[0]["run"]["surrogate"].startswith(name)
    assert abs(errors.mean()) < 4 * errors.std() / np.sqrt(40)
    assert (np.abs(errors) <= half_widths).sum() >= 33  # the 0.1% point of 40 intervals at 95%


def test_screening_by_noise_is_unbiased_even_without_the_fallback(monkeypatch):
    monkeypatch.setattr("solvcap.engine.screening.sampler.USELESS_RANK_ERROR", np.inf)
    monkeypatch.setattr("solvcap.engine.screening.picking.USELESS_MISS", np.inf)
    case = CASE_STUDIES["sum_of_normals"]
    result = case.estimate([VAR, ES], evaluations=20_000, options={"surrogate": Noise()})
    assert result["run"]["surrogate"] == "Noise"
    for figure, measure in zip(result["measures"], [VAR, ES], strict=True):
        assert_agrees(figure, case.exact(measure))


def test_a_measure_that_leans_on_the_farthest_tail():
    case, measure = CASE_STUDIES["normal"], {"type": "power_tail", "level": 0.99, "gamma": 0.1}
    assert_agrees(case.estimate([measure], method="surrogate", evaluations=8000)["measures"][0], case.exact(measure))
