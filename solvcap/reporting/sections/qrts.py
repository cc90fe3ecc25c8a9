"""Sheets laid out by the row and column codes of EIOPA's QRTs. They refer to the cells of the formula's sheet."""

from collections.abc import Sequence
from functools import partial

from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Cell, Rows, Section, Table
from solvcap.reporting.numbers import SUM_ABOVE, Number
from solvcap.reporting.sections.formula import ratio_cell
from solvcap.reporting.sections.formula_tree import label, reference, shown
from solvcap.solvency_ii.capital import CORRIDOR
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.statement import Statement, single
from solvcap.solvency_ii.tree import BASIC, LINEAR_MCR, RISK_MARGIN

NOTE = "The codes are EIOPA's. Only the rows that follow from this file are here, so this is no return to be filed."


def template_sheets(portfolio: Portfolio) -> list[Section]:
    if (statement := portfolio.solvency) is None:
        return []
    sheets = {"S.23.01": _own_funds(statement), "S.25.01": _scr(statement), "S.28.01": _mcr(statement)}
    return [Section(title, tables, is_in_page=False) for title, tables in sheets.items()]


def _table(title: str, columns: dict[str, str], rows: Sequence[Sequence[Cell]], note: str = "") -> Table:
    padded = [[*row, *[None] * (2 + len(columns) - len(row))] for row in ([None, None, *columns], *rows)]
    return Table(title, ["Item", "Row", *columns.values()], padded, note)


def _own_funds(statement: Statement) -> list[Table]:
    formula_inputs, tiers, eligible = (
        statement.formula_inputs,
        statement.formula_inputs.tiers,
        statement.outcome.eligible,
    )

    def cell(value: float, formula: str = "") -> Number:
        return shown(statement, value, formula=formula)

    def by_tier(title: str, code: str, *cells: Number | None) -> list[Cell]:
        return [title, code, cell(sum(tier.value for tier in cells if tier), "SUM({3}:{6})"), *cells]

    first = cell(single(eligible.unrestricted), "unrestricted_tier_1")
    basic = [first, cell(tiers.restricted, "restricted_tier_1"), cell(tiers.tier_2, "basic_tier_2")]
    third = tiers.tier_3 + tiers.deferred_tax
    available = (
        cell(tiers.tier_2 + tiers.ancillary_2, "basic_tier_2+ancillary_tier_2"),
        cell(third + tiers.ancillary_3, "basic_tier_3+ancillary_tier_3"),
    )
    tier_1 = first, cell(single(eligible.restricted), "eligible_restricted")
    lower = cell(single(eligible.tier_2), "eligible_tier_2"), cell(single(eligible.tier_3), "eligible_tier_3")
    ancillary = cell(tiers.ancillary_2, "ancillary_tier_2"), cell(tiers.ancillary_3, "ancillary_tier_3")
    rows: Rows = [
        by_tier("Subordinated liabilities", "R0140", None, *basic[1:], cell(tiers.tier_3)),
        by_tier("Net deferred tax assets", "R0160", None, None, None, cell(tiers.deferred_tax)),
        by_tier("Basic own funds", "R0290", *basic, cell(third, "basic_tier_3")),
        by_tier("Ancillary own funds", "R0400", None, None, *ancillary),
        by_tier("Available for the SCR", "R0500", *basic[:2], *available),
        by_tier("Available for the MCR", "R0510", *basic),
        by_tier("Eligible for the SCR", "R0540", *tier_1, *lower),
        by_tier("Eligible for the MCR", "R0550", *tier_1, cell(single(eligible.tier_2_for_mcr), "tier_2_for_mcr")),
        ["SCR", "R0580", cell(statement.scr, "scr")],
        ["MCR", "R0600", cell(statement.mcr, "mcr")],
        ["Ratio to the SCR", "R0620", ratio_cell(statement.ratio, formula="eligible/scr")],
        ["Ratio to the MCR", "R0640", ratio_cell(statement.mcr_ratio, formula="eligible_for_mcr/mcr")],
    ]
    columns = {"C0010": "Total", "C0020": "Tier 1, unrestricted", "C0030": "Tier 1, restricted"}
    excess = statement.sheet.own_funds - statement[RISK_MARGIN] - tiers.restricted - tiers.tier_2 - tiers.tier_3
    deductions: Rows = [
        ["Excess of assets over liabilities", "R0700", cell(excess)],
        ["Own shares", "R0710", cell(formula_inputs.own_shares)],
        ["Foreseeable dividends", "R0720", cell(formula_inputs.foreseeable_dividends)],
    ]
    return [
        _table("Own funds", columns | {"C0040": "Tier 2", "C0050": "Tier 3"}, rows),
        _table("Reconciliation", {"C0060": "Value"}, deductions, NOTE),
    ]


