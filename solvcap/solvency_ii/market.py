"""Equity, property, spread and currency risk (Art. 168 to 180, and 188)."""

from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import UNRATED, Category, Credit
from solvcap.market.factors import EQUITY_PRICE, EXCHANGE_RATE, PROPERTY_PRICE, FactorType
from solvcap.market.shocks import Move, Shock, shock_of
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.exposures import ExposureTable
from solvcap.solvency_ii.rules import Rules


class EquityClass(NamedTuple):
    fall: float
    adjustment_share: float  # This much of the symmetric adjustment is added.
    is_type_1: bool


# These can be of either type, and are taken as of the first.
UNTYPED = ("strategic", "long_term")
EQUITY = {
    "type_1": EquityClass(0.39, 1.0, is_type_1=True),
    "type_2": EquityClass(0.49, 1.0, is_type_1=False),
    **dict.fromkeys((*UNTYPED, "strategic_type_1", "long_term_type_1"), EquityClass(0.22, 0.0, is_type_1=True)),
    **dict.fromkeys(("strategic_type_2", "long_term_type_2"), EquityClass(0.22, 0.0, is_type_1=False)),
    "infrastructure": EquityClass(0.30, 0.77, is_type_1=False),
    "infrastructure_corporate": EquityClass(0.36, 0.92, is_type_1=False),
}
BETWEEN_EQUITY_TYPES = 0.75
PROPERTY = 0.25
CURRENCY = 0.25
# Regulation (EU) 2015/2017: the shock between two currencies, whichever of them is the home one.
PEGS = {
    "EUR": {"DKK": 0.0039, "BGN": 0.0181, "XOF": 0.0218, "XAF": 0.0196, "KMF": 0.02},
    "DKK": {"BGN": 0.0224, "XOF": 0.0262, "XAF": 0.024, "KMF": 0.0244},
    "BGN": {"XOF": 0.0406, "XAF": 0.0385, "KMF": 0.0389},
    "XOF": {"XAF": 0.0423, "KMF": 0.0427},
    "XAF": {"KMF": 0.0404},
}
EEA_CURRENCIES = ("EUR", "BGN", "CZK", "DKK", "HUF", "ISK", "NOK", "PLN", "RON", "SEK")
BELOW_INVESTMENT_GRADE = (4, 5, 6)
MEMBER_STATE, OTHER_STATE, COVERED, CORPORATE = "member_state", "other_sovereign_own_currency", "covered", "corporate"


def symmetric_adjustment(index: float, mean: float) -> float:
    """Returns ½ ((index - mean) / mean - 8%) before its limits, where the mean is over 36 months (Art. 172)."""
    return (index / mean - 1 - 0.08) / 2


def limited(adjustment: float | None, rules: Rules) -> float:
    return float(np.clip(adjustment or 0, -rules.most_symmetric_adjustment, rules.most_symmetric_adjustment))


def equity(sheet: Sheet, adjustment: float, *, untyped_are_type_2: bool = False) -> Array:
    """Returns √(L₁² + 2 × 0.75 L₁ L₂ + L₂²), from the losses when the stocks of each type fall (Art. 168 and 169)."""
    falls: tuple[list[Move], list[Move]] = [], []
    for factor in sheet.factors(EQUITY_PRICE):
        name = factor.equity_class
        kind = EQUITY[f"{name}_type_2" if untyped_are_type_2 and name in UNTYPED else name]
        falls[not kind.is_type_1].append(
            Move(EQUITY_PRICE, -kind.fall - kind.adjustment_share * adjustment, factor.name)
        )
    first, second = (np.maximum(_loss(sheet, EQUITY_PRICE, Shock(tuple(moves))), 0) for moves in falls)
    return np.sqrt(first**2 + second**2 + 2 * BETWEEN_EQUITY_TYPES * first * second)


def property_risk(sheet: Sheet) -> Array:
    """Returns the loss when all property falls by a quarter (Art. 174)."""
    return np.maximum(_loss(sheet, PROPERTY_PRICE, shock_of(PROPERTY_PRICE, -PROPERTY)), 0)


def _loss(sheet: Sheet, factor_type: FactorType, shock: Shock) -> Array:
    return sheet.instant_loss(factor_type, sheet.state.shocked(shock)) if shock.moves else np.zeros(1)


def issuer_kinds(credit: Credit) -> Array:
    """Returns the row of the law for each bond. A government of no known country borrows in its own currency."""
    is_state, is_abroad = credit.sectors == "government", ~np.isin(credit.currencies, ("", *EEA_CURRENCIES))
    if credit.treatments is not None:
        is_state &= credit.treatments != CORPORATE
        is_abroad = np.where(credit.treatments == "", is_abroad, credit.treatments == OTHER_STATE)
    is_covered = (credit.sectors == "covered") & np.isin(credit.steps, (0, 1))
    cases = [is_state & ~is_abroad, is_state & (credit.steps != UNRATED), is_covered]
    return np.select(cases, [MEMBER_STATE, OTHER_STATE, COVERED], CORPORATE)


def weak_member_states(sheet: Sheet) -> list[str]:
    """Returns the assets with bonds that are exempt as a member state's, but are rated as no member state is."""
    credits = ((asset.name, sheet.exposures(asset).credit) for asset in sheet.assets if sheet.value(asset))
    return [
        name
        for name, credit in credits
        if credit and np.isin(credit.steps[issuer_kinds(credit) == MEMBER_STATE], BELOW_INVESTMENT_GRADE).any()
    ]


def spread_factors(kinds: Array, steps: Array, durations: Array) -> Array:
    """Returns each bond's stress, a + b × (modified duration - the start of its band), from the law's table."""
    factors, durations = np.zeros(len(kinds)), np.maximum(durations, 1)
    present = set(zip(kinds.tolist(), steps.tolist(), strict=True))
    for row in parameters.rows("spread"):  # Durations rise, so the last row that applies stands.
        step = UNRATED if row["credit_quality_step"] == "unrated" else int(row["credit_quality_step"])
        if (row["issuer"], step) not in present:
            continue
        beyond = durations - float(row["duration_above"])
        applies = (kinds == row["issuer"]) & (steps == step) & (beyond > 0)
        factors[applies] = float(row["a"]) + float(row["b"]) * beyond[applies]
    return np.minimum(factors, 1)


def spread_losses(table: ExposureTable) -> Array:
    """Returns the share of each position's value that is lost, Σ share × stress(step, duration) (Art. 176 and 180)."""
    losses = np.zeros(len(table.values))
    for row, credit in table.debtors(Category.BOND):
        if credit.spread_durations is not None:
            losses[row] = credit.shares @ spread_factors(issuer_kinds(credit), credit.steps, credit.spread_durations)
    return losses


def currency(table: ExposureTable) -> Array:
    """Returns the sum over the foreign currencies of the larger loss from a rise and from a fall (Art. 188)."""
    sheet, charge = table.sheet, np.zeros(1)
    for rate in sheet.market.currencies:
        size = currency_shock(rate.name.upper(), sheet.market.home or "")
        unsimulated = table.weighted([exposures.unsimulated_currency == rate.name for exposures in table.exposures])
        rise, fall = (
            _loss(sheet, EXCHANGE_RATE, shock_of(EXCHANGE_RATE, move, rate.name)) - move * unsimulated
            for move in (size, -size)
        )
        charge = charge + np.maximum(np.maximum(rise, fall), 0)
    return charge


def currency_shock(foreign: str, home: str) -> float:
    return PEGS.get(home, {}).get(foreign) or PEGS.get(foreign, {}).get(home) or CURRENCY
