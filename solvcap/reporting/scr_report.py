"""The report of `solvcap scr`. It stands apart from the others, so as not to wait for the sampler's imports."""

from solvcap.analysis.scr import FormulaResult
from solvcap.reporting.exhibits import Card, Cards, Prose, Report, Section, warnings
from solvcap.reporting.numbers import in_currency, with_unit
from solvcap.reporting.sections.assumptions import assumptions
from solvcap.reporting.sections.formula import formula_section, in_words, own_funds_shown, ratio_cards
from solvcap.reporting.sections.formula_tree import shown
from solvcap.reporting.sections.limits import FORMULA_LEAVES_OUT
from solvcap.reporting.sections.positions import balance_sheet
from solvcap.reporting.sections.provenance import provenance
from solvcap.reporting.sections.returns import template_sheets


def scr_report(result: FormulaResult, command: str) -> Report:
    portfolio, statement, currency = result.portfolio, result.statement, result.portfolio.spec.currency
    cards = [
        Card(in_currency("Own funds", currency), own_funds_shown(portfolio).named("own_funds"), "today"),
        Card(in_currency("SCR", currency), shown(statement, statement.scr).named(formula="scr")),
        *ratio_cards(statement),
    ]
    lead = Prose(in_words(statement, currency), "lead", in_terminal=True)
    sections = [
        Section("Summary", [lead, *warnings(result.warnings), Cards(cards)]),
        *formula_section(portfolio, in_terminal=True),
        *template_sheets(portfolio),
        *balance_sheet(portfolio),
        assumptions(portfolio),
        Section("Limits", [Prose([FORMULA_LEAVES_OUT], "bullets", "What the formula leaves out")]),
        provenance(portfolio, command),
    ]
    return Report(portfolio.name, with_unit("Solvency II standard formula", currency), sections)
