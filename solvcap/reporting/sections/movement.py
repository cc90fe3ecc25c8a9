"""The analysis of change: why own funds, the capital and the ratios have moved."""

import math
from collections.abc import Sequence
from dataclasses import replace

from solvcap.analysis.compare.differences import Change
from solvcap.analysis.compare.result import Movement, Side, Step
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Table, margin_columns
from solvcap.reporting.numbers import (
    SUM_ABOVE,
    Number,
    amount,
    change_with_margin,
    in_currency,
    money,
    places_for,
    points,
    with_margin,
    with_margins,
)
from solvcap.reporting.sections.formula import ratio_cell
from solvcap.reporting.words import capitalised, key_in_words, listed, readable, value_in_words

MOST_NAMED, MOST_CHANGES = 3, 500
NOTE = (
    "The steps are taken in this order and in the reverse, on shared random numbers, and each figure is the mean "
    "of the two. 'Order' is how far either is from that mean. Ratios change by points."
)


def _currency(result: Movement) -> str | None:
    return result.new.data.get("currency")


def _places(result: Movement) -> int:
    return places_for(max(abs(result.old.own_funds), abs(result.new.own_funds)) or 1000)


def _capital_places(result: Movement) -> int:
    return max(amount(result.new.capitals[result.total.measures[0].label]).decimals, 0)


def _scr_ratio_name(result: Movement) -> str:
    return "ratio to the SCR" if result.mcr_binds else "Solvency II ratio"


def _split_ratios(result: Movement) -> list[tuple[str, str, str]]:
    """Returns the regulatory ratios that are shown by step: the name, the key in a side and the field in a step."""
    of_mcr = [("ratio to the MCR", "mcr_ratio", "mcr_ratio_change")] if result.mcr_binds else []
    return [(_scr_ratio_name(result), "ratio", "scr_ratio_change"), *of_mcr]


def _clearly_moves_capital(step: Step) -> bool:
    change = step.measures[0].change
    return abs(change.value) > change.half_width and not change.infinite


def movement_in_words(result: Movement, *, with_levels: bool = True) -> list[str]:
    """Returns the change in words. Beside another assessment, a second estimate of the levels is best left out."""
    old, new, currency, label = result.old, result.new, _currency(result), result.total.measures[0].label
    if not (result.moving_steps or result.changes):
        cover = new.regulatory("mcr_ratio") if with_levels else None
        return ["Nothing has changed.", *([] if cover is None else [f"The ratio to the MCR is {ratio_cell(cover)}."])]

    def signed(change: float) -> str:
        return money(Number(change, _places(result), prefix="+"), currency)

    def from_to(values: Sequence[Cell]) -> str:
        first, second = (money(v, currency) if isinstance(v, Number) and v.style == "plain" else v for v in values)
        return f"from {first} to {second}"

    ratios = {}
    if with_levels:
        text = f"Own funds go {from_to([Number(side.own_funds, _places(result)) for side in (old, new)])}, and the "
        text += f"capital ({label}) {from_to([amount(side.capitals[label]) for side in (old, new)])}."
        ratios["simulated ratio"] = [side.ratio(label) for side in (old, new)]
    else:
        funds, capital = signed(result.total.own_funds_change), signed(result.total.measures[0].change.value)
        text = f"Own funds have changed by {funds}, and the simulated capital by {capital}."
    ratios[_scr_ratio_name(result)] = [side.regulatory("ratio") for side in (old, new)]
    ratios["ratio to the MCR"] = [side.regulatory("mcr_ratio") for side in (old, new)]
    moves = [
        f"the {name} goes {from_to(list(map(ratio_cell, ends)))}" for name, ends in ratios.items() if None not in ends
    ]
    paragraphs = [f"{text} {capitalised(listed(moves, 'and'))}." if moves else text]
    if sides := [name for name, side in (("old", old), ("new", new)) if side.mcr_binds]:
        paragraphs[0] += " The MCR binds" + (" in both." if len(sides) > 1 else f" in the {sides[0]} one.")
    clear = [step for step in result.moving_steps if _clearly_moves_capital(step)]
    largest = sorted(clear, key=lambda step: -abs(step.measures[0].change.value))[:MOST_NAMED]
    if len(result.steps) > 1 and largest:
        causes = [f"{step.name} ({signed(step.measures[0].change.value)})" for step in largest]
        paragraphs.append(f"The capital moves most with {listed(causes, 'and')}.")
    if len(result.moving_steps) > 1:
        step = max(result.moving_steps, key=lambda step: abs(step.own_funds_change))
        if step.own_funds_change:
            paragraphs.append(f"Own funds move most with {step.name} ({signed(step.own_funds_change)}).")
        for name, _, key in _split_ratios(result):
            changes = {step.name: getattr(step, key) or 0 for step in result.moving_steps}
            cause, change = max(changes.items(), key=lambda pair: abs(pair[1]))
            if change:
                paragraphs.append(f"The {name} moves most with {cause} ({points(change)} points).")
    return paragraphs


