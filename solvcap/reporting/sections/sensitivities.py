"""The assumptions to which the capital is most sensitive."""

from collections.abc import Sequence

from solvcap.analysis.whatif.result import Comparison, Effect, Sensitivity
from solvcap.measures.figures import Figure
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table, margin_columns
from solvcap.reporting.numbers import amount, change_with_margin, in_currency, money, points, roughly
from solvcap.reporting.sections.formula import binding_ratio_name
from solvcap.reporting.words import capitalised, listed, readable, value_in_words

MOST_BARS, MOST_ROWS, MOST_NAMED = 15, 20, 3
ABBREVIATIONS = {"cv": "uncertainty (cv)", "sd": "standard deviation"}
NO_CHANGE = Figure(0.0, 0.0, (0.0, 0.0))
NOTE = (
    "Each assumption moves alone, by the step shown; a percentage is of its own size. Market values stay as they "
    "are. The steps are conventions, not confidence limits. "
    "A blank is a step that makes no valid portfolio."
)


def _label(row: Sensitivity) -> str:
    start, _, key = readable(row.assumption.label).rpartition(" ")
    return f"{start} {ABBREVIATIONS.get(key, key)}".lstrip()


def _name(row: Sensitivity) -> str:
    return _label(row) + (" (assumed)" if row.assumption.source == "assumed" else "")


def sensitivities_in_words(result: Comparison) -> list[str]:
    def size(row: Sensitivity) -> str:
        return money(roughly(row.size), result.currency) if row.size < float("inf") else "without bound"

    moving = [row for row in result.sensitivities or () if row.size]
    phrases = [f"{_name(row)} ({size(row)} for {row.assumption.step})" for row in moving[:MOST_NAMED]]
    return [f"A step in one assumption moves the capital most for {listed(phrases, 'and')}."] if phrases else []


def sensitivity_exhibits(result: Comparison) -> list[Exhibit]:
    if result.sensitivities is None:
        return []
    if not (rows := result.sensitivities):
        return [Prose(["The file has no assumption that can be moved."], in_terminal=True)]
    currency, label = result.currency, result.portfolio.measures[0].label
    shown = [row for row in rows if 0 < row.size < float("inf")][:MOST_BARS]
    names = [_name(row) for row in shown]
    series = [
        Series.of_figures(name, names, [effect.change if effect else NO_CHANGE for effect in effects])
        for name, effects in (("A step down", [row.down for row in shown]), ("A step up", [row.up for row in shown]))
    ]
    axes = Axis("Assumption"), Axis.of_money("Change in capital", currency)
    chart = [Chart(f"What moves {label} most", "tornado", *axes, series)] if shown else []
    return [*chart, _table(result, "The assumptions that matter most", rows[:MOST_ROWS], NOTE, in_terminal=True)]


def other_sensitivities(result: Comparison) -> list[Section]:
    rows = (result.sensitivities or ())[MOST_ROWS:]
    if not rows:
        return []
    return [Section("Other sensitivities", [_table(result, "The other assumptions", rows, "", in_terminal=False)])]


def _table(result: Comparison, title: str, rows: Sequence[Sensitivity], note: str, *, in_terminal: bool) -> Table:
    has_formula, has_sources = bool(result.portfolio.formula_inputs), any(row.assumption.source for row in rows)
    statement = result.portfolio.solvency
    most_places = amount(result.base.assessment.measures[0].capital).decimals + 1

    def capital(effect: Effect | None) -> tuple[Cell, Cell]:
        if effect is None or effect.change.infinite:
            return "infinite" if effect else None, None
        return change_with_margin(effect.change, min(amount(effect.change).decimals, most_places))

    def regulatory(effect: Effect | None) -> Cell:
        if effect is None or statement is None:
            return None
        return points(effect.mcr_ratio_change if statement.binding == "MCR" else effect.scr_ratio_change)

    cells: Rows = [
        [
            _label(row),
            *([row.assumption.source] if has_sources else []),
            value_in_words(row.assumption.path.split("."), row.assumption.value, most=3),
            row.assumption.step,
            *capital(row.down),
            *capital(row.up),
            *(map(regulatory, (row.down, row.up)) if has_formula else ()),
        ]
        for row in rows
    ]
    columns = ["Assumption", *(["Source"] if has_sources else []), "Today", "Step"]
    columns += margin_columns(["Capital, down", "Capital, up"])
    columns += [f"{capitalised(binding_ratio_name([statement]))}, down (points)", "Up"] if has_formula else []
    return Table(in_currency(title, result.currency), columns, cells, note, in_terminal=in_terminal)
