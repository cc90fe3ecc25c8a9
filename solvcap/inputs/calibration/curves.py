"""A yield curve from a two-column table, or from EIOPA's monthly workbook."""

import re

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.market import LONGEST_MATURITY, Curve
from solvcap.errors import suggest
from solvcap.inputs.tables import layout, numbers
from solvcap.inputs.tables.grid import Grid, Row
from solvcap.inputs.tables.layout import label
from solvcap.inputs.tables.table import Table

EIOPA_SHEET = "RFR_spot_no_VA"
EIOPA_CODE = re.compile(r"([A-Z]{2,4})_\d\d_\d\d_\d{4}_")
# EIOPA heads its columns by country. These currencies' codes do not start with their column's.
EIOPA_CURRENCIES = {"GBP": "UK"}
MATURITIES = ("maturity", "term", "tenor", "years", "year", "maturityyears", "termyears", "months", "laufzeit", "t")
RATES = ("rate", "spot", "yield", "zins")
TENOR = re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?(y|yrs?|years?|j|jahre?|m|mo|months?|w|weeks?)")


def read_curve(grid: Grid, column: str | None, unit: str | None) -> Curve:
    if "va_shock" in (grid.sheet or "").casefold():
        raise grid.error(f"the sheet '{grid.sheet}' holds formulas whose stored values may be stale; use {EIOPA_SHEET}")
    codes = next(
        (k for k, row in enumerate(grid.rows[:12]) if any(EIOPA_CODE.match(label(c)) for c in row.cells)), None
    )
    table, column = _eiopa_table(grid, codes, column) if codes else (Table.of(grid, MATURITIES, RATES), column)
    if len(table.columns) < 2:
        raise grid.error("has one column; give a maturity in years and a spot rate on each row")
    term = table.find(MATURITIES)
    term = table.columns[0] if term is None else term
    chosen = table.choose("spot rates", column, RATES, [term])
    if re.search(r"(?i)forward|discount factor|\bpar\b", table.names[chosen]):
        raise grid.error("does not hold spot rates, by its heading; convert them", None, table.title(chosen))
    maturities, rates = years_in(table, term), table.rates(chosen, unit)
    table.note_use(maturities=term, rates=chosen)
    table.refuse(
        (maturities < 0) | (maturities > LONGEST_MATURITY),
        term,
        f"is not from 0 to {LONGEST_MATURITY} years; correct it",
    )
    table.refuse((rates < -0.5) | (rates >= 1), chosen, "is not a rate from -50% to 100%; check its unit")
    order = np.argsort(maturities, kind="stable")
    table.refuse(
        np.isin(np.arange(len(order)), order[1:][np.diff(maturities[order]) == 0]), term, "is given twice; keep one"
    )
    return Curve(tuple(maturities[order].tolist()), tuple(rates[order].tolist()))


def years_in(table: Table, column: int) -> Array:
    """Numbers, or tenors such as 6M and 10Y."""
    tenors = [TENOR.fullmatch(text) for text in table.labels(column)]
    if all(tenors):
        return np.array(
            [float(t[1].replace(",", ".")) / {"m": 12, "w": 52}.get(t[2][0].lower(), 1) for t in tenors if t]
        )
    for unit, pattern, per_year in (
        ("months", "month|monat|mois", 12),
        ("days", r"(?<![a-z])(days|tage|jours)", 365.25),
    ):
        if re.search(pattern, table.names[column].casefold()):
            table.grid.note(f"maturities in {unit}")
            return table.numbers(column) / per_year
    return table.numbers(column)


def _eiopa_table(grid: Grid, codes: int, column: str | None) -> tuple[Table, str]:
    """Below the countries and their codes come rows of parameters, and then a row for each maturity."""
    names = [label(cell) for cell in grid.rows[codes - 1].cells]
    code_of = {
        name: match[1]
        for name, cell in zip(names, grid.rows[codes].cells, strict=False)
        if (match := EIOPA_CODE.match(label(cell)))
    }
    wanted = (column or "").upper()
    by_name = [name for name in code_of if name.upper() == wanted]
    by_code = [name for name, code in code_of.items() if code == wanted]
    by_currency = [
        name for name, code in code_of.items() if len(wanted) == 3 and code == EIOPA_CURRENCIES.get(wanted, wanted[:2])
    ]
    if not (found := by_name or by_code or by_currency):
        cause = f"has no column '{column}'" if column else "is EIOPA's, and needs a country or currency under 'column'"
        raise grid.error(f"{cause}; {suggest(column or '', code_of)}")
    position = names.index(found[0])
    rows = [
        Row(row.line, [layout.filled(row)[0], *row.cells[position : position + 1]])
        for row in grid.rows[codes + 1 :]
        if numbers.looks_numeric(layout.filled(row)[0])
    ]
    if not rows:
        raise grid.error("has EIOPA's headings but no rates; use the workbook as it was published")
    grid.note(f"EIOPA's curve {grid.rows[codes].cells[position]}")
    return Table(grid, ["maturity", found[0]], rows), found[0]
