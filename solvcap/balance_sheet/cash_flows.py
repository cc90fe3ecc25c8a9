"""Payments at year ends 1, 2, ..., as data. The curve is needed once, to turn a market value into amounts."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.market.data import Currency, Curve, Market
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import RATES, SLOPE, SPREADS


class Kind(NamedTuple):
    """What moves a leg, beside the curve."""

    has_spread: bool = False
    spread_volatility: float = 0.0
    currency: Currency | None = None
    is_government: bool = False


@dataclass(frozen=True)
class Leg:
    """Payments that move alike, per unit of their position's value today."""

    nominal: tuple[float, ...]
    # Less what each holding's spread takes until it is paid: counted from today, and from a year on.
    after_spreads: tuple[tuple[float, ...], tuple[float, ...]]
    kind: Kind

    @property
    def years(self) -> Array:
        return np.arange(1.0, len(self.nominal) + 1)

    @property
    def outlasts_the_year(self) -> bool:
        """The first payment is made before any yield can move it."""
        return any(self.nominal[1:])

    def present_values(self, curve: Curve) -> Array:
        return curve.discount(self.years) * self.after_spreads[0]


@dataclass(frozen=True)
class CashFlows:
    legs: tuple[Leg, ...]

    @classmethod
    def of_holdings(
        cls, payments: Array, values: Array, spreads: Array, curve: Curve, kinds: Mapping[Kind, Array]
    ) -> "CashFlows":
        """From (holdings, years) payments. Each holding's are scaled to its value. `kinds` part the rows."""
        years = np.arange(1.0, payments.shape[1] + 1)
        after_spreads = payments * np.exp(-np.outer(spreads, years))
        scales = values / values.sum() / (after_spreads @ curve.discount(years))
        legs = []
        for kind, is_own in kinds.items():
            own = scales * is_own
            rows = (own @ payments, own @ after_spreads, (own * np.exp(spreads)) @ after_spreads)
            nominal, today, in_a_year = (tuple(row.tolist()) for row in rows)
            legs.append(Leg(nominal, (today, in_a_year), kind))
        return cls(tuple(legs))

    @classmethod
    def of_payout(cls, payout: Sequence[float], curve: Curve) -> "CashFlows":
        return cls.of_holdings(np.array([payout]), np.ones(1), np.zeros(1), curve, {Kind(): np.ones(1)})

    @property
    def nominal(self) -> Array:
        return np.sum(list(zip_longest(*(leg.nominal for leg in self.legs), fillvalue=0.0)), axis=1)

    def aged(self, years: int, curve: Curve) -> "CashFlows | None":
        """What is left after so many years, per unit of its value on this curve."""
        legs = []
        for leg in self.legs:
            today, in_a_year = (np.array(own[years:]) for own in leg.after_spreads)
            if today.any():
                grown = np.divide(in_a_year, today, out=np.ones_like(today), where=today != 0) ** years
                legs.append((leg.kind, np.array([leg.nominal[years:], today * grown, in_a_year * grown])))
        total = sum(rows[1] @ curve.discount(np.arange(1.0, rows.shape[1] + 1)) for _, rows in legs)
        scaled = ((kind, [tuple(row) for row in (rows / total).tolist()]) for kind, rows in legs)
        return CashFlows(tuple(Leg(rows[0], (rows[1], rows[2]), kind) for kind, rows in scaled)) if legs else None

    def inputs(self, market: Market) -> Inputs:
        inputs: dict[Hashable, Risk] = {}
        later = [leg for leg in self.legs if leg.outlasts_the_year]
        if later and market.volatilities.rates:
            inputs[RATES] = Risk.INTEREST_RATE
        if later and market.volatilities.slope:
            inputs[SLOPE] = Risk.INTEREST_RATE
        if any(leg.kind.spread_volatility for leg in later):
            inputs[SPREADS] = Risk.SPREAD
        currencies = (leg.kind.currency for leg in self.legs if leg.kind.currency and leg.kind.currency.volatility)
        return inputs | {currency.name: Risk.CURRENCY for currency in currencies}

    def currency_shares(self, curve: Curve) -> dict[str, float]:
        shares: dict[str, float] = {}
        for leg in self.legs:
            if leg.kind.currency:
                shares[leg.kind.currency.name] = shares.get(leg.kind.currency.name, 0.0) + float(
                    leg.present_values(curve).sum()
                )
        return shares

    def duration(self, curve: Curve) -> float:
        """Macaulay's, on the curve."""
        return float(sum(leg.years @ leg.present_values(curve) for leg in self.legs))

    def modified_duration(self, curve: Curve) -> float:
        """The share of today's value that is lost per unit of a rise in all spot rates: Σ share · t / (1 + r(t))."""
        return float(sum(leg.years / (1 + curve.spot(leg.years)) @ leg.present_values(curve) for leg in self.legs))


def bond_payments(maturities: Array, coupons: Array) -> Array:
    """(bonds, years), per unit of face value. A maturity between two year ends is split between them."""
    years = np.arange(1, np.ceil(maturities.max()) + 1)
    outstanding = np.clip(np.maximum(maturities, 1)[:, None] - (years - 1), 0, 1)
    return coupons[:, None] * outstanding - np.diff(outstanding, axis=1, append=0)
