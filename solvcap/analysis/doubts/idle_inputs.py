"""Volatilities and correlations that move nothing: the user believes that a risk is in the capital, and it is not.

A holding of 0 still counts as moved, since a what-if or the optimiser may buy it.
"""

from collections.abc import Iterator

from solvcap.balance_sheet.names import DEFAULTS, INFLATION, RATES, SLOPE, SPREADS
from solvcap.balance_sheet.risks import Risk
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.treaties import ExcessOfLoss
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.base import SHARE_TOLERANCE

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
    yield from _idle_sections(portfolio)

    reasons = dict(_constant_factors(portfolio) if portfolio.spec.model else _idle_drivers(sheet, unexposed))
    correlated = {name for first, second, correlation in copula.correlations if correlation for name in (first, second)}
    for driver in copula.drivers:
        if driver in reasons and (copula.df or driver in correlated):
            yield (
                f"dependence: the driver '{driver}' moves nothing, so neither do its correlations: {reasons[driver]}. "
                "Add that risk, or remove the driver."
            )


def _idle_sections(portfolio: Portfolio) -> Iterator[str]:
    spec, sheet = portfolio.spec, portfolio.sheet
    if sheet.market.volatilities.inflation and INFLATION not in sheet.drivers:
        yield "market.inflation_volatility moves nothing: no claims or reserves feel inflation. Add some, or remove it."
    for currency in sheet.market.currencies:
        if currency.name not in sheet.currency_positions:
            yield f"market.currencies.{currency.name} moves nothing: give assets or lines that currency, or remove it."
    for line in spec.lines:
        if line.inflation_sensitivity and not sheet.market.volatilities.inflation:
            yield (
                f"lines.{line.name}.inflation_sensitivity moves nothing: add market.inflation_volatility, or remove it."
            )
        if sheet.market.currency(line.currency) and not line.reserve:
            yield f"lines.{line.name}.currency moves nothing: it bears on the reserve alone, and the line has none."
    if spec.dependence.preset and (names := [line.name for line in sheet.lines if not line.segment]):
        yield f"dependence.preset leaves out the lines with no segment: {', '.join(names)}. Give each one its segment."
    if spec.reinsurers:
        yield from _panel_doubts(sheet)
    elif sheet.recoverables and not portfolio.facts:
        yield "reserve.recoverable moves nothing: there are no reinsurers who could fail to pay it. List them."
    yield from _provision_doubts(portfolio)
    for cover in (cover for cover in sheet.covers if isinstance(cover.treaty, ExcessOfLoss)):
        catalogues = [line.events.occurrences for line in sheet.lines if line.name in cover.lines and line.events]
        if len(set(catalogues)) == len(catalogues) > 1:
            yield (
                f"reinsurance.{cover.treaty.name} covers event tables with no id in common, so no event hits two "
                "lines. If some do, give them the same id in each table."
            )


def _provision_doubts(portfolio: Portfolio) -> Iterator[str]:
    market = portfolio.sheet.market
    for spec, line in zip(portfolio.spec.lines, portfolio.sheet.lines, strict=True):
        if not (provision := line.premium_provision):
            continue
        if market.volatilities.rates and not provision.terms.cash_flows:
            yield f"lines.{line.name}.premium_provision does not move with the curve: give the reserve a payout."
        if line.reserve and market.currency(spec.currency):
            yield (
                f"lines.{line.name}.premium_provision does not move with {spec.currency} in the simulation or a "
                "stress, as only the reserve does. There, assets that back it count as unmatched."
            )


def _panel_doubts(sheet: Sheet) -> Iterator[str]:
    if sheet.panel.can_fail and not sheet.can_lose_to_reinsurers:
        yield "reinsurers move nothing: there is no treaty and no reserve.recoverable. Add those, or remove them."
    elif (total := sum(reinsurer.share for reinsurer in sheet.panel.reinsurers)) < 1 - SHARE_TOLERANCE:
        yield f"The reinsurers' shares add up to {total:.1%}, so the rest is taken as sure to pay. List them all."


def _unexposed_market_drivers(sheet: Sheet) -> dict[str, str]:
    """Those that would move nothing at any volatility. The first year's payment is made before a shock can touch it."""
    flows = [position.terms.cash_flows for position in sheet.positions if position.terms.cash_flows]
    later = [leg for item in flows for leg in item.legs if leg.outlasts_the_year]
    reasons = {} if later else {RATES: NO_FLOWS, SLOPE: NO_FLOWS}
    if not any(leg.kind.has_spread for leg in later):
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
    if INFLATION not in sheet.drivers and all(asset.name != INFLATION for asset in sheet.assets):
        yield INFLATION, "market.inflation_volatility is 0, or nothing feels it"
    for currency in (currency for currency in sheet.market.currencies if currency.name not in sheet.drivers):
        yield currency.name, "its volatility is 0, or nothing is held in it"
    if sheet.can_lose_to_reinsurers:
        return
    if not any(DEFAULTS in terms.inputs(sheet.market).keys() - terms.idle_drivers for terms in every_terms):
        yield DEFAULTS, "no bond has a pool_default whose loss varies, and no reinsurer can fail"


def _constant_factors(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    assert portfolio.spec.model
    for name, factor in portfolio.spec.model.factors.items():
        if factor.build().is_constant:
            yield name, "that factor is a constant"
