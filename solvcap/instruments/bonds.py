"""Bonds, given by their coupons and maturities or by the distribution of their return."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from solvcap.arrays import Array, padded_sum, share
from solvcap.distributions.base import Distribution
from solvcap.distributions.continuous import StudentT
from solvcap.instruments.base import Category, Credit, Exposures, Instrument, remembered
from solvcap.instruments.cash_flows import CashFlowInstrument
from solvcap.market.factors import BOND_RETURN, POOL_DEFAULTS, RiskFactor
from solvcap.market.legs import Leg
from solvcap.market.names import DEFAULTS
from solvcap.market.state import MarketState, PaymentKind
from solvcap.memo import ComparedByValue

DEFAULT_FACTOR = RiskFactor(POOL_DEFAULTS, DEFAULTS, is_always_drawn=True)
SAME_DAY = 1e-6  # Payments that are fewer years apart are one payment.
# Years are counted as 365.25 days, so an anniversary of the valuation date misses a whole year by less than this.
LEAP_DAY = 0.0025
KEPT_VALUATIONS = 32
BONDS_A_BLOCK = 2000  # Their payments stay in the processor's cache.

# A portfolio's bonds are split into legs by how their values move, and by their currency.
LegKind = tuple[PaymentKind, RiskFactor | None]


@dataclass(frozen=True, eq=False)
class BondTerms(ComparedByValue):
    """Some bonds, each of which pays its coupon at its maturity and at every whole number of years before that."""

    maturities: Array
    coupons: Array
    spreads: Array

    def payments(self, chosen: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yields each payment's bond, its time in years and its amount for a face of 1, a block of bonds at a time."""
        for start in range(0, len(chosen), BONDS_A_BLOCK):
            block = chosen[start : start + BONDS_A_BLOCK]
            maturities, whole = self.maturities[block], np.round(self.maturities[block])
            maturities = np.where(np.abs(maturities - whole) < LEAP_DAY * (whole > 0), whole, maturities)
            counts = np.ceil(np.maximum(maturities, 0)).astype(int)
            bonds = np.repeat(block, counts)
            years_left = np.repeat(np.cumsum(counts) - 1, counts) - np.arange(len(bonds))
            yield bonds, np.repeat(maturities, counts) - years_left, self.coupons[bonds] + (years_left == 0)

    def prices_and_durations(self, state: MarketState) -> tuple[Array, Array]:
        """Returns each bond's price for a face value of 1, and its modified duration for a rise in its own yields."""
        prices, falls = np.zeros((2, len(self.maturities)))
        for bonds, times, amounts in self.payments(np.arange(len(prices))):
            discount = state.discount(times)[:, 0]
            values = amounts * discount * np.exp(-self.spreads[bonds] * times)
            prices += np.bincount(bonds, values, len(prices))
            falls += np.bincount(bonds, values * times * np.exp(np.log(discount) / times), len(prices))
        return prices, share(falls * np.exp(-self.spreads), prices)


_prices_and_durations = lru_cache(KEPT_VALUATIONS)(BondTerms.prices_and_durations)


@dataclass(frozen=True)
class PoolDefault:
    """The yearly loss of a pool of many small issuers, in the model of Vasicek (2002)."""

    probability: float
    recovery: float
    correlation: float

    @property
    def varies_by_year(self) -> bool:
        return self.correlation > 0 and 0 < self.probability < 1 and self.recovery < 1

    def lost_share(self, score: Array) -> Array:
        """Returns (1 - recovery) Φ((Φ⁻¹(probability) + √correlation Z) / √(1 - correlation))."""
        shifted = special.ndtri(self.probability) + math.sqrt(self.correlation) * score
        return (1 - self.recovery) * special.ndtr(shifted / math.sqrt(1 - self.correlation))