def _scr(statement: Statement) -> list[Table]:
    def row(name: str, code: str) -> list[Cell]:
        return [label(name), code, shown(statement, statement[name], formula=reference(statement, name))]

    def total(title: str, code: str, value: float, formula: str) -> list[Cell]:
        return [title, code, shown(statement, value, formula=formula)]

    basic, added = single(statement.outcome.basic), (*BASIC.parts, "intangible")
    less_parts = "".join(f"-{cell}" for name in added if (cell := reference(statement, name)))
    modules = [
        *(row(name, f"R00{k}0") for k, name in enumerate(BASIC.parts, 1)),
        total("Diversification", "R0060", basic - sum(statement[name] for name in added), f"bscr{less_parts}"),
        row("intangible", "R0070"),
        total("Basic SCR", "R0100", basic, "bscr"),
    ]
    before = f"scr-{reference(statement, 'add_on') or 0}"
    rest = [
        row("operational", "R0130"),
        row("tax_adjustment", "R0150"),
        total("SCR before any add-on", "R0200", statement.scr - statement["add_on"], before),
        row("add_on", "R0210"),
        total("SCR", "R0220", statement.scr, "scr"),
    ]
    return [_table("Basic SCR", {"C0110": "Charge"}, modules), _table("SCR", {"C0100": "Value"}, rest, NOTE)]


def _mcr(statement: Statement) -> list[Table]:
    outcome, year = statement.outcome, statement.formula_inputs.rules.year
    cell = partial(shown, statement)
    rows: Rows = []
    for index, segment in enumerate(SEGMENTS[name] for name in outcome.risks.names):
        reserves, premiums = outcome.volumes.best_estimates, outcome.volumes.last_net_written
        volumes, factors = [max(single(each[index]), 0) for each in (reserves, premiums)], segment.mcr_factors[year]
        part = cell(volumes[0] * factors[0] + volumes[1] * factors[1], formula="{2}*{4}+{3}*{5}")
        shares = (Number(factor, 1, "percent") for factor in factors)
        rows.append([segment.label, segment.mcr_row, *map(cell, volumes), *shares, part])
    rows.sort(key=lambda row: str(row[1]))
    rows.append(["In all", "R0010", *[None] * 4, cell(statement.computed(LINEAR_MCR), "mcr_by_segment", SUM_ABOVE)])
    columns = ["Segment", "Row", "Net best estimate", "Net written premium", "Alpha", "Beta", "Result"]
    codes = [None, None, "C0020", "C0030", None, None, "C0010"]
    segments = Table("Linear MCR", columns, [codes, *rows], has_total=True)
    linear = statement[LINEAR_MCR]
    least, most = (share * statement.scr for share in CORRIDOR)
    is_given = LINEAR_MCR in statement.formula_inputs.overrides
    combined = "MIN(MAX(mcr_linear,mcr_least),mcr_most)"
    title, formula = ("Linear MCR, given", "") if is_given else ("Linear MCR", "mcr_by_segment")
    overall: Rows = [
        [title, "R0300", cell(linear, "mcr_linear", formula)],
        ["SCR", "R0310", cell(statement.scr, formula="scr")],
        ["Cap", "R0320", cell(most, "mcr_most", f"{CORRIDOR[1]}*scr")],
        ["Floor", "R0330", cell(least, "mcr_least", f"{CORRIDOR[0]}*scr")],
        ["Combined MCR", "R0340", cell(min(max(linear, least), most), "mcr_combined", combined)],
        ["Absolute floor", "R0350", cell(outcome.mcr_floor, "mcr_floor")],
        ["MCR", "R0400", cell(statement.mcr, "mcr", "MAX(mcr_combined,mcr_floor)")],
    ]
    return [segments, _table("MCR", {"C0070": "Value"}, overall, NOTE)]
