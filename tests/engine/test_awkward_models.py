import numpy as np
import pytest

from tests.cases import AWKWARD, CASE_STUDIES
from tests.support import ES, VAR, assert_agrees

FAR = [{"type": "var", "level": 0.9999}, {"type": "es", "level": 0.9999}]


@pytest.mark.parametrize(("measures", "method"), [([VAR, ES], "adaptive"), (FAR, "adaptive"), (FAR, "surrogate")])
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.slow(but=["adaptive", "rare jump"])
def test_closed_forms_are_met_more_precisely_than_by_plain_sampling(name, measures, method):
    assert_closed_forms_are_met(name, measures, method)


def assert_closed_forms_are_met(name, measures, method):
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


def test_screening_by_noise_is_unbiased_even_without_the_fallback(monkeypatch):
    monkeypatch.setattr("solvcap.engine.screening.picking.USELESS_RANK_ERROR", np.inf)
    monkeypatch.setattr("solvcap.engine.screening.picking.USELESS_MISS", np.inf)
    case = CASE_STUDIES["sum_of_normals"]
    result = case.estimate([VAR, ES], evaluations=20_000, options={"surrogate": Noise()})
    assert result["run"]["surrogate"] == "Noise"
    for figure, measure in zip(result["measures"], [VAR, ES], strict=True):
        assert_agrees(figure, case.exact(measure))


def test_a_measure_that_leans_on_the_farthest_tail():
    case, measure = CASE_STUDIES["normal"], {"type": "power_tail", "level": 0.99, "gamma": 0.1}
    assert_agrees(case.estimate([measure], method="surrogate", evaluations=8000)["measures"][0], case.exact(measure))
