"""What a reader must know of one statement: the rules in it that are weakly confirmed, and what it had to assume."""

from collections.abc import Iterator

from solvcap.errors import rounded
from solvcap.instruments.base import UNRATED, Category, Credit
from solvcap.solvency_ii import capital, market
from solvcap.solvency_ii.catastrophe.man_made import reinsured_transport_premium
from solvcap.solvency_ii.interest import FIRST_SMOOTHING_POINT
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.tree import CATASTROPHE, LINEAR_MCR, NATURAL, PERILS, RISK_MARGIN, is_within


def _counts(statement: Statement, name: str) -> bool:
    """Tells whether a part's computed amount moves the result: it is not zero, and nothing overrides it."""
    is_replaced = statement.base is None and any(is_within(name, given) for given in statement.formula_inputs.overrides)
    return bool(statement.computed(name)) and not is_replaced


def weak_rules(statement: Statement) -> Iterator[str]:
    inputs = statement.formula_inputs
    if _counts(statement, "non_life.lapse") or _counts(statement, "health.lapse"):
        yield "Lapse risk is taken as 40% of the profit in future premiums, a shortcut with no outside worked case."
    if _counts(statement, "tax_adjustment"):
        yield "The tax adjustment is a flat rate up to the capacity given: a reading of Art. 207, not a legal formula."
    if float(statement.outcome.eligible.restricted[0]) < inputs.tiers.restricted:
        yield "Restricted tier 1 is capped at a fifth of tier 1. No published case was found in which that limit binds."
    if inputs.rules.year == 2027:
        yield from _weak_from_2027(statement)


def _weak_from_2027(statement: Statement) -> Iterator[str]:
    sheet, inputs = statement.sheet, statement.formula_inputs
    if _counts(statement, "market.interest") and not statement.rates_fall:
        yield "From 2027, the form of the rise in interest rates rests on one source; its parameters on two."
    times = (leg.times[-1] for position in sheet.positions for leg in position.instrument.cash_flows(sheet.state))
    if _counts(statement, "market.interest") and max(times, default=0) > FIRST_SMOOTHING_POINT:
        yield (
            f"From 2027, a shocked curve is extrapolated afresh beyond {FIRST_SMOOTHING_POINT} years. The table of "
            "shocks stands in for that here, which is an approximation."
        )
    if _counts(statement, f"{CATASTROPHE}.man_made.motor"):
        yield "The motor catastrophe of 2027 is unverified: its amounts are taken as 1.35 times those of 2016."
    if _counts(statement, NATURAL) and _has_sums_insured(statement):
        yield "The highest zone weights of 2027 rest on one source."
    if _counts(statement, RISK_MARGIN):
        yield "The risk margin's taper of 96% a year from 2027 was confirmed by two sources, but not read in the law."
    segments = [SEGMENTS[name] for name in statement.outcome.risks.names]
    if statement.mcr == statement[LINEAR_MCR] and any(s.mcr_factors[2016] != s.mcr_factors[2027] for s in segments):
        yield "The MCR's factors of 2027 rest on one source."
    if _counts(statement, "non_life.premium_reserve") and any(segment.cover_factor < 1 for segment in segments):
        yield (
            "From 2027 the 80% factor on premium risk needs non-proportional cover, which the law does not define. "
            "Any excess of loss or stop loss on the segment counts here."
        )
    if any(line.segment == "np_property" and inputs.of(line.name).regions for line in sheet.lines):
        yield "That non-proportional property may be diversified by region from 2027 rests on one source."


def _has_sums_insured(statement: Statement) -> bool:
    return any(
        insured.basis == "sum_insured"
        for line in statement.formula_inputs.lines.values()
        for countries in line.exposures.natural.values()
        for insured in countries.values()
    )


def _is_unrated(credit: Credit | None) -> bool:
    """Tells whether any of the holdings is."""
    return credit is not None and UNRATED in credit.steps


