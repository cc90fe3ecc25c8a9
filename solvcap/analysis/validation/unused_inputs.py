"""Warnings about unused inputs, which let the user believe that a risk is in the capital when it is not.

A holding of 0 still counts as used, since a what-if or the optimiser may buy it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.stress import StressEvent, stressed
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.base import SHARE_TOLERANCE
from solvcap.inputs.stresses import Stress
from solvcap.instruments.base import Category
from solvcap.market.factors import CREDIT_SPREADS, FACTOR_TYPES, GOVERNMENT_SPREADS, INTEREST_RATES
from solvcap.market.names import DEFAULTS, INFLATION, RATES, SLOPE, SPREADS
from solvcap.market.shocks import Shock
from solvcap.underwriting.treaties import ExcessOfLoss, Per

VOLATILITY_KEYS = {RATES: "rate_volatility", SLOPE: "slope_volatility", SPREADS: "spread_volatility"}
NO_FLOWS = "no bond or reserve has a payment after the first year"
NO_SPREADS = "no bond with a spread has a payment after the first year"
ROUNDING = 1e-12


def unused_input_warnings(portfolio: Portfolio) -> Iterator[Diagnostic]:
    sheet, copula = portfolio.sheet, portfolio.copula
    unexposed = _unexposed_market_drivers(sheet)
    for driver, reason in unexposed.items():
        if getattr(sheet.market.volatilities, driver):
            fix = "bonds a spread, or holdings a column of spreads"
            if driver != SPREADS:
                fix = "bonds a maturity and coupon or holdings, and reserves a payout"
            yield _unused(f"market.{VOLATILITY_KEYS[driver]}", f"{reason}. Give {fix}; or remove it.")
    for position in sheet.positions:
        for key, reason in position.instrument.unused_keys.items():
            yield _unused(f"assets.{position.name}.{key}", f"{reason}.")
    for line in (line for line in sheet.lines if not line.claims_payout):  # The plan builds up the others' reserves.
        reserve = sheet.provision(line, Category.CLAIMS_RESERVE)
        if reserve and not reserve.quantity and line.names.reserve in sheet.drivers:
            yield _unused(f"lines.{line.name}.reserve.cv", "the reserve is 0. Give it a value, or remove it.")
    yield from _unused_sections(portfolio)

    reasons = dict(_constant_factors(portfolio) if portfolio.spec.model else _unused_drivers(sheet, unexposed))
    correlated = {name for first, second, correlation in copula.correlations if correlation for name in (first, second)}
    for driver in copula.drivers:
        if driver in reasons and (copula.df or driver in correlated):
            yield Diagnostic(
                "unused_correlation",
                f"dependence: the driver '{driver}' moves nothing, so neither do its correlations: {reasons[driver]}. "
                "Add that risk, or remove the driver.",
                "dependence",
            )


def _unused(path: str, reason_and_fix: str) -> Diagnostic:
    return Diagnostic("unused_input", f"{path} moves nothing: {reason_and_fix}", path)


def _unused_sections(portfolio: Portfolio) -> Iterator[Diagnostic]:
    spec, sheet = portfolio.spec, portfolio.sheet
    if sheet.market.volatilities.inflation and INFLATION not in sheet.drivers:
        yield _unused("market.inflation_volatility", "no claims or reserves feel inflation. Add some, or remove it.")
    # The formula, unlike the simulation, also takes a premium provision to be in its line's currency.
    unsimulated = ((position.line, sheet.exposures(position).unsimulated_currency) for position in sheet.positions)
    in_formula = {line: currency for line, currency in unsimulated if currency and portfolio.formula_inputs}
    for currency in sheet.market.currencies:
        if currency.name not in (*sheet.currency_positions, *in_formula.values()):
            yield _unused(f"market.currencies.{currency.name}", "give assets or lines that currency, or remove it.")
    for line in spec.lines:
        if line.inflation_sensitivity and not sheet.market.volatilities.inflation:
            yield _unused(f"lines.{line.name}.inflation_sensitivity", "add market.inflation_volatility, or remove it.")
        if sheet.market.currency(line.currency) and not line.reserve and line.name not in in_formula:
            yield _unused(f"lines.{line.name}.currency", "it bears on the reserve alone, and the line has none.")
    if spec.dependence.preset and (names := [line.name for line in sheet.lines if not line.segment]):
        text = f"dependence.preset leaves out the lines with no segment: {', '.join(names)}. Give each one its segment."
        yield Diagnostic("lines_outside_preset", text, "dependence.preset")
    if spec.reinsurers:
        yield from _panel_warnings(sheet)
    elif sheet.recoverables.any() and not portfolio.formula_inputs:
        ceded = {sheet.exposures(position).category for position in sheet.positions if position.ceded}
        key = "reserve" if Category.CLAIMS_RESERVE in ceded else "premium_provision"
        text = f"{key}.recoverable moves nothing: there are no reinsurers who could fail to pay it. List them."
        yield Diagnostic("recoverable_without_reinsurers", text, "reinsurers")
    yield from _provision_warnings(portfolio)
    for cover in sheet.covers:
        if not (isinstance(cover.treaty, ExcessOfLoss) and cover.treaty.sees(Per.EVENT)):
            continue
        catalogues = [line.events.occurrences for line in sheet.lines if line.name in cover.lines and line.events]
        if len(set(catalogues)) == len(catalogues) > 1:
            yield Diagnostic(
                "no_events_in_common",
                f"reinsurance.{cover.treaty.name} covers event tables with no id in common, so no event hits two "
                "lines. If some do, give them the same id in each table.",
                f"reinsurance.{cover.treaty.name}",
            )


def _provision_warnings(portfolio: Portfolio) -> Iterator[Diagnostic]:
    sheet, market = portfolio.sheet, portfolio.sheet.market
    for spec, line in zip(portfolio.spec.lines, sheet.lines, strict=True):
        if not (provision := sheet.provision(line, Category.PREMIUM_PROVISION)):
            continue
        path = f"lines.{line.name}.premium_provision"
        if market.volatilities.rates and not provision.instrument.cash_flows(sheet.state):
            text = f"{path} does not move with the curve: give the reserve a payout."
            yield Diagnostic("provision_without_payout", text, path)
        if (spec.reserve is not None or portfolio.formula_inputs) and market.currency(spec.currency):
            yield Diagnostic(
                "provision_outside_currency",
                f"{path} does not move with {spec.currency} in the simulation or a stress, as only the reserve does. "
                "There, assets that back it count as unmatched.",
                path,
            )


def _panel_warnings(sheet: Sheet) -> Iterator[Diagnostic]:
    if sheet.panel.can_fail and not sheet.can_lose_to_reinsurers:
        text = "reinsurers move nothing: there is no treaty and no reserve.recoverable. Add those, or remove them."
        yield Diagnostic("unused_input", text, "reinsurers")
    elif (total := sum(reinsurer.share for reinsurer in sheet.panel.reinsurers)) < 1 - SHARE_TOLERANCE:
        text = f"The reinsurers' shares add up to {total:.1%}, so the rest is taken as sure to pay. List them all."
        yield Diagnostic("incomplete_panel", text, "reinsurers")


def _unexposed_market_drivers(sheet: Sheet) -> dict[str, str]:
    """Returns the market drivers that would move nothing at any volatility, each with the reason.

    The first year's payment does not count, as it is made before a shock can change its value.
    """
    legs = (leg for position in sheet.positions for leg in position.instrument.cash_flows(sheet.state))
    later = [leg for leg in legs if leg.times[-1] > 1]
    reasons = {} if later else {RATES: NO_FLOWS, SLOPE: NO_FLOWS}
    if not any(leg.kind.has_spread for leg in later):
        reasons[SPREADS] = NO_SPREADS
    return reasons


def _unused_drivers(sheet: Sheet, unexposed: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Yields each driver that moves no figure, with the reason."""
    for driver, key in VOLATILITY_KEYS.items():
        if driver in unexposed:
            yield driver, unexposed[driver]
        elif driver not in sheet.drivers:
            yield driver, f"market.{key} is 0 or left out"
    instruments = [position.instrument for position in sheet.positions]
    for instrument in instruments:
        yield from ((driver, reason) for driver, reason in instrument.unused_drivers.items() if driver != DEFAULTS)
    for line in sheet.lines:
        yield from line.unused_drivers.items()
    if INFLATION not in sheet.drivers and all(asset.name != INFLATION for asset in sheet.assets):
        yield INFLATION, "market.inflation_volatility is 0, or nothing feels it"
    for currency in (currency for currency in sheet.market.currencies if currency.name not in sheet.drivers):
        yield currency.name, "its volatility is 0, or nothing is held in it"
    if sheet.can_lose_to_reinsurers:
        return
    if not any(DEFAULTS in item.inputs(sheet.state).keys() - item.unused_drivers for item in instruments):
        yield DEFAULTS, "no bond has a pool_default whose loss varies, and no reinsurer can fail"


