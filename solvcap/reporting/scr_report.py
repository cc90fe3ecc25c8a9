"""The report of `solvcap scr`. It stands apart from the others, so as not to wait for the sampler's imports."""

from solvcap.analysis.scr import FormulaResult
from solvcap.reporting.exhibits import Card, Cards, Prose, Report, Section, warnings
from solvcap.reporting.numbers import in_currency, with_unit
from solvcap.reporting.sections.assumptions import assumptions
from solvcap.reporting.sections.formula import formula_section, in_words, own_funds_card, ratio_cards
from solvcap.reporting.sections.formula_tree import shown
from solvcap.reporting.sections.limits import FORMULA_LEAVES_OUT, provenance
from solvcap.reporting.sections.positions import balance_sheet
from solvcap.reporting.sections.qrts import template_sheets


def scr_report(result: FormulaResult, command: str) -> Report:
    portfolio, statement, currency = result.portfolio, result.statement, result.currency
    scr = Card(in_currency("SCR", currency), shown(statement, statement.scr, formula="scr"))
    cards = Cards([own_funds_card(portfolio), scr, *ratio_cards(statement)])
    sections = [
        Section("Summary", [Prose.lead(in_words(statement, currency)), *warnings(result.warnings), cards]),
        *formula_section(portfolio, in_terminal=True),
        *template_sheets(portfolio),
        *balance_sheet(portfolio),
        assumptions(portfolio),
        Section("Limits", [Prose([FORMULA_LEAVES_OUT], "bullets", "What the formula leaves out")]),
        provenance(portfolio, command),
    ]
    return Report(portfolio.name, with_unit("Solvency II standard formula", currency), sections)