@dataclass(frozen=True, eq=False, kw_only=True)
class _Defaultable(Instrument):
    """`surviving` is the share that past defaults have left."""

    credit: Credit
    pool: PoolDefault | None = None
    surviving: Array | float = 1.0

    def _after_defaults(self, state: MarketState) -> Self:
        if self.pool is None or (score := state.score(DEFAULT_FACTOR)) is None:
            return self
        return replace(self, surviving=self.surviving * (1 - self.pool.lost_share(score)))

    @property
    def _pool_factors(self) -> list[RiskFactor]:
        return [DEFAULT_FACTOR] if self.pool else []

    @property
    def expected_default(self) -> float:
        return self.pool.probability * (1 - self.pool.recovery) if self.pool else 0.0

    @property
    def unused_drivers(self) -> Mapping[str, str]:
        return {DEFAULTS: "its pool's loss is certain"} if self.pool and not self.pool.varies_by_year else {}

    @property
    def unused_keys(self) -> Mapping[str, str]:
        if not self.pool or not self.pool.correlation or self.pool.varies_by_year:
            return {}
        reason = "with that probability and recovery the loss is the same in every year"
        return {"pool_default.correlation": f"{reason}. Correct them, or remove pool_default"}


@dataclass(frozen=True, eq=False, kw_only=True)
class ReturnBond(_Defaultable):
    """A bond that is worth 1 today, and whose yearly return has a given distribution."""

    driver: str
    returns: Distribution
    price: Array | float = 1.0

    @property
    def _factor(self) -> RiskFactor:
        return RiskFactor(BOND_RETURN, self.driver, is_always_drawn=True)

    def local_value(self, state: MarketState) -> Array:
        return np.atleast_1d(self.price * self.surviving)

    def age_one_year(self, state: MarketState) -> tuple[Array, Self]:
        score = state.score(self._factor)
        price = self.price * (1 + self.returns.at_score(np.zeros(1) if score is None else score))
        return np.zeros(1), replace(self._after_defaults(state), price=price)

    def local_factors(self, state: MarketState) -> list[RiskFactor]:
        return [self._factor, *self._pool_factors]

    def exposures(self, state: MarketState) -> Exposures:
        return Exposures(Category.BOND, self.credit)

    @property
    def tail_index(self) -> float:
        """Only a Student t return can lose without a light-tailed bound."""
        return self.returns.df if isinstance(self.returns, StudentT) else math.inf

    @property
    def unused_drivers(self) -> Mapping[str, str]:
        constant = {self.driver: "its return is a constant"} if self.returns.is_constant else {}
        return {**super().unused_drivers, **constant}


