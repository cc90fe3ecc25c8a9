"""Warnings about unused inputs, which let the user believe that a risk is in the capital when it is not.

A holding of 0 still counts as used, since a what-if or the optimiser may buy it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from solvcap.balance_sheet.positions import Category
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.shocks import Shock, stressed
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.base import SHARE_TOLERANCE
from solvcap.inputs.stresses import Stress
from solvcap.market.factors import Risk
from solvcap.market.names import DEFAULTS, INFLATION, RATES, SLOPE, SPREADS
from solvcap.underwriting.treaties import ExcessOfLoss, Per

VOLATILITY_KEYS = {RATES: "rate_volatility", SLOPE: "slope_volatility", SPREADS: "spread_volatility"}
NO_FLOWS = "no bond or reserve has a payment after the first year"
NO_SPREADS = "no bond with a spread has a payment after the first year"
SIZES = ("rates", "spreads", "government_spreads", "inflation", "equity", "property", "volume")
SIZES_BY_NAME = ("reserves", "currency", "default")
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
    for asset in sheet.assets:
        for key, reason in asset.terms.idle_keys.items():
            yield _unused(f"assets.{asset.name}.{key}", f"{reason}.")
    for line in sheet.lines:
        if line.claims_payout:  # The plan builds its reserve up.
            continue
        if line.reserve and not line.reserve.value and Risk.RESERVE in line.reserve.terms.inputs(sheet.market).values():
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
    in_formula = {line.name: line.currency for line in sheet.lines if portfolio.facts and line.premium_provision}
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
    elif sheet.recoverables and not portfolio.facts:
        key = "reserve" if any(line.recoverable for line in sheet.lines) else "premium_provision"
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
    market = portfolio.sheet.market
    for spec, line in zip(portfolio.spec.lines, portfolio.sheet.lines, strict=True):
        if not (provision := line.premium_provision):
            continue
        path = f"lines.{line.name}.premium_provision"
        if market.volatilities.rates and not provision.terms.cash_flows:
            text = f"{path} does not move with the curve: give the reserve a payout."
            yield Diagnostic("provision_without_payout", text, path)
        if (line.reserve or portfolio.facts) and market.currency(spec.currency):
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
    flows = [position.terms.cash_flows for position in sheet.positions if position.terms.cash_flows]
    later = [leg for item in flows for leg in item.legs if leg.outlasts_the_year]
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


def shock_warnings(sheet: Sheet, stresses: Sequence[Stress]) -> Iterator[Diagnostic]:
    """Warns of each shock of a stress that changes no value in the portfolio."""
    shocks = [item.shock for item in stresses]
    for item, shock in zip(stresses, shocks, strict=True):
        given = [key for key in SIZES if getattr(shock, key)]
        given += [key for key in SIZES_BY_NAME if any(getattr(shock, key).values())]
        for key in (key for key in given if not _has_effect(sheet, shock, key)):
            text = f"{item.name}: '{key}' changes no value, as the portfolio has nothing that it bears on."
            if key == "government_spreads":
                text += " Give government bonds a maturity and sector: government."
            yield Diagnostic("unused_shock", text, f"stresses.{item.name}.{key}")
    bonds = [
        asset.name
        for asset in sheet.assets
        if asset.classification.category is Category.BOND and asset.value and not asset.terms.cash_flows
    ]
    if bonds and any(shock.rates or shock.spreads or shock.government_spreads for shock in shocks):
        text = f"Rates and spreads do not move {', '.join(bonds)}: give a maturity and coupon in place of a return."
        yield Diagnostic("bond_without_cash_flows", text, f"assets.{bonds[0]}")


def _has_effect(sheet: Sheet, shock: Shock, key: str) -> bool:
    if key == "volume":
        return any(line.premium or line.has_claims for line in sheet.sources_of_claims)
    baseline = Shock()
    if key == "default":  # A default also lowers what is recovered of the stress's claim.
        baseline = replace(shock, **{size: getattr(baseline, size) for size in (*SIZES, *SIZES_BY_NAME)})
    elif key == "spreads" and shock.government_spreads is not None:
        baseline = Shock(government_spreads=0.0)
    before, after = stressed(sheet, baseline), stressed(sheet, replace(baseline, **{key: getattr(shock, key)}))
    values = zip(before.positions, after.positions, strict=True)
    claims = zip(before.lines, after.lines, strict=True)
    return (
        before.other_liabilities != after.other_liabilities
        or any(not math.isclose(old.value, new.value, rel_tol=ROUNDING) for old, new in values)
        or any(old.for_the_year != new.for_the_year for old, new in claims)
    )
