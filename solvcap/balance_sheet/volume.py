"""The balance sheet with more or less business next year. Premiums, expenses, claims and treaties all scale alike."""

from dataclasses import replace
from typing import cast

from solvcap.balance_sheet.sheet import Sheet
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import AnyTreaty, ExcessOfLoss, Layer, Programme


def at_volume(sheet: Sheet, volume: float) -> Sheet:
    """Operational losses follow the business. What is held and owed today stays as it is."""
    if volume == 1:
        return sheet
    return replace(
        sheet,
        lines=tuple(_scaled_line(line, volume) for line in sheet.lines),
        covers=tuple(replace(own, treaty=_scaled_treaty(own.treaty, volume)) for own in sheet.covers if volume),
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
