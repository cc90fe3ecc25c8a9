"""Instruments that consist of dated payments."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from solvcap.arrays import Array, share
from solvcap.instruments.base import Category, Credit, Exposures, Instrument
from solvcap.market.factors import (
    CLAIMS_INFLATION,
    CREDIT_SPREADS,
    CURVE_SLOPE,
    GOVERNMENT_SPREADS,
    INTEREST_RATES,
    RiskFactor,
)
from solvcap.market.legs import Leg
from solvcap.market.names import INFLATION, RATES, SLOPE, SPREADS
from solvcap.market.state import MarketState


@dataclass(frozen=True, eq=False, kw_only=True)
class CashFlowInstrument(Instrument):
    """A subclass gives its `legs` and `exposures`, from which its value, its ageing and its risk factors follow.

    `age` is the number of years for which the plan has held it.
    """

    age: int = 0

    @abstractmethod
    def legs(self, state: MarketState) -> Iterable[Leg]:
        """Returns all its payments as they are expected in this state, timed from the day on which its age was 0."""

    def local_cash_flows(self, state: MarketState) -> list[Leg]:
        return list(filter(None, (leg.after(self.age) for leg in self.legs(state))))

    def local_value(self, state: MarketState) -> Array:
        return _present_value(self.local_cash_flows(state), state)

    def age_one_year(self, state: MarketState) -> tuple[Array, Self]:
        """This reads the year's payments from `legs`. An instrument whose legs leave out past ones must override it."""
        aged = replace(self, age=self.age + 1)
        paid = (leg.after(self.age, aged.age, seen_from=aged.age) for leg in aged.legs(state))
        return _present_value(filter(None, paid), state), aged

    def exposures_as_a_bond(self, credit: Credit, state: MarketState) -> Exposures:
        """Returns those of one debtor's bond, whose spread duration is Σ t / (1 + yield) × present value / price."""
        price = spread_weight = duration_weight = 0.0
        for leg in self.local_cash_flows(state):
            # An aged instrument may have other amounts on each path of a plan.
            values = leg.present_values(state).mean(axis=1)
            spreads = leg.spreads + state.widening(leg.kind.has_spread, leg.kind.is_government)
            price += values.sum()
            spread_weight += (values * spreads).sum()
            duration_weight += values @ (leg.times * np.exp(-spreads) / (1 + state.spot(leg.times)[:, 0]))
        spread, duration = share(np.array([[spread_weight], [duration_weight]]), price)
        return Exposures(Category.BOND, replace(credit, spreads=spread, spread_durations=duration))

    def local_factors(self, state: MarketState) -> Iterator[RiskFactor]:
        """A payment within the coming year feels a shock today, but is made before that year's yields are known."""
        legs, volatilities = self.local_cash_flows(state), state.market.volatilities
        later = [leg for leg in legs if leg.times[-1] > 1]
        if legs:
            yield RiskFactor(INTEREST_RATES, RATES, volatilities.rates * bool(later))
            yield RiskFactor(CURVE_SLOPE, SLOPE, volatilities.slope * bool(later))
        for leg in legs:
            if leg.kind.has_spread:
                yield RiskFactor(CREDIT_SPREADS, SPREADS, state.spread_volatility(leg.kind) * (leg.times[-1] > 1))
            elif np.count_nonzero(leg.spreads):
                raise TypeError(f"A leg of {type(self).__name__} has a spread that nothing moves; make it WITH_SPREAD.")
            if leg.kind.is_government:
                yield RiskFactor(GOVERNMENT_SPREADS, GOVERNMENT_SPREADS.key)
            if leg.kind.inflation_sensitivity:
                yield claims_inflation(state, leg.kind.inflation_sensitivity)
        yield from filter(None, (leg.currency for leg in legs))


def claims_inflation(state: MarketState, sensitivity: float) -> RiskFactor:
    """Returns the factor that moves a payment which is always a year away."""
    volatility = sensitivity * state.market.volatilities.inflation
    return RiskFactor(CLAIMS_INFLATION, INFLATION, volatility, sensitivity=sensitivity)


def _present_value(legs: Iterable[Leg], state: MarketState) -> Array:
    values = [leg.present_value(state) for leg in legs]
    return reduce(np.add, values) if values else np.zeros(1)
