"""The loss per point of interest, against revaluation on a moved curve."""

import math

import pytest

import solvcap
from solvcap.reporting.sections.risks import cash_flows

ZERO = {"name": "B", "type": "bond", "value": 100, "maturity": 10, "coupon": 0}


def assess(**portfolio):
    return solvcap.assess(portfolio, evaluations=500, breakdown=False)


def test_a_ten_year_zero_at_eight_percent():
    result = assess(market={"curve": 0.08}, assets=[ZERO])
    durations = result.to_dict()["durations"]
    assert durations["loss_per_point"] == pytest.approx(9.26, abs=0.001)
    assert durations["assets"]["duration"] == pytest.approx(10)
    assert "lower own funds by about 9.3" in cash_flows(result)[0].exhibits[0].paragraphs[0]


@pytest.mark.parametrize(("reserve", "effect"), [(50, "lower"), (900, "raise")])
def test_a_sloped_curve_with_a_spread_and_a_reserve(reserve, effect):
    payout = [0.1, 0.2, 0.3, 0.4]

    def own_funds(shift):
        def worth(payments, spread, moved):
            rates = [0.01 + 0.01 * min(t - 1, 5) + moved for t in range(1, len(payments) + 1)]
            years = range(1, len(payments) + 1)
            return sum(
                p * (1 + r) ** -t * math.exp(-spread * t) for p, r, t in zip(payments, rates, years, strict=True)
            )

        bond = [0.05] * 9 + [1.05]
        assets = 100 * worth(bond, 0.03, shift) / worth(bond, 0.03, 0)
        return assets - reserve * worth(payout, 0, shift) / worth(payout, 0, 0)

    result = assess(
        market={"curve": {1: 0.01, 6: 0.06}},
        assets=[ZERO | {"coupon": 0.05, "spread": 0.03}],
        lines=[{"name": "L", "reserve": {"value": reserve, "payout": payout}}],
    )
    assert result.durations.loss_per_point == pytest.approx((own_funds(-1e-6) - own_funds(1e-6)) / 2e-6 / 100)
    assert f"would {effect} own funds" in cash_flows(result)[0].exhibits[0].paragraphs[0]
