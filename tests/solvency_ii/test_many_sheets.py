"""The formula takes many balance sheets in one pass, though each has volumes of its own and so other catastrophes."""

import numpy as np
import pytest

import solvcap
from solvcap.solvency_ii.catastrophe import book
from solvcap.solvency_ii.formula import evaluate
from solvcap.solvency_ii.volumes import Growth

LAYER = {"type": "xl", "per": "event", "retention": 10, "limit": 110, "reinstatements": [1], "premium": 8}
STOP_LOSS = {"type": "stop_loss", "retention": 30, "limit": 40, "premium": 2}


def line(name, **perils):
    exposures = {peril: {"DE": {"specified_loss": loss}} for peril, loss in perils.items()}
    return {
        "name": name,
        "segment": "fire_property",
        "premium": 100,
        "catastrophes": {200: 100},
        "solvency_ii": {"catastrophe": exposures},
    }


def test_they_are_settled_together_and_each_as_it_would_be_alone(monkeypatch):
    lines = [line("A", windstorm=70, flood=60), line("B", windstorm=30, hail=50, earthquake=40)]
    portfolio = solvcap.load({"lines": lines, "reinsurance": [LAYER, STOP_LOSS], "solvency_ii": {}})
    volumes = np.random.default_rng(1).lognormal(0, 0.8, (2, 40))
    outlay, settlements = book.outlay, []
    monkeypatch.setattr(book, "outlay", lambda *arguments: settlements.append(1) or outlay(*arguments))

    def outcome(own):
        return evaluate(portfolio.sheet, portfolio.formula_inputs, Growth(own))

    together = outcome(volumes).charges["non_life.catastrophe"]
    in_one_pass = len(settlements)
    alone = [outcome(volumes[:, [k]]) for k in range(volumes.shape[1])]
    assert together == pytest.approx([own.charges["non_life.catastrophe"][0] for own in alone])
    assert len({len(own.shortfalls) for own in alone}) > 1  # so some overdraw a treaty that others do not
    assert in_one_pass < len(settlements) / 10
