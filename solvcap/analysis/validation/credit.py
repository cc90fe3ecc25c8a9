"""Warnings about advice that relies on credit, since the simulation has no default by issuer or by rating."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.analysis.exposures import IssuerExposure, issuer_exposures
from solvcap.arrays import Array
from solvcap.balance_sheet.positions import Position, unit_loss
from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.errors import rounded
from solvcap.instruments.base import Category, Credit
from solvcap.market.factors import Risk

FIRST_LOW_STEP = 4  # BB is the first credit quality step below investment grade.
WIDE_SPREAD = 0.02
LEAST_DEFAULTS = 0.1  # Expected defaults below this share of a spread count as none.
# These are shares of the investments.
LEAST_INCOME, LEAST_PURCHASE = 0.0005, 0.005
MOST_WITH_SPREADS, MOST_LOW_RATED, MOST_IN_A_NAME = 0.9, 0.1, 0.1
MOST_BY_SECTOR = {"covered": 0.25, "bank": 0.25}
LEEWAY = 1e-3  # An answer that is bounded at one of those shares is within it.
MOST_NAMED = 3


@dataclass(frozen=True)
class RankedWarning:
    size: float  # The size ranks warnings of the same code.
    warning: Diagnostic


def credit_warnings(advised: Sheet, today: Sheet | None = None) -> Iterator[RankedWarning]:
    """Warns of the credit risk that a scenario adds to `today`, or without that, of all that an optimum holds.

    An ordinary spread is questioned only where an optimum puts nearly everything into such bonds.
    """
    investments = advised.value(
        *(item for item in advised.assets if item.is_tradable or advised.exposures(item).credit)
    )
    if not investments:
        return
    before = today or advised.reallocated(dict.fromkeys(advised.allocation, 0.0))
    is_chased = today is None and _value_with_free_spreads(advised) > MOST_WITH_SPREADS * investments
    yield from _spreads_as_profit(advised, before, investments, is_chased)
    yield from _low_ratings(advised, before, investments)
    yield from _single_names(advised, before, investments)


def _spreads_as_profit(advised: Sheet, before: Sheet, investments: float, is_chased: bool) -> Iterator[RankedWarning]:
    incomes, earlier = (_spread_incomes(sheet, is_chased) for sheet in (advised, before))
    moves = {name: abs(income - earlier.get(name, 0.0)) for name, income in incomes.items()}
    moves = {name: move for name, move in moves.items() if move}
    if (size := sum(moves.values())) > LEAST_INCOME * investments:
        income = sum(incomes[name] for name in moves)
        amount = f", {rounded(income, 3)} a year," if income else ""
        text = (
            f"The credit spread of {_named(moves)}{amount} counts as profit with little or no default, so the profit "
            "is too high and the capital too low. Give a bond a pool_default that fits its rating, or limit its share."
        )
        yield RankedWarning(size, Diagnostic("spread_as_profit", text, _path(moves)))


def _value_with_free_spreads(sheet: Sheet) -> float:
    return sum(
        sheet.value(asset) * float(credit.shares @ (_free_spreads(asset, credit, sheet) > 0))
        for asset, credit in _credits(sheet)
    )


def _spread_incomes(sheet: Sheet, with_ordinary: bool) -> dict[str, float]:
    """Returns each asset's yearly income from spreads that bear next to no default.

    Unless `with_ordinary`, a spread counts only if it is wide, has a low rating, or is a bond's and cannot move.
    """
    incomes = {}
    for asset, credit in _credits(sheet):
        spreads = _free_spreads(asset, credit, sheet)
        is_certain = credit.spreads is not None and Risk.SPREAD not in asset.instrument.inputs(sheet.state).values()
        counts = (spreads >= WIDE_SPREAD) | (credit.steps >= FIRST_LOW_STEP) | is_certain | with_ordinary
        if rate := float(credit.shares @ (spreads * counts)):
            incomes[asset.name] = sheet.value(asset) * rate
    return incomes


def _free_spreads(asset: Position, credit: Credit, sheet: Sheet) -> Array:
    """Returns each holding's spread, or zeros if defaults take a fair part. A deposit's is its rate over the curve."""
    spreads = np.zeros(len(credit.shares))
    if credit.spreads is not None:
        spreads = np.maximum(credit.spreads, 0)
    elif sheet.exposures(asset).category is Category.BANK and any(sheet.market.curve.rates):
        excess = -unit_loss(asset.instrument, sheet.state, sheet.state.a_year_on()) - sheet.market.curve.spot(
            np.ones(1)
        )
        spreads = excess * ((excess >= WIDE_SPREAD) | ((credit.steps >= FIRST_LOW_STEP) & (excess > 0)))
    return spreads * (asset.instrument.expected_default < LEAST_DEFAULTS * (credit.shares @ spreads))


def _low_ratings(advised: Sheet, before: Sheet, investments: float) -> Iterator[RankedWarning]:
    held, earlier = (
        {
            asset.name: sheet.value(asset) * float(credit.shares @ (credit.steps >= FIRST_LOW_STEP))
            for asset, credit in _credits(sheet)
        }
        for sheet in (advised, before)
    )
    share, bought = sum(held.values()) / investments, (sum(held.values()) - sum(earlier.values())) / investments
    if share > (1 + LEEWAY) * MOST_LOW_RATED and bought > LEAST_PURCHASE:
        held = {name: amount for name, amount in held.items() if amount}
        text = (
            f"{share:.0%} of the investments would be rated below investment grade, in {_named(held)}. A rating moves "
            "no simulated figure, so check the defaults and the spread's volatility, or limit the share."
        )
        yield RankedWarning(share, Diagnostic("low_ratings", text, _path(held)))


def _single_names(advised: Sheet, before: Sheet, investments: float) -> Iterator[RankedWarning]:
    def is_over_limit(issuer: IssuerExposure) -> bool:
        needed = sum(amount / MOST_BY_SECTOR.get(sector, MOST_IN_A_NAME) for sector, amount in issuer.sectors.items())
        return needed > (1 + LEEWAY) * investments

    earlier = {key: issuer.amount for key, issuer in issuer_exposures(before, _has_issuer_limit).items()}
    large = [
        issuer
        for key, issuer in issuer_exposures(advised, _has_issuer_limit).items()
        if is_over_limit(issuer) and issuer.amount - earlier.get(key, 0.0) > LEAST_PURCHASE * investments
    ]
    if large:
        most = max(large, key=lambda issuer: issuer.amount)
        others = f" Large holdings of {len(large) - 1} more would stand beside it." if len(large) > 1 else ""
        text = (
            f"{most.amount / investments:.0%} of the investments would be with one issuer, {most.name}, whose failure "
            f"is not simulated.{others} Limit the share of {_named(most.assets)}."
        )
        yield RankedWarning(most.amount / investments, Diagnostic("issuer_concentration", text, _path(most.assets)))


def _has_issuer_limit(sector: str, step: int) -> bool:
    """Returns false for a government that is of investment grade or has no rating."""
    return sector != "government" or step >= FIRST_LOW_STEP


def _credits(sheet: Sheet) -> list[tuple[Position, Credit]]:
    return [(asset, credit) for asset in sheet.assets if (credit := sheet.exposures(asset).credit)]


def _named(amounts: Mapping[str, float]) -> str:
    names = sorted(amounts, key=lambda name: -amounts[name])
    return ", ".join(names[:MOST_NAMED]) + (f" and {len(names) - MOST_NAMED} more" if names[MOST_NAMED:] else "")


def _path(amounts: Mapping[str, float]) -> str:
    return f"assets.{max(amounts, key=amounts.__getitem__)}"