def movement_exhibits(result: Movement) -> list[Exhibit]:
    steps, label = result.moving_steps, result.total.measures[0].label
    exhibits: list[Exhibit] = [_steps_table(result, steps)]
    names = ["Old", *(capitalised(step.name) for step in steps), "New"]
    old, new = (side.capitals[label].value for side in (result.old, result.new))
    capitals = [old, *(step.measures[0].change.value for step in steps), new]
    funds = [result.old.own_funds, *(step.own_funds_change for step in steps), result.new.own_funds]
    axes = Axis("Step"), Axis.of_money("Amount", _currency(result))
    for name, bars, places in ((label, capitals, _capital_places(result)), ("own funds", funds, _places(result))):
        if any(bars[1:-1]) and all(map(math.isfinite, bars)):
            chart = Chart(f"The change in {name}", "waterfall", *axes, [Series(name, names, bars)], decimals=places)
            exhibits.append(replace(chart, starts_at_level=True, is_rise_good=name != label))
    if len(result.total.measures) > 1 and steps:
        rows: Rows = [[capitalised(s.name), *with_margins(row.change for row in s.measures[1:5])] for s in steps]
        columns = ["Step", *margin_columns(row.label for row in result.total.measures[1:5])]
        exhibits.append(Table(in_currency("The change under the other measures", _currency(result)), columns, rows))
    return exhibits


def _steps_table(result: Movement, steps: Sequence[Step]) -> Table:
    label, places = result.total.measures[0].label, _places(result)
    has_formula = result.total.scr_change is not None
    capital_places, ratios = _capital_places(result), _split_ratios(result)

    def level(name: str, side: Side, formula: str = "") -> list[Cell]:
        capital = side.capitals[label]
        funds = Number(side.own_funds, places, formula=formula)
        covers = (ratio_cell(side.regulatory(key)) for _, key, _ in ratios)
        regulatory = [Number(side.regulatory("scr") or 0, places), *covers] if has_formula else []
        return [name, funds, *with_margin(capital, capital_places), None, ratio_cell(side.ratio(label)), *regulatory]

    rows = [level("Old", result.old)]
    for step in steps:
        row = step.measures[0]
        scr = None if step.scr_change is None else Number(step.scr_change, places, prefix="+")
        ratio = points(row.ratio_change.value if row.ratio_change else None)
        capital = *change_with_margin(row.change, capital_places), Number(row.order_effect, capital_places)
        regulatory = [scr, *(points(getattr(step, key)) for _, _, key in ratios)] if has_formula else []
        funds = Number(step.own_funds_change, places, prefix="+")
        rows.append([capitalised(step.name), funds, *capital, ratio, *regulatory])
    columns = ["Step", "Own funds", "Capital", "±", "Order", "Simulated ratio"]
    columns += ["SCR", *(capitalised(name) for name, _, _ in ratios)] if has_formula else []
    note = f"Capital is under {label}. {NOTE if len(result.steps) > 1 else ''}".strip()
    title = in_currency("From the old to the new", _currency(result))
    return Table(title, columns, [*rows, level("New", result.new, SUM_ABOVE)], note, has_total=True, in_terminal=True)


def changed_inputs(result: Movement) -> list[Exhibit]:
    def shown(change: Change, value: object) -> str:
        return "absent" if value is None else value_in_words(change.path, value)

    rows: Rows = [
        [
            capitalised(", ".join(readable(key_in_words(key)) for key in change.path)),
            shown(change, change.old),
            shown(change, change.new),
            change.step or "none",
        ]
        for change in result.changes[:MOST_CHANGES]
    ]
    if not rows:
        return [Prose(["No input is known to differ."])]
    count = len(result.changes)
    note = f"The first {MOST_CHANGES} of {count:,}; the JSON has all." if count > MOST_CHANGES else ""
    return [Table("Every changed input", ["Input", "Old", "New", "Step"], rows, note, in_terminal=len(rows) <= 30)]
