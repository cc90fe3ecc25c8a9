"""Volatilities and correlations that move nothing: the user believes that a risk is in the capital, and it is not.

A holding of 0 still counts as moved, since a what-if or the optimiser may buy it.
"""

from collections.abc import Iterator

import numpy as np

from solvcap.balance_sheet.assets import CashFlowBond, LognormalAsset, PoolDefault, RandomReturn
from solvcap.balance_sheet.market import CashFlows
from solvcap.balance_sheet.sheet import Sheet
from solvcap.distributions.base import Distribution
from solvcap.inputs.portfolio import Portfolio

FAR_SCORES = np.array([-8.0, 8.0])  # a distribution that is the same at both is a constant
VOLATILITY_KEYS = {"rates": "rate_volatility", "slope": "slope_volatility", "spreads": "spread_volatility"}
NO_FLOWS = "no bond or reserve has a payment after the first year"
NO_SPREADS = "no bond with a spread has a payment after the first year"


def idle_inputs(portfolio: Portfolio) -> Iterator[str]:
    sheet, copula = portfolio.sheet, portfolio.copula
    unexposed = _unexposed_market_drivers(sheet)
    for driver, reason in unexposed.items():
        if getattr(sheet.market.volatilities, driver):
            fix = "bonds a spread, or holdings a column of spreads"
            if driver != "spreads":
                fix = "bonds a maturity and coupon or holdings, and reserves a payout"
            yield f"market.{VOLATILITY_KEYS[driver]} moves nothing: {reason}. Give {fix}; or remove it."
    for asset in sheet.assets:
        pool = getattr(asset.unit_loss, "default", None)
        if pool and pool.correlation and not _varies_by_year(pool):
            yield (
                f"assets.{asset.name}.pool_default.correlation moves nothing: with that probability and recovery the "
                "loss is the same in every year. Correct them, or remove pool_default."
            )
    for line in sheet.lines:
        if line.reserve and line.reserve.unit_loss.cv and not line.reserve.value:
            yield f"lines.{line.name}.reserve.cv moves nothing: the reserve is 0. Give it a value, or remove it."

    reasons = dict(_constant_factors(portfolio) if portfolio.spec.model else _idle_drivers(sheet, unexposed))
    correlated = {name for first, second, correlation in copula.correlations if correlation for name in (first, second)}
    for driver in copula.drivers:
        if driver in reasons and (copula.df or driver in correlated):
            yield (
                f"dependence: the driver '{driver}' moves nothing, so neither do its correlations: {reasons[driver]}. "
                "Add that risk, or remove the driver."
            )


def _unexposed_market_drivers(sheet: Sheet) -> dict[str, str]:
    """Those that would move nothing at any volatility. The first year's payment is made before a shock can touch it."""
    flows: list[CashFlows] = [a.unit_loss.flows for a in sheet.assets if isinstance(a.unit_loss, CashFlowBond)]
    flows += [line.reserve.unit_loss.flows for line in sheet.lines if line.reserve and line.reserve.unit_loss.flows]
    reasons: dict[str, str] = {}
    if not any(any(item.at_horizon[1:]) for item in flows):
        reasons |= {"rates": NO_FLOWS, "slope": NO_FLOWS}
    if not any(any(item.with_spread[1:]) for item in flows):
        reasons["spreads"] = NO_SPREADS
    return reasons


def _idle_drivers(sheet: Sheet, unexposed: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each with the reason."""
    for driver, key in VOLATILITY_KEYS.items():
        if driver in unexposed:
            yield driver, unexposed[driver]
        elif not getattr(sheet.market.volatilities, driver):
            yield driver, f"market.{key} is 0 or left out"
    pools = [getattr(asset.unit_loss, "default", None) for asset in sheet.assets]
    if not any(_varies_by_year(pool) for pool in pools if pool):
        yield "defaults", "no bond has a pool_default whose loss varies"
    for asset in sheet.assets:
        if isinstance(asset.unit_loss, LognormalAsset) and not asset.unit_loss.volatility:
            yield asset.name, "its volatility is 0"
        elif isinstance(asset.unit_loss, RandomReturn) and _is_constant(asset.unit_loss.distribution):
            yield asset.name, "its return is a constant"
    for line in sheet.lines:
        if line.attritional and _is_constant(line.attritional):
            yield f"{line.name}.attritional", "those claims are a constant"
        if line.collective is None or _is_constant(line.collective.frequency):
            yield f"{line.name}.frequency", "the number of claims is a constant"
        if line.reserve and not line.reserve.unit_loss.cv:
            yield f"{line.name}.reserve", "its cv is 0 or left out"


def _constant_factors(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    assert portfolio.spec.model
    for name, factor in portfolio.spec.model.factors.items():
        if _is_constant(factor.build()):
            yield name, "that factor is a constant"


def _varies_by_year(pool: PoolDefault) -> bool:
    return pool.correlation > 0 and 0 < pool.probability < 1 and pool.recovery < 1


def _is_constant(distribution: Distribution) -> bool:
    low, high = distribution.at_score(FAR_SCORES)
    return bool(low == high)