def assumptions(statement: Statement) -> Iterator[str]:
    """Yields the assumptions that a further input would replace."""
    sheet, inputs = statement.sheet, statement.formula_inputs
    held = {asset.name: sheet.exposures(asset) for asset in sheet.assets if sheet.value(asset)}
    credits = [exposures.credit for exposures in held.values()]

    def assets(category: Category, *, unrated: bool = False) -> str:
        found = (name for name, exposures in held.items() if exposures.category is category)
        return ", ".join(name for name in found if not unrated or _is_unrated(held[name].credit))

    if _counts(statement, "market.equity") and inputs.symmetric_adjustment is None:
        yield "The symmetric adjustment of equity risk is taken as 0. EIOPA publishes it each month."
    if _counts(statement, "market.spread") and (names := assets(Category.BOND, unrated=True)):
        yield f"Bonds with no rating count as unrated, and those with no sector as corporate: {names}."
    if any(credit and (market.issuer_kinds(credit) == market.MEMBER_STATE).any() for credit in credits):
        yield (
            "Government bonds in a currency of the EEA are taken as a member state's in its own currency, and bear no "
            "spread or concentration charge. Give any other state's the sector corporate."
        )
    if _counts(statement, "default.type_1") and (names := assets(Category.BANK, unrated=True)):
        yield f"Cash with no rating is taken to be at one unrated bank that meets its capital rules: {names}."
    unpriced = (asset for asset in sheet.assets if asset.name in held and not asset.instrument.cash_flows(sheet.state))
    if names := ", ".join(asset.name for asset in unpriced if held[asset.name].category is Category.OTHER):
        yield f"Assets of type other bear no charge: {names}. List any that can fall in value as a stock of type_2."
    undated = {item.line for item in sheet.positions if not item.instrument.cash_flows(sheet.state)}
    if names := ", ".join(line.name for line in sheet.lines if line.name in undated):
        yield f"With no payout, provisions bear no interest rate risk, and one year of risk margin: {names}."
    if _counts(statement, NATURAL) and _has_sums_insured(statement):
        yield (
            "A sum insured is placed in its country's worst zone, which is very prudent. A specified_loss avoids that."
        )
    if _counts(statement, CATASTROPHE) or _counts(statement, "health.catastrophe"):
        yield from _of_treaties(statement)
    yield from _of_transport(statement)
    if _counts(statement, NATURAL) and (names := ", ".join(p for p in PERILS if not statement[f"{NATURAL}.{p}"])):
        yield f"There is no charge for {names}. If the insurer is exposed, add the sums insured or a given amount."
    liability = (line for line in sheet.lines if line.segment == "general_liability" and line.premium)
    names = ", ".join(line.name for line in liability if inputs.of(line.name).exposures.liability is None)
    if names and _counts(statement, f"{CATASTROPHE}.man_made.liability"):
        yield f"The liability catastrophe is that of general liability with no limit, for: {names}."
    if inputs.tax_rate and not inputs.tax_capacity and "tax_adjustment" not in inputs.overrides:
        yield "There is no tax relief, since no tax_capacity justifies any."
    if statement.mcr == statement.outcome.mcr_floor and inputs.mcr_floor is None and statement.mcr:
        floors = ", ".join(
            f"{floor / 1e6:g}" for floor in (capital.FLOOR, capital.REINSURER_FLOOR, capital.LIABILITY_FLOOR)
        )
        yield f"The MCR is at its absolute floor, one of EUR {floors} million by the segments. mcr_floor sets another."


def _of_treaties(statement: Statement) -> Iterator[str]:
    for item in statement.outcome.shortfalls:
        owner, most = f" of {item.line}" if item.line else "", item.treaty.yearly_capacity
        yield (
            f"The catastrophe scenarios would together recover {rounded(item.wanted, 4)} from {item.treaty.name}"
            f"{owner}, which can pay {rounded(most, 4)} in a year. So each gets {most / item.wanted:.0%} of its "
            "recovery (EIOPA's Guideline 15 on outwards reinsurance). For a split of your own, give the amounts."
        )


def _of_transport(statement: Statement) -> Iterator[str]:
    for line in statement.sheet.lines:
        exposure = statement.formula_inputs.of(line.name).exposures
        if line.segment == "np_marine_aviation_transport" and line.premium and exposure.transport_premium is None:
            kind = "transport" if reinsured_transport_premium(line, exposure) else "marine and aviation"
            yield (
                f"All of {line.name} is taken as {kind}. Only transport bears a charge on its premium: give that "
                "part as transport_premium."
            )
