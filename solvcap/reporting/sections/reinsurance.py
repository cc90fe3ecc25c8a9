"""Capital gross and net of reinsurance, and what each treaty costs and saves."""

from solvcap.analysis.results import Assessment
from solvcap.instruments.base import UNRATED
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Cell, Rows, Section, Table, margin_columns
from solvcap.reporting.numbers import amount, exact, in_currency, margin, with_margin, with_margins

NOTE = (
    "Each treaty is compared with the same balance sheet without it, so the savings need not add up. The expected cost "
    "is premiums less recoveries and commission; below zero, the treaty is priced under its expected recoveries. "
    "Reserves stay net throughout."
)
PRICE_NOTE = (
    "Expected premiums hold those for reinstatements. Their error is a part of every error bar that they bear on."
)
PANEL_NOTE = (
    "The chances are those of the Solvency II standard formula, for one year. A reinsurer that fails pays only the "
    "recovery on its share of the recoverables and of the year's recoveries."
)


def reinsurance(result: Assessment) -> list[Section]:
    tables = [*_effects(result), *_prices(result), *_panel(result)]
    return [Section("Reinsurance", tables)] if tables else []


def _effects(result: Assessment) -> list[Table]:
    effect = result.breakdown.reinsurance if result.breakdown else None
    if effect is None:
        return []
    currency = result.currency
    totals: Rows = []
    for row in result.measures:
        label, saved = row.measure.label, effect.capital_saved.get(row.measure.label)
        difference = [amount(saved).named(formula="{1}-{3}"), margin(saved)] if saved else _cells(None)
        totals.append([label, *with_margin(effect.gross[label]), *with_margin(row.capital), *difference])
    labels = list(effect.capital_saved)[:2]
    treaties = [
        [_lines(treaty.line, result), treaty.treaty, *_cells(treaty.expected_cost)]
        + [cell for label in labels for cell in _cells(treaty.capital_saved[label])]
        for treaty in effect.treaties
    ]
    columns = ["Line", "Treaty", "Expected cost", "±", *margin_columns(f"Saves, {label}" for label in labels)]
    gross_and_net = ["Measure", "Gross", "±", "Net", "±", "Saved", "±"]
    return [
        Table(in_currency("Capital gross and net of reinsurance", currency), gross_and_net, totals),
        Table(in_currency("What each treaty costs and saves", currency), columns, treaties, NOTE),
    ]


def _prices(result: Assessment) -> list[Table]:
    rows: Rows = []
    for lines, treaty, quote in result.portfolio.sheet.quotes:
        figures = (item.figure() for item in (quote.expected_recoveries, quote.expected_premiums, quote.premium))
        rows.append([_lines(lines, result), treaty, quote.price.label, *with_margins(figures)])
    columns = ["Line", "Treaty", "Priced by", "Expected recoveries", "±", "Expected premiums", "±", "Up front", "±"]
    title = in_currency("Premiums worked out from the recoveries", result.currency)
    return [Table(title, columns, rows, PRICE_NOTE)] if rows else []


def _panel(result: Assessment) -> list[Table]:
    sheet = result.portfolio.sheet
    rows: Rows = [
        [
            reinsurer.name,
            "unrated" if reinsurer.step == UNRATED else f"step {reinsurer.step}",
            exact(reinsurer.probability, "percent"),
            exact(reinsurer.share, "percent"),
            exact(reinsurer.recovery, "percent"),
            exact(round(reinsurer.share * sheet.recoverables.item(), 2)),
        ]
        for reinsurer in sheet.panel.reinsurers
    ]
    columns = ["Reinsurer", "Credit quality", "Chance of failing", "Share", "Recovery", "Recoverables"]
    return [Table(in_currency("Reinsurers", result.currency), columns, rows, PANEL_NOTE)] if rows else []


def _lines(names: str, result: Assessment) -> str:
    every = [line.name for line in result.portfolio.sheet.lines]
    return "All lines" if len(every) > 1 and names == ", ".join(every) else names


def _cells(figure: Figure | None) -> list[Cell]:
    return list(with_margin(figure)) if figure else ["not finite", None]
