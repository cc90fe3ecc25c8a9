"""What happens today at once under a stress, and the balance sheet after it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from solvcap.balance_sheet.known_claims import KnownClaims, outlay
from solvcap.balance_sheet.positions import amount_owed
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.cash_flows import claims_inflation
from solvcap.market.shocks import MOST_MULTIPLE, Shock
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import AnyTreaty, ExcessOfLoss, Layer, Per, Programme


@dataclass(frozen=True)
class StressEvent:
    """A `shock` to the risk factors, together with a loss, failures of reinsurers and a change in business.

    `claim` has the parts of one gross loss by line, and `per` is its kind. `default` says how much of each reinsurer
    fails, from 0 to 1. `volume` is the relative change in next year's business, which moves no value today.
    """

    shock: Shock = field(default_factory=Shock)
    claim: Mapping[str, float] = field(default_factory=dict)
    default: Mapping[str, float] = field(default_factory=dict)
    volume: float = 0.0
    per: Per = Per.EVENT

    def times(self, multiple: float) -> "StressEvent":
        """Returns a multiple of the event, in which no reinsurer fails more than once."""
        claim = {line: amount * multiple for line, amount in self.claim.items()}
        default = {reinsurer: min(part * multiple, 1.0) for reinsurer, part in self.default.items()}
        return StressEvent(self.shock.times(multiple), claim, default, max(self.volume * multiple, -1.0), self.per)

    def largest_multiple(self) -> float:
        """Returns the multiple beyond which no part grows any further."""
        if self.volume > 0 or any(self.claim.values()):
            return MOST_MULTIPLE
        return min(max(self.shock.largest_multiple(), -1 / self.volume if self.volume else 1.0), MOST_MULTIPLE)


def stressed(sheet: Sheet, event: StressEvent) -> Sheet:
    """Returns the same positions in the shocked state, and one more for what a claim or a failure costs at once.

    The sheet keeps its volume, which the formula and the plan scale for themselves.
    """
    state = replace(sheet.state, shock=sheet.state.shock + event.shock)
    growth = (event.shock.multiplier(claims_inflation(state, line.inflation_sensitivity)) for line in sheet.lines)
    sheet = replace(sheet, state=state, lines=tuple(map(Line.with_claims_times, sheet.lines, growth)))
    if not (event.claim or event.default):
        return sheet
    claim = outlay(sheet, KnownClaims({name: np.array([[amount]]) for name, amount in event.claim.items()}, event.per))
    unpaid = sum(event.default.get(reinsurer.name, 0.0) * reinsurer.unpaid for reinsurer in sheet.panel.reinsurers)
    cost = claim.net + claim.premiums + unpaid * (sheet.recoverables + sum(event.claim.values()) - claim.net)
    owed = [amount_owed("Cost of the stress", cost.item())] if cost.any() else []
    return replace(sheet, positions=(*sheet.positions, *owed))


def at_volume(sheet: Sheet, volume: float) -> Sheet:
    """Returns the sheet with a multiple of next year's business. What is held and owed today stays as it is.

    Premiums, expenses, claims, treaties and operational losses all scale alike.
    """
    if volume == 1:
        return sheet
    return replace(
        sheet,
        lines=tuple(_scaled_line(line, volume) for line in sheet.lines),
        covers=tuple(replace(cover, treaty=_scaled_treaty(cover.treaty, volume)) for cover in sheet.covers if volume),
        operational=sheet.operational.with_claims_times(volume) if sheet.operational and volume else None,
    )


def _scaled_line(line: Line, volume: float) -> Line:
    treaties = tuple(_scaled_treaty(treaty, volume) for treaty in line.programme.treaties if volume)
    line = line.with_claims_times(volume) if volume else replace(line, attritional=None, collective=None, events=None)
    return replace(line, premium=line.premium * volume, expenses=line.expenses * volume, programme=Programme(treaties))


def _scaled_treaty(treaty: AnyTreaty, volume: float) -> AnyTreaty:
    if not isinstance(treaty, Layer):
        return treaty
    keys = ["retention", "limit", "premium", *(["aggregate_deductible"] if isinstance(treaty, ExcessOfLoss) else [])]
    amounts = {key: getattr(treaty, key) * volume for key in keys}
    if quote := treaty.quote:
        estimates = ("premium", "expected_premiums", "expected_recoveries")
        amounts["quote"] = replace(quote, **{key: getattr(quote, key) * volume for key in estimates})
    return cast(AnyTreaty, replace(treaty, **amounts))
