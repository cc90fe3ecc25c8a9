"""Volatilities and correlations that move nothing: the user believes that a risk is in the capital, and it is not.

A holding of 0 still counts as moved, since a what-if or the optimiser may buy it.
"""

from collections.abc import Iterator

from solvcap.balance_sheet.names import DEFAULTS, RATES, SLOPE, SPREADS
from solvcap.balance_sheet.risks import Risk
from solvcap.balance_sheet.sheet import Sheet
from solvcap.inputs.portfolio import Portfolio

VOLATILITY_KEYS = {RATES: "rate_volatility", SLOPE: "slope_volatility", SPREADS: "spread_volatility"}
NO_FLOWS = "no bond or reserve has a payment after the first year"
NO_SPREADS = "no bond with a spread has a payment after the first year"


def idle_inputs(portfolio: Portfolio) -> Iterator[str]:
    sheet, copula = portfolio.sheet, portfolio.copula
    unexposed = _unexposed_market_drivers(sheet)
    for driver, reason in unexposed.items():
        if getattr(sheet.market.volatilities, driver):
            fix = "bonds a spread, or holdings a column of spreads"
            if driver != SPREADS:
                fix = "bonds a maturity and coupon or holdings, and reserves a payout"
            yield f"market.{VOLATILITY_KEYS[driver]} moves nothing: {reason}. Give {fix}; or remove it."
    for asset in sheet.assets:
        for key, reason in asset.terms.idle_keys.items():
            yield f"assets.{asset.name}.{key} moves nothing: {reason}."
    for line in sheet.lines:
        if line.reserve and not line.reserve.value and Risk.RESERVE in line.reserve.terms.inputs(sheet.market).values():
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
    flows = [position.terms.cash_flows for position in sheet.positions if position.terms.cash_flows]
    later = [leg for item in flows for leg in item.legs if leg.outlasts_the_year]
    reasons = {} if later else {RATES: NO_FLOWS, SLOPE: NO_FLOWS}
    if not any(leg.has_spread for leg in later):
        reasons[SPREADS] = NO_SPREADS
    return reasons


def _idle_drivers(sheet: Sheet, unexposed: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each with the reason."""
    for driver, key in VOLATILITY_KEYS.items():
        if driver in unexposed:
            yield driver, unexposed[driver]
        elif driver not in sheet.drivers:
            yield driver, f"market.{key} is 0 or left out"
    every_terms = [position.terms for position in sheet.positions]
    for terms in every_terms:
        yield from ((driver, reason) for driver, reason in terms.idle_drivers.items() if driver != DEFAULTS)
    for line in sheet.lines:
        yield from line.idle_drivers.items()
    if not any(DEFAULTS in terms.inputs(sheet.market).keys() - terms.idle_drivers for terms in every_terms):
        yield DEFAULTS, "no bond has a pool_default whose loss varies"


def _constant_factors(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    assert portfolio.spec.model
    for name, factor in portfolio.spec.model.factors.items():
        if factor.build().is_constant:
            yield name, "that factor is a constant"