def _constant_factors(portfolio: Portfolio) -> Iterator[tuple[str, str]]:
    assert portfolio.spec.model
    for name, factor in portfolio.spec.model.factors.items():
        if factor.build().is_constant:
            yield name, "that factor is a constant"


def shock_warnings(sheet: Sheet, stresses: Sequence[Stress]) -> Iterator[Diagnostic]:
    """Warns of each shock of a stress that changes no value in the portfolio."""
    for stress in stresses:
        for key in _unused_keys(sheet, stress.event):
            text = f"{stress.name}: '{key}' changes no value, as the portfolio has nothing that it bears on."
            if key == GOVERNMENT_SPREADS.key:
                text += " Give government bonds a maturity and sector: government."
            yield Diagnostic("unused_shock", text, f"stresses.{stress.name}.{key}")
    bonds = [
        asset.name
        for asset in sheet.assets
        if asset.quantity and sheet.exposures(asset).category is Category.BOND and asset not in sheet.with_cash_flows
    ]
    moved = {move.type for stress in stresses for move in stress.event.shock.moves if move.size}
    if bonds and moved & {INTEREST_RATES, CREDIT_SPREADS, GOVERNMENT_SPREADS}:
        text = f"Rates and spreads do not move {', '.join(bonds)}: give a maturity and coupon in place of a return."
        yield Diagnostic("bond_without_cash_flows", text, f"assets.{bonds[0]}")


def _unused_keys(sheet: Sheet, event: StressEvent) -> Iterator[str]:
    """Yields the keys of the parts of a stress that change nothing. A move of 0 stays, as it may exempt some bonds."""
    for factor_type in FACTOR_TYPES.values():
        moves = (move if move.type is factor_type else move._replace(size=0.0) for move in event.shock.moves)
        shock = Shock(tuple(moves))
        if any(move.size for move in shock.moves) and _are_alike(sheet, stressed(sheet, StressEvent(shock))):
            yield factor_type.key
    if event.volume and not any(line.premium or line.has_claims for line in sheet.sources_of_claims):
        yield "volume"
    # A default also lowers what is recovered of the stress's claim.
    losses = replace(event, shock=Shock())
    if event.default and _are_alike(stressed(sheet, replace(losses, default={})), stressed(sheet, losses)):
        yield "default"


def _are_alike(before: Sheet, after: Sheet) -> bool:
    old, new = (sheet.values(sheet.positions) for sheet in (before, after))
    return before.lines == after.lines and old.shape == new.shape and np.allclose(old, new, rtol=ROUNDING, atol=0)
