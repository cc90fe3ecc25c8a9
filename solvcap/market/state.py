"""The state of the market, which is the one place where payments are discounted.

One class serves today, a stress, a shock of the standard formula, a simulated year end and any year of the plan. Its
arrays have the scenarios along their last axis, whose length is 1 wherever nothing random has happened.
"""

import math
from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from solvcap.arrays import Array
from solvcap.market.data import Market
from solvcap.market.factors import (
    ALL_RISKS,
    CLAIMS_INFLATION,
    CREDIT_SPREADS,
    GOVERNMENT_SPREADS,
    INTEREST_RATES,
    Risk,
    RiskFactor,
)
from solvcap.market.names import INFLATION, RATES, SLOPE, SPREADS
from solvcap.market.shocks import Shock
from solvcap.memo import ComparedByValue

SLOPE_DECAY_YEARS = 5

# It turns (maturities, 1) years and (maturities, n) spot rates into shocked spot rates, and must be hashable.
CurveShock = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class YearScores:
    """The standard normal scores of one year. Risks that are not `moving`, and drivers not `drawn`, stand still."""

    scores: Mapping[Hashable, Array]
    moving: frozenset[Risk] = ALL_RISKS
    drawn: Container[Hashable] | None = None

    def of(self, driver: str, risk: Risk) -> Array | None:
        is_drawn = risk in self.moving and (self.drawn is None or driver in self.drawn)
        return self.scores[driver] if is_drawn else None


STILL_YEAR = YearScores({}, frozenset())


class PaymentKind(NamedTuple):
    """What moves a payment's value, beside the risk-free curve. A spread's volatility is by default the market's."""

    has_spread: bool = False
    spread_volatility: float | None = None
    is_government: bool = False
    inflation_sensitivity: float = 0.0


RISK_FREE, WITH_SPREAD = PaymentKind(), PaymentKind(has_spread=True)


