"""Equity, property, spread and currency risk (Art. 168 to 180, and 188)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.credit import Credit
from solvcap.balance_sheet.positions import UNRATED, Category
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.data import Market
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.amounts import Amounts
from solvcap.solvency_ii.rules import Rules


class EquityClass(NamedTuple):
    fall: float
    adjustment_share: float  # how much of the symmetric adjustment is added
    is_type_1: bool


UNTYPED = ("strategic", "long_term")  # which can be of either type, and are taken as of the first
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
    """Before its limits, from an equity index and its mean over 36 months."""
    return (index / mean - 1 - 0.08) / 2


def limited(adjustment: float | None, rules: Rules) -> float:
    return float(np.clip(adjustment or 0, -rules.most_symmetric_adjustment, rules.most_symmetric_adjustment))


def held(sheet: Sheet, amounts: Amounts, *categories: Category) -> Array:
    return np.array([asset.classification.category in categories for asset in sheet.assets], float) @ amounts.assets


def equity(sheet: Sheet, amounts: Amounts, adjustment: float, *, untyped_are_type_2: bool = False) -> Array:
    falls = np.zeros((2, len(sheet.assets)))
    for index, asset in enumerate(sheet.assets):
        if name := asset.classification.equity_class:
            kind = EQUITY[f"{name}_type_2" if untyped_are_type_2 and name in UNTYPED else name]
            falls[0 if kind.is_type_1 else 1, index] = kind.fall + kind.adjustment_share * adjustment
    first, second = falls @ amounts.assets
    return np.sqrt(first**2 + second**2 + 2 * BETWEEN_EQUITY_TYPES * first * second)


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
    """The assets with bonds that are exempt as a member state's, but are rated as no member state is."""
    credits = ((asset.name, asset.classification.credit) for asset in sheet.assets if asset.value)
    return [
        name
        for name, credit in credits
        if credit and np.isin(credit.steps[issuer_kinds(credit) == MEMBER_STATE], BELOW_INVESTMENT_GRADE).any()
    ]


def spread_factors(kinds: Array, steps: Array, durations: Array) -> Array:
    """Of each bond, by its modified duration."""
    factors, durations = np.zeros(len(kinds)), np.maximum(durations, 1)
    present = set(zip(kinds.tolist(), steps.tolist(), strict=True))
    for row in parameters.rows("spread"):  # by rising duration, so that the last row that applies stands
        step = UNRATED if row["credit_quality_step"] == "unrated" else int(row["credit_quality_step"])
        if (row["issuer"], step) not in present:
            continue
        beyond = durations - float(row["duration_above"])
        applies = (kinds == row["issuer"]) & (steps == step) & (beyond > 0)
        factors[applies] = float(row["a"]) + float(row["b"]) * beyond[applies]
    return np.minimum(factors, 1)


def spread_losses(sheet: Sheet) -> Array:
    """Per unit of each asset."""

    def factor(credit: Credit | None) -> float:
        if credit is None or credit.bonds is None:
            return 0.0
        durations = credit.bonds.modified_durations(sheet.market.curve)
        return float(credit.shares @ spread_factors(issuer_kinds(credit), credit.steps, durations))

    return np.array([factor(asset.classification.credit) for asset in sheet.assets])


def currency(sheet: Sheet, amounts: Amounts) -> Array:
    market = sheet.market
    held = _in_currencies([asset.terms.currency_shares(market) for asset in sheet.assets], market)
    owed = _in_currencies([{line.currency: 1.0} if line.currency else {} for line in sheet.lines], market)
    net = held @ amounts.assets - owed @ (amounts.reserves + amounts.provisions)
    shocks = [currency_shock(item.name.upper(), market.home or "") for item in market.currencies]
    return np.array(shocks) @ np.abs(net)


def currency_shock(foreign: str, home: str) -> float:
    return PEGS.get(home, {}).get(foreign) or PEGS.get(foreign, {}).get(home) or CURRENCY


def _in_currencies(shares: Sequence[Mapping[str, float]], market: Market) -> Array:
    """(currencies, positions), from each position's shares."""
    table = [own.get(item.name, 0.0) for item in market.currencies for own in shares]
    return np.reshape(table, (len(market.currencies), len(shares)))
