"""Capital gross and net of reinsurance, and what each treaty costs and saves."""

from solvcap.analysis.results import Assessment
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Cell, Section, Table
from solvcap.reporting.numbers import amount, in_currency, margin, with_margin

NOTE = (
    "Each treaty is compared with the same balance sheet without it, so the savings need not add up. The expected cost "
    "is premiums less recoveries and commission; below zero, the treaty is priced under its expected recoveries. "
    "Reserves stay net throughout."
)


def reinsurance(result: Assessment) -> list[Section]:
    effect = result.breakdown.reinsurance if result.breakdown else None
    if effect is None:
        return []
    currency = result.portfolio.spec.currency
    totals: list[list[Cell]] = []
    for row in result.measures:
        label, saved = row.measure.label, effect.capital_saved.get(row.measure.label)
        difference = [amount(saved).named(formula="{1}-{3}"), margin(saved)] if saved else _cells(None)
        totals.append([label, *with_margin(effect.gross[label]), *with_margin(row.capital), *difference])
    labels = list(effect.capital_saved)[:2]
    treaties = [
        [treaty.line, treaty.treaty, *_cells(treaty.expected_cost)]
        + [cell for label in labels for cell in _cells(treaty.capital_saved[label])]
        for treaty in effect.treaties
    ]
    columns = ["Line", "Treaty", "Expected cost", "±", *(text for label in labels for text in (f"Saves, {label}", "±"))]
    gross_and_net = ["Measure", "Gross", "±", "Net", "±", "Saved", "±"]
    tables = [
        Table(in_currency("Capital gross and net of reinsurance", currency), gross_and_net, totals),
        Table(in_currency("What each treaty costs and saves", currency), columns, treaties, NOTE),
    ]
    return [Section("Reinsurance", tables)]


def _cells(figure: Figure | None) -> list[Cell]:
    return list(with_margin(figure)) if figure else ["not finite", None]
