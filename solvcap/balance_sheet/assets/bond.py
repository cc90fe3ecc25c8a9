"""Bonds, by their cash flows or by the distribution of their return."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows
from solvcap.balance_sheet.positions import Terms
from solvcap.balance_sheet.states import MarketState
from solvcap.distributions.base import Distribution
from solvcap.distributions.continuous import StudentT
from solvcap.market.data import Market
from solvcap.market.factors import Inputs, Risk
from solvcap.market.names import DEFAULTS


@dataclass(frozen=True)
class PoolDefault:
    """Vasicek's loss of a pool of many small issuers."""

    probability: float
    recovery: float
    correlation: float

    @property
    def varies_by_year(self) -> bool:
        return self.correlation > 0 and 0 < self.probability < 1 and self.recovery < 1

    def lost_share(self, score: Array) -> Array:
        shifted = special.ndtri(self.probability) + math.sqrt(self.correlation) * score
        return (1 - self.recovery) * special.ndtr(shifted / math.sqrt(1 - self.correlation))


@dataclass(frozen=True)
class _Bond(Terms):
    pool: PoolDefault | None

    def _surviving(self, state: MarketState) -> Array:
        if self.pool and state.moves(Risk.DEFAULT):
            return 1 - self.pool.lost_share(state.score(DEFAULTS, Risk.DEFAULT))
        return np.ones(1)

    @property
    def expected_default(self) -> float:
        return self.pool.probability * (1 - self.pool.recovery) if self.pool else 0.0

    @property
    def _pool_inputs(self) -> Inputs:
        return {DEFAULTS: Risk.DEFAULT} if self.pool else {}

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        return {DEFAULTS: "its pool's loss is certain"} if self.pool and not self.pool.varies_by_year else {}

    @property
    def idle_keys(self) -> Mapping[str, str]:
        if not self.pool or not self.pool.correlation or self.pool.varies_by_year:
            return {}
        reason = "with that probability and recovery the loss is the same in every year"
        return {"pool_default.correlation": f"{reason}. Correct them, or remove pool_default"}


@dataclass(frozen=True)
class CashFlowBond(_Bond):
    flows: CashFlows

    def value(self, state: MarketState) -> Array:
        worth = sum(state.worth(leg) * state.exchange_rate(leg.kind.currency) for leg in self.flows.legs)
        return worth * self._surviving(state)

    def inputs(self, market: Market) -> Inputs:
        return {**self.flows.inputs(market), **self._pool_inputs}

    def with_flows(self, flows: CashFlows) -> Terms:
        return replace(self, flows=flows)

    @property
    def cash_flows(self) -> CashFlows:
        return self.flows


@dataclass(frozen=True)
class RandomReturn(_Bond):
    driver: str
    distribution: Distribution

    def value(self, state: MarketState) -> Array:
        returns = self.distribution.at_score(state.score(self.driver, Risk.BOND_RETURN))
        return (1 + returns * state.elapsed) * self._surviving(state)

    def inputs(self, market: Market) -> Inputs:
        return {self.driver: Risk.BOND_RETURN, **self._pool_inputs}

    @property
    def tail_index(self) -> float:
        """Only a Student t return can lose without a light-tailed bound."""
        return self.distribution.df if isinstance(self.distribution, StudentT) else math.inf

    @property
    def idle_drivers(self) -> Mapping[str, str]:
        constant = {self.driver: "its return is a constant"} if self.distribution.is_constant else {}
        return {**super().idle_drivers, **constant}
