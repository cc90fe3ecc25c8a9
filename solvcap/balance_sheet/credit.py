"""Who owes a position."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import bond_payments
from solvcap.market.data import Curve


@dataclass(frozen=True, eq=False)
class Bonds:
    maturities: Array
    coupons: Array
    spreads: Array
    has_spread: Array

    def present_values(self, curve: Curve) -> Array:
        """(bonds, years), per unit of face value."""
        payments = bond_payments(self.maturities, self.coupons)
        years = np.arange(1.0, payments.shape[1] + 1)
        return payments * np.exp(-np.outer(self.spreads, years)) * curve.discount(years)

    def modified_durations(self, curve: Curve) -> Array:
        """For a rise in each one's own yields."""
        worth = self.present_values(curve)
        years = np.arange(1.0, worth.shape[1] + 1)
        return worth @ (years / (1 + curve.spot(years))) * np.exp(-self.spreads) / worth.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Credit:
    """A row for each holding."""

    shares: Array  # of the position's value
    steps: Array  # of credit quality, from 0 to 6
    sectors: Array
    issuers: Array  # blank where a holding is well spread
    currencies: Array  # blank for the home one
    bonds: Bonds | None = None  # where they have cash flows
    # The formula's row for each government bond whose issuer's country settles it, and a blank for the rest.
    treatments: Array | None = None

    @classmethod
    def of_one(cls, step: int, sector: str, issuer: str | None) -> "Credit":
        return cls(np.ones(1), np.array([step]), np.array([sector]), np.array([issuer or ""]), np.array([""]))

    def revalued(self, old: Curve, new: Curve, widening: Array, exchange_rates: Mapping[str, float]) -> "Credit":
        """`widening` is added to each holding's spread."""
        if self.bonds is None:
            return self
        bonds = replace(self.bonds, spreads=self.bonds.spreads + widening)
        values = self.shares * bonds.present_values(new).sum(axis=1) / self.bonds.present_values(old).sum(axis=1)
        for name, rate in exchange_rates.items():
            values[self.currencies == name] *= rate
        return replace(self, shares=values / values.sum() if values.any() else self.shares, bonds=bonds)
