"""The sentence that a board reads first."""

import pytest

import solvcap
from solvcap.reporting.sections.summary import verdict


def sentence(funds, claims, premium=0):
    portfolio = {
        "assets": [{"name": "C", "type": "cash", "value": 1000}],
        "other_liabilities": 1000 - funds,
        "lines": [{"name": "L", "premium": premium, "attritional": claims}],
        "measures": [{"type": "var", "level": 0.995}, {"type": "es", "level": 0.999}],
    }
    return verdict(solvcap.assess(portfolio, evaluations=4000, breakdown=False))[0]


def claims_with(probabilities):
    return {"distribution": "empirical", "values": [0, 100, 300], "probabilities": probabilities}


CLAIMS = claims_with([0.9, 0.098, 0.002])  # VaR 100, ES 300


@pytest.mark.parametrize(
    ("funds", "expected"),
    [
        (400, "Own funds of 400 cover the capital of 100 under VaR 99.5%: a solvency ratio of 400%."),
        (150, "a solvency ratio of 150%. They fall short under ES 99.9%."),
        (99, "Own funds of 99 do not cover the capital of 100 under VaR 99.5%: a solvency ratio of 99%."),
        (0, "Own funds of 0 do not cover"),
        (-50, "negative, at -50: the insurer is insolvent before any loss. They do not cover the capital of 100"),
    ],
)
def test_whether_own_funds_cover_the_capital(funds, expected):
    assert expected in sentence(funds, CLAIMS)


def test_negative_capital_does_not_excuse_negative_own_funds():
    assert "none is needed" in sentence(50, CLAIMS, premium=500)
    assert "insolvent" in sentence(-50, CLAIMS, premium=500)
    assert "needed" not in sentence(-50, CLAIMS, premium=500)


def test_capital_at_a_jump():
    assert "is 0, but may be 100" in sentence(50, claims_with([0.995, 0.005, 0]))
    assert "within sampling error" in sentence(150, claims_with([0.9, 0.095, 0.005]))
