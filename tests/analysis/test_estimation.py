import numpy as np
import pytest
from scipy import stats

import solvcap
from tests.support import ES, VAR, assert_agrees

NORMALS = [stats.norm()] * 3


def total(x):
    return x.sum(axis=1)


@pytest.mark.parametrize("rho", [0, 0.3, 1])
def test_a_correlated_sum_within_its_budget(rho):
    sizes = []

    def loss(x):
        sizes.append(len(x))
        return total(x)

    result = solvcap.estimate(loss, NORMALS[:2], [VAR], [[1, rho], [rho, 1]], evaluations=3000).to_dict()
    assert_agrees(result["measures"][0], np.sqrt(2 + 2 * rho) * stats.norm.isf(0.005))
    assert sum(sizes) == result["run"]["evaluations"] <= 3000


def test_an_infinite_measure_of_a_black_box_is_recognised():
    result = solvcap.estimate(total, [stats.pareto(0.9)], [VAR, ES], evaluations=20_000).to_dict()
    assert_agrees(result["measures"][0], 360.33, 0.005)
    assert result["measures"][1]["infinite"]
    assert float(result["warnings"][0].partition("Pareto tail of index ")[2][:4]) == pytest.approx(0.9, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]}, r"nearest valid .*factors\[1\], 0\.49"),
        ({"correlation": [[1, 0], [0, 1]]}, "3 by 3"),
        ({"factors": [stats.norm(0, -1)]}, r"factors\[0\]"),
        ({"measures": [{"type": "var", "level": 99.5}]}, "0.995"),
        ({"method": "adaptve"}, "did you mean 'adaptive'"),
        ({"precision": 0.01, "evaluations": 1000}, "keep one"),
        ({"seed": -1}, "seed"),
        ({"loss": 3}, "function"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(solvcap.InputError, match=message):
        solvcap.estimate(**{"loss": total, "factors": NORMALS, "measures": [VAR], **arguments})


def fails_in_the_tail(x):
    if (x[:, 0] > 3).any():
        raise ZeroDivisionError("no liquidity")
    return total(x)


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda x: np.where(x[:, 0] > 2, np.nan, 0), r"NaN for scenario \d+ \(factors\[0\] = [2-9]"),
        (lambda x: total(x)[1:], "wrong length"),
        (fails_in_the_tail, r"no liquidity, on scenario \d+ \(factors\[0\] = [3-9]"),
    ],
)
def test_a_failing_model_stops_the_run(loss, message):
    with pytest.raises(solvcap.RunError, match=message):
        solvcap.estimate(loss, NORMALS, [VAR])