@dataclass(frozen=True, eq=False)
class MarketState(ComparedByValue):
    """Today's `market`, then an instant `shock`, then some `years`, and last a shock to the spot rates of that date."""

    market: Market = field(default_factory=Market)
    shock: Shock = field(default_factory=Shock)
    years: tuple[YearScores, ...] = ()
    curve_shock: CurveShock | None = None

    def _identity(self) -> Hashable:
        return self.market, self.shock, self.years, self.curve_shock

    @property
    def time(self) -> int:
        """The state's date, in years from today."""
        return len(self.years)

    def a_year_on(self, scores: YearScores = STILL_YEAR) -> "MarketState":
        """Returns the same object for the same scores while it is in use, so that its values are worked out once."""
        later = vars(self).setdefault("_later", WeakValueDictionary())
        return later.setdefault(scores, replace(self, years=(*self.years, scores)))

    @property
    def central(self) -> "MarketState":
        """The state at the same date if no year had brought a surprise."""
        return self._variant(years=(STILL_YEAR,) * self.time) if self.years else self

    def shocked(self, shock: Shock) -> "MarketState":
        """Returns the state with a further shock. A shift, as of rates or spreads, counts as having come today."""
        return self._variant(shock=self.shock + shock)

    def with_curve_shock(self, curve_shock: CurveShock) -> "MarketState":
        state = self._variant(curve_shock=curve_shock)
        vars(state)["_tables"] = self._tables
        return state

    def free_memory(self) -> None:
        """Drops the tables and the shocked states that it has kept, and with those the values that were had in them."""
        self._tables.clear()
        vars(self).pop("_variants", None)

    def level(self, factor: RiskFactor | None) -> Array:
        """Returns the factor's level over today's, or 1 for no factor."""
        if factor is None:
            return np.ones(1)
        if (level := self._tables.get(factor)) is None:
            years = self.years if factor.volatility else ()
            scores = [score for year in years if (score := year.of(factor.name, factor.type.risk)) is not None]
            certain = factor.drift * self.time - len(scores) * factor.volatility**2 / 2
            level = self._tables[factor] = np.exp(factor.volatility * sum(scores, np.zeros(1)) + certain)
        return level if (multiplier := self.shock.multiplier(factor)) == 1 else multiplier * level

    def score(self, factor: RiskFactor) -> Array | None:
        """Returns the factor's score in the year that has just ended, or None if it stood still."""
        return self.years[-1].of(factor.name, factor.type.risk)

    def widening(self, has_spread: Any, is_government: Any) -> Any:
        """Returns what the shock has added to the spread of a bond, or to those of an array of bonds."""
        usual = self.shock.shift(CREDIT_SPREADS) * has_spread
        if GOVERNMENT_SPREADS not in self.shock.types:
            return usual
        return is_government * self.shock.shift(GOVERNMENT_SPREADS) + (1 - is_government) * usual

    def spread_volatility(self, kind: PaymentKind) -> float:
        volatility = self.market.volatilities.spreads if kind.spread_volatility is None else kind.spread_volatility
        return volatility * kind.has_spread

    def discount(self, times: Array, kind: PaymentKind = RISK_FREE) -> Array:
        """Returns the (times, n) values of payments of 1, due so many years from the state's date.

        A time from -1 to 0 is that of a payment within the last year, which has been reinvested on the terms that
        held when the year began. A payment that follows inflation is 1 at the prices that were expected today.
        """
        widening = self.widening(kind.has_spread, kind.is_government)
        is_inflated = self.shock.shift(CLAIMS_INFLATION) or (self.years and self.market.volatilities.inflation)
        volatility = self.spread_volatility(kind) if self.years else 0.0
        terms = widening, volatility, kind.inflation_sensitivity * bool(is_inflated)
        factors = self._tabulated(terms, lambda times: np.exp(self._log_discount(times, *terms)), times)
        return factors * self._tabulated(self.curve_shock, self._shock_ratio, times) if self.curve_shock else factors

    def spot(self, times: Array) -> Array:
        """Returns the (times, n) annually compounded risk-free rates for maturities above zero."""
        rates = self._unshocked_spot(times)
        return self.curve_shock(times[:, None], rates) if self.curve_shock else rates

    def inflation(self, times: Array, sensitivity: float) -> Array:
        """Returns the (times, n) sizes of payments that follow inflation, over those that were expected today."""
        return self.discount(times, PaymentKind(inflation_sensitivity=sensitivity)) / self.discount(times)

    def _unshocked_spot(self, times: Array) -> Array:
        def rates(times: Array) -> Array:
            return np.expm1(-self._log_discount(times, 0.0, 0.0, 0.0) / np.where(times, times, 1)[:, None])

        return self._tabulated("spot", rates, times)

    def _shock_ratio(self, times: Array) -> Array:
        return np.exp(times[:, None] * np.log((1 + self._unshocked_spot(times)) / (1 + self.spot(times))))

    def _log_discount(self, times: Array, widening: float, spread_volatility: float, sensitivity: float) -> Array:
        """Returns log(P(k + t) / P(k)) at the state's date k, and what spreads, inflation and each year have added."""
        dates = np.append(times + self.time, self.time)
        today = -dates * np.log1p(self.market.curve.spot(dates) + self.shock.shift(INTEREST_RATES))
        certain = today[:-1] - today[-1] - widening * times
        certain += dates[:-1] * math.log1p(sensitivity * self.shock.shift(CLAIMS_INFLATION))
        loadings, scores = [], []
        for years_since, year in enumerate(reversed(self.years)):
            moves = self._loadings(times, years_since, spread_volatility, sensitivity) if year.moving else ()
            for driver, risk, loading, variance in moves:
                if loading.any() and (score := year.of(driver, risk)) is not None:
                    loadings.append(loading)
                    scores.append(score)
                    certain -= variance / 2
        if not scores:
            return certain[:, None]
        exponents = np.column_stack(loadings) @ np.array(scores)
        return np.add(exponents, certain[:, None], out=exponents)

    def _loadings(
        self, times: Array, years_since: int, spread_volatility: float, sensitivity: float
    ) -> Iterator[tuple[str, Risk, Array, Array]]:
        """Yields each driver's loading a in one past year, in which it multiplied a value by exp(a Z - a² / 2).

        Every payment thus keeps its forward value on average, as in the model of Heath, Jarrow and Morton (1992).
        Rates load -s t on a payment that is t years off at that year's end, and the slope -s t exp(-t / 5).
        """
        volatilities, left = self.market.volatilities, np.maximum(np.append(times, 0) + years_since, 0)
        for driver, volatility, decay in ((RATES, volatilities.rates, 0), (SLOPE, volatilities.slope, 1)):
            if volatility:  # The last entry is the state's own date, relative to which the payments are valued.
                loading = -volatility * left * np.exp(-decay * left / SLOPE_DECAY_YEARS)
                yield driver, Risk.INTEREST_RATE, loading[:-1] - loading[-1], loading[:-1] ** 2 - loading[-1] ** 2
        if spread_volatility:
            loading = -spread_volatility * (times if years_since else left[:-1])
            yield SPREADS, Risk.SPREAD, loading, (spread_volatility * left[:-1]) ** 2
        if sensitivity:
            loading = sensitivity * volatilities.inflation * (times + years_since + 1)
            yield INFLATION, Risk.INFLATION, loading, loading**2

    def _tabulated(self, key: Hashable, function: Callable[[Array], Array], times: Array) -> Array:
        """Returns a function of times. Most payments fall on year ends, so its values there are kept and shared."""
        first, last = (int(times[0]), int(times[-1])) if len(times) else (-1, -1)
        if first < 0 or last - first + 1 != len(times) or times.tolist() != [*range(first, last + 1)]:
            return function(times)
        if (table := self._tables.get(key)) is None:
            table = self._tables[key] = function(np.arange(last + 1.0))
        elif len(table) <= last:
            rows = function(np.arange(len(table), last + 1.0))
            table = self._tables[key] = np.vstack([np.broadcast_to(table, (len(table), rows.shape[1])), rows])
        return table[first : last + 1]

    @cached_property
    def _tables(self) -> dict[Hashable, Array]:
        return {}

    def _variant(self, **changes: Any) -> "MarketState":
        """Returns the same object for the same changes, since instruments remember their values only while it lives."""
        variants, key = vars(self).setdefault("_variants", {}), tuple(changes.items())
        if key not in variants:
            variants[key] = replace(self, **changes)
        return variants[key]
