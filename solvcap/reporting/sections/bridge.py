"""The bridge from the SCR to the simulated capital, and the risks for which the formula does not fit."""

from collections.abc import Iterator
from functools import partial

from solvcap.analysis.explanations import Bridge, BridgeStep
from solvcap.analysis.results import Assessment
from solvcap.measures.figures import Figure
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Prose, Rows, Section, Table
from solvcap.reporting.numbers import SUM_ABOVE, in_currency, margin, money, roughly
from solvcap.reporting.sections.formula_tree import shown
from solvcap.reporting.sections.risks import risk_name
from solvcap.solvency_ii.statement import Statement
from solvcap.underwriting.treaties import StopLoss

NAMES = {
    "interest_rate": "Interest rate",
    "spread": "Spread and bond default",
    "counterparty": "Default of reinsurers and banks",
    "receivables": "Default on receivables",
    "other_default": "Counterparty default",
    "dependence": "Diversification",
    "tax": "Tax relief",
    "add_on": "Capital add-on",
    "non_life": "Non-life",
}
HELD_BY = {"both": "both", "formula": "formula only", "simulation": "simulation only"}
MATERIAL, APART = 0.03, 0.15  # A difference is named above these shares of the SCR and of the risk itself.
MOST_NAMED = 6
# Each risk has the likely reason where the formula is the lower, and then where it is the higher.
REASONS = {
    "interest_rate": (
        "The file's volatility of rates is wider than the formula's shock.",
        "The formula shocks the curve today; a year on, every payment is nearer, "
        "and the file's volatility may be less.",
    ),
    "equity": (
        "The file's stocks are more volatile than its shock implies.",
        "The file's stocks are calmer, or better spread, than its shock implies.",
    ),
    "property": (
        "The file's property is more volatile than a fall of 25%.",
        "The file's property is calmer than a fall of 25%.",
    ),
    "spread": (
        "The formula goes by rating and duration, and charges nothing for a member state's bonds.",
        "The formula goes by rating and duration, and the simulation by the file's spread volatility.",
    ),
    "currency": (
        "The file's exchange rates move more than 25%.",
        "The formula moves each currency by 25%, and adds them up.",
    ),
    "premium": (
        "The formula's sigmas are those of the market, and know nothing of this book's large claims.",
        "The formula takes three market-wide sigmas, and gives little credit for non-proportional cover.",
    ),
    "reserve": (
        "These reserves are less certain than the market-wide sigmas say.",
        "The formula takes three market-wide sigmas; these reserves are steadier.",
    ),
    "catastrophe": (
        "The file's events cost more than the formula's scenarios.",
        "The formula has scenarios that the file's events lack, or that its large claims hold under premium risk.",
    ),
    "counterparty": (
        "Much is owed in the years in which a reinsurer fails.",
        "The formula charges for banks too, and for failures that are rarer than the measure's level.",
    ),
    "operational": ("The file's losses exceed a charge on volumes.", "The formula's charge goes by volumes alone."),
    "dependence": (
        "The formula credits more diversification than the simulation finds.",
        "The formula adds operational risk with no diversification, and its correlations are fixed ones for the tail.",
    ),
}


def step_name(step: BridgeStep) -> str:
    if step.name == "expected_profit" and step.simulated.value > 0:
        return "Expected loss"
    return NAMES.get(step.name) or risk_name(step.name)


def bridge_section(result: Assessment) -> list[Section]:
    bridge, statement, currency = result.bridge, result.portfolio.solvency, result.currency
    if bridge is None or statement is None:
        return []
    capital = result.measures[0].capital
    cell = partial(shown, statement)
    places = cell(0).decimals
    rows: Rows = [
        [
            step_name(step),
            HELD_BY[step.held_by],
            cell(step.formula),
            cell(step.simulated.value),
            margin(step.simulated, places) if step.simulated.half_width else None,
            cell(step.change.value).signed().named(formula="{3}-{2}"),
        ]
        for step in bridge.steps
    ]
    scr, total, gap = (cell(x, "", SUM_ABOVE) for x in (statement.scr, capital.value, capital.value - statement.scr))
    rows.append(["Capital", None, scr, total, margin(capital, places), gap.signed()])
    note = (
        "Each risk stands alone: the formula's charge, and the headline measure above the mean. The parts of a "
        "given module are shared out as in its calculated charge. A risk that only one of the two holds also changes "
        "the diversification."
    )
    title = in_currency("Each risk under the formula and in the simulation", currency)
    table = Table(title, ["Risk", "Held by", "Formula", "Simulated", "±", "Difference"], rows, note, has_total=True)
    names = ["SCR", *map(step_name, bridge.steps), "Simulated capital"]
    series = Series(bridge.label, names, [statement.scr, *(step.change.value for step in bridge.steps), capital.value])
    title, axes = f"From the SCR to {bridge.label}", (Axis("Step"), Axis.of_money("Capital", currency))
    chart = Chart(title, "waterfall", *axes, [series], starts_at_level=True, decimals=places)
    misfits = list(_misfits(bridge, statement, currency)) or ["No risk differs by much: the formula fits this file."]
    words = Prose(misfits, "bullets", "Where the formula does not fit this insurer")
    return [Section("Formula and simulation", [Prose([return_period(result, bridge)]), words, chart, table])]


def return_period(result: Assessment, bridge: Bridge) -> str:
    probability, headline = bridge.chance_above_scr, result.measures[0]
    basis = ", with no more credit for expected profit than the headline takes" if headline.uncredited_profit else ""
    frequency = _how_often(probability)
    return f"In the simulation, a loss above the SCR comes {frequency}{basis}. The formula aims at 200 years."


def _how_often(probability: Figure) -> str:
    low, high = probability.interval
    if not high:
        return "in no year"
    if not low:
        return f"less than once in {roughly(1 / high)} years"
    middle, least, most = (roughly(1 / end, 2 if high > 1.2 * low else 3) for end in (probability.value, high, low))
    return f"once in {middle} years (95%: {least} to {most})"


def _misfits(bridge: Bridge, statement: Statement, currency: str | None) -> Iterator[str]:
    def is_named(step: BridgeStep) -> bool:
        least = max(MATERIAL * statement.scr, APART * abs(step.formula), step.change.half_width)
        return abs(step.change.value) > least

    for step in sorted(filter(is_named, bridge.steps), key=lambda step: -abs(step.change.value))[:MOST_NAMED]:
        is_relief = step.name in ("dependence", "tax", "expected_profit") and step.formula + step.simulated.value < 0
        sign = -1 if is_relief else 1
        formula, simulated = (money(shown(statement, sign * v), currency) for v in (step.formula, step.simulated.value))
        if step.name == "tax":
            yield f"Tax relief lowers the SCR by {formula}. The simulated capital is before tax."
        elif step.name == "expected_profit":
            yield f"{step_name(step)} moves the simulated capital by {simulated}. The SCR leaves it out."
        elif step.held_by == "formula":
            yield f"{step_name(step)}: {formula} in the SCR, and nothing like it in the simulation."
        elif step.held_by == "simulation":
            yield f"{step_name(step)}: {simulated} in the simulation, and nothing in the SCR."
        else:
            why_lower, why_higher = REASONS.get(step.name, ("", ""))
            reason = why_higher if step.change.value < 0 else why_lower
            yield f"{step_name(step)}: {formula} by the formula, and {simulated} simulated. {reason}".strip()
    if any(isinstance(layer, StopLoss) for layer in statement.sheet.layers):
        yield "A stop loss lowers the simulated capital, but the formula gives it next to no credit."
