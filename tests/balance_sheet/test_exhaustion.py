"""Covers that run out in rare years, with no rise in the net loss on the way there."""

import pytest

from tests.exact_sheet import exact_figures
from tests.support import ES, VAR, assert_agrees, assessed

FAR_TAIL = {"type": "power_tail", "level": 0.99, "gamma": 0.5}
ASSETS = [
    {"name": "Cash", "type": "cash", "value": 25, "rate": 0.02},
    {"name": "Eq", "type": "stock", "value": 3, "drift": 0.06, "volatility": 0.2},
]
BOOK = {
    "name": "L",
    "premium": 100,
    "expenses": 15,
    "attritional": {"distribution": "gamma", "mean": 25, "cv": 0.2},
    "frequency": {"distribution": "poisson", "mean": 25},
    "severity": {"distribution": "lognormal", "mean": 2.2, "cv": 1.5, "cap": 10},
}
FEW_LARGE = {
    "name": "L",
    "premium": 10,
    "frequency": {"distribution": "poisson", "mean": 3},
    "severity": {"distribution": "lognormal", "mean": 8, "cv": 0.5, "cap": 150},
}


def cover(kind, retention, limit, **terms):
    return {"type": kind, "retention": retention, "limit": limit, "premium": 6, **terms}


def portfolio(line, *treaties, others=(), **rest):
    lines = [line | {"reinsurance": list(treaties)}, *others]
    return {"assets": ASSETS, "lines": lines, "measures": [VAR, ES, FAR_TAIL], **rest}


def assert_is_exact(sheet, simulated=None):
    exact, result = exact_figures(sheet, 1 / 16, 2**14), assessed(simulated or sheet, evaluations=16_000)
    for index, figure in enumerate(result["measures"]):
        assert_agrees(figure, *exact[index, None])
    # The years beyond the cover make this much of the far tail, so an error bar that wide would prove nothing.
    assert result["measures"][2]["standard_error"] < (exact[2, None][0] - exact[1, None][0]) / 20


@pytest.mark.parametrize("seed", range(3))
def test_a_stop_loss(seed):
    result = assessed(portfolio(BOOK, cover("stop_loss", 80, 75)), evaluations=16_000, seed=seed)
    assert_agrees(result["measures"][1], 1.5413, 5e-5)
    assert_agrees(result["measures"][2], 2.106, 5e-4)
    assert result["measures"][2]["standard_error"] < 0.02
    assert "evaluations" not in str(result["warnings"])


SMALL_CLAIMS = BOOK | {"frequency": {"distribution": "poisson", "mean": 2}}
QUOTA_SHARE = {"type": "quota_share", "share": 0.5, "commission": 0.2}
FIXED = {"distribution": "empirical", "values": [20], "probabilities": [1]}
SHEETS = {
    "by attritional claims": portfolio(
        SMALL_CLAIMS | {"attritional": {"distribution": "gamma", "mean": 100, "cv": 0.2}}, cover("stop_loss", 100, 110)
    ),
    "after xl and quota share": portfolio(BOOK, cover("xl", 5, 5), QUOTA_SHARE, cover("stop_loss", 35, 33)),
    "top of a tower": portfolio(FEW_LARGE, cover("xl", 0, 20), cover("xl", 20, 40)),
    "twelve reinstatements": portfolio(FEW_LARGE | {"severity": FIXED}, cover("xl", 0, 20, reinstatements=[0] * 12)),
    "aggregate deductible": portfolio(FEW_LARGE, cover("xl", 0, 150, aggregate_deductible=3, reinstatements=[])),
    "a small line among many": portfolio(
        FEW_LARGE,
        cover("xl", 0, 150),
        others=[
            BOOK | {"name": f"M{k}", "reinsurance": [cover("stop_loss", 40, 120 if k == 3 else 400)]} for k in range(6)
        ],
    ),
    "joined drivers": portfolio(
        BOOK,
        cover("stop_loss", 80, 95),
        dependence={
            "correlations": [
                ["L.attritional", "L.frequency", 0.49],
                ["L.attritional", "Eq", -0.21],
                ["L.frequency", "Eq", -0.21],
            ]
        },
    ),
}


@pytest.mark.parametrize("name", SHEETS)
def test_any_cover(name):
    assert_is_exact(SHEETS[name])


@pytest.mark.parametrize("treaty", [cover("stop_loss", 0, 130), cover("xl", 0, 30, reinstatements=[0] * 3)])
def test_a_cover_on_events(tmp_path, treaty):
    table = tmp_path / "events.csv"
    table.write_text("event,rate,loss\nA,0.5,5\nB,0.3,15\nC,0.2,30\n")
    severity = {"distribution": "empirical", "values": [5, 15, 30], "probabilities": [0.5, 0.3, 0.2]}
    as_claims = FEW_LARGE | {"frequency": {"distribution": "poisson", "mean": 1}, "severity": severity}
    as_events = {"name": "L", "premium": 10, "events": {"file": str(table)}}
    assert_is_exact(portfolio(as_claims, treaty), portfolio(as_events, treaty))


def test_plain_sampling_is_warned_that_it_has_not_seen_the_cover_run_out():
    result = assessed(portfolio(BOOK, cover("stop_loss", 80, 75)), method="crude", evaluations=200_000)
    [warning] = [text for text in result["warnings"] if text.startswith("Power tail")]
    assert "a cover runs out" in warning
    assert 'Use `method="adaptive"`' in warning