@dataclass(frozen=True, eq=False, kw_only=True)
class BondPortfolio(_Defaultable, CashFlowInstrument):
    """One or many fixed-coupon bonds, which together are worth 1 today. `pooled` holds their payments as legs."""

    terms: BondTerms
    faces: Array
    has_spread: Array
    pooled: tuple[Leg, ...]

    @classmethod
    def priced(
        cls,
        terms: BondTerms,
        credit: Credit,
        kinds: Mapping[LegKind, Array],
        pool: PoolDefault | None,
        today: MarketState,
    ) -> Self:
        """Scales each bond's payments to its share of the value. `kinds` marks the bonds of each leg."""
        faces = credit.shares / _prices_and_durations(terms, today)[0]
        legs = [
            Leg(*_pooled(terms, faces * is_member, today), kind, currency)
            for (kind, currency), is_member in kinds.items()
            if (faces * is_member).any()
        ]
        has_spread = np.any([is_member & kind.has_spread for (kind, _), is_member in kinds.items()], axis=0)
        return cls(terms=terms, faces=faces, has_spread=has_spread, pooled=tuple(legs), credit=credit, pool=pool)

    def legs(self, state: MarketState) -> Iterable[Leg]:
        return [replace(leg, scale=self.surviving) for leg in self.pooled] if self.pool else self.pooled

    def age_one_year(self, state: MarketState) -> tuple[Array, Self]:
        return CashFlowInstrument.age_one_year(self._after_defaults(state), state)

    def local_factors(self, state: MarketState) -> Iterator[RiskFactor]:
        yield from super().local_factors(state)
        yield from self._pool_factors

    @remembered
    def exposures(self, state: MarketState) -> Exposures:
        """Each bond has the share of the value and the duration that its age and the state give it."""
        credit, terms = self.credit, self.terms
        if self.age or state.shock.moves:
            widening = state.widening(self.has_spread, credit.sectors == "government")
            terms = BondTerms(terms.maturities - self.age, terms.coupons, terms.spreads + widening)
        prices, durations = _prices_and_durations(terms, state)
        values = self.faces * prices
        for rate in state.market.currencies if state.shock.moves else ():
            values[credit.currencies == rate.name.upper()] *= state.level(rate)
        shares = share(values, values.sum())
        return Exposures(
            Category.BOND, replace(credit, shares=shares, spreads=terms.spreads, spread_durations=durations)
        )

    def payments_by_year(self, state: MarketState) -> Array:
        """Pooled amounts keep the value of bonds with unlike spreads, and so are not quite their nominal sum."""
        if self.age or state.shock.moves or not np.ptp(self.terms.spreads):
            return super().payments_by_year(state)
        blocks = self.terms.payments(np.arange(len(self.faces)))
        return padded_sum(
            *(
                np.bincount(np.ceil(times).astype(int), amounts * self.faces[bonds])[1:]
                for bonds, times, amounts in blocks
            )
        )

    def holding_values(self, state: MarketState, spreads: Array) -> Array:
        """Returns the value of each bond in a unit of the portfolio, if they had these spreads."""
        return self.faces * _prices_and_durations(replace(self.terms, spreads=spreads), state)[0]


def _pooled(terms: BondTerms, faces: Array, today: MarketState) -> tuple[Array, Array, Array]:
    """Returns at most two payments in each year, with their times and spreads, that stand for all of that year's.

    They are the nodes of Gauss's quadrature, so they keep the first four moments of the true times. A year with one
    or two dates keeps those very dates, and a hundred thousand bonds cost no more to simulate than a few.
    """
    sums = np.zeros((6, math.ceil(terms.maturities.max()) + 1))
    for bonds, times, amounts in terms.payments(np.flatnonzero(faces)):
        year_ends, spreads = np.ceil(times).astype(int), terms.spreads[bonds]
        values = amounts * faces[bonds] * np.exp(-spreads * times) * today.discount(times)[:, 0]
        gaps, growths = times - year_ends, np.expm1(spreads)
        for row, term in zip(sums, (1, gaps, gaps * gaps, gaps * gaps * gaps, growths, gaps * growths), strict=True):
            row += np.bincount(year_ends, values * term, len(row))
    years = np.flatnonzero(sums[0])
    totals = sums[0, years]
    gap, square, cube, growth, product = sums[1:, years] / totals
    centre, variance = years + gap, square - gap**2
    is_spread = variance > SAME_DAY**2
    skew = share(cube - 3 * gap * variance - gap**3, 2 * variance * is_spread)
    offsets = skew[:, None] + np.sqrt(skew**2 + variance * is_spread)[:, None] * [-1, 1]
    upper = share(-offsets[:, 0], offsets[:, 1] - offsets[:, 0], 1.0)
    parts = np.column_stack([1 - upper, upper])
    # The spreads follow their regression on the time, and so keep the value that the payments will have in a year.
    slope = share(product - gap * growth, variance * is_spread)
    pooled_spreads = np.log1p(growth[:, None] + slope[:, None] * offsets).ravel()
    nodes = np.clip(centre[:, None] + offsets, years[:, None] - 1 + SAME_DAY, years[:, None]).ravel()
    nodes, is_paid = np.round(nodes, 12), parts.ravel() > 0
    pooled_amounts = (totals[:, None] * parts).ravel() * np.exp(pooled_spreads * nodes) / today.discount(nodes)[:, 0]
    return nodes[is_paid], pooled_amounts[is_paid], pooled_spreads[is_paid]
