"""The stepwise surrogate, judged on fresh points."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import solvcap
from solvcap.distributions.continuous import Lognormal, Normal
from solvcap.distributions.copulas import Copula
from solvcap.engine.problem import Target
from solvcap.engine.screening.learners import Focus
from solvcap.engine.screening.stepwise import Stepwise
from solvcap.engine.stepwise.curves import Curves
from solvcap.external.factors import Factors
from tests.reference.costly_models import MODELS
from tests.support import ES, VAR, assert_agrees, reference

NAMES = list("abcdef")
FACTORS = Factors(
    {name: Lognormal(0, 0.5) if name < "d" else Normal(0, 1) for name in NAMES},
    Copula(("a", "b", "d"), (("a", "b", 0.6), ("a", "d", -0.4))),
)
SHAPES = {
    "layer": lambda x: x[:, 0] - np.clip(x[:, 0] - 1.5, 0, 1) + x[:, 3] ** 2,
    "product": lambda x: x[:, 0] * x[:, 4] + x[:, 1] * x[:, 2],
    "guarantee": lambda x: np.maximum(x[:, 1:].sum(1) - 4, 0),
}


@pytest.mark.parametrize("name", SHAPES)
def test_kinks_products_and_ridges_of_correlated_factors(name):
    known, fresh = np.random.default_rng(0).standard_normal((2, 900, len(NAMES)))
    losses, truth = (SHAPES[name](FACTORS.values(scores)) for scores in (known, fresh))
    focus = Focus(np.arange(len(NAMES)), 0.0, 3 * losses.std())
    fit = Stepwise.fitted(Curves(FACTORS), focus, Target(()), known, losses[:, None])
    assert np.mean(np.abs(fit(fresh) * focus.scale - truth)) < 0.03 * truth.std()


def test_a_costly_model_agrees_with_plain_simulation_at_a_twentieth_of_its_error():
    entry = reference("costly_models")["unit_linked"]
    loss, factors, correlation = MODELS["unit_linked"]()
    result = solvcap.estimate(loss, factors, [VAR, ES], correlation).to_dict()
    assert result["run"]["surrogate"] == "stepwise"
    exact = entry["var_99_5"], entry["es_99"]
    for figure, *truth, crude in zip(
        result["measures"], exact, entry["standard_errors"], entry["crude_rmse_at_4000"], strict=True
    ):
        assert_agrees(figure, *truth)
        assert figure["standard_error"] < crude / 20


def test_component_columns_teach_more_than_their_sum():
    def parts(x):
        return pd.DataFrame({k: np.abs(x[:, k] + x[:, k + 1]) ** 1.5 * (1 + k / 4) for k in range(0, 6, 2)})

    def rank_error(loss):
        options = {"surrogate": "stepwise"}
        run = solvcap.estimate(loss, [stats.norm()] * 6, [ES], evaluations=1200, options=options).to_dict()["run"]
        return run["validation"][0]["error"]

    assert rank_error(parts) < rank_error(lambda x: parts(x).sum(axis=1))
