"""EIOPA's monthly workbook of risk-free rates, in every layout since 2016."""

import re

from solvcap.errors import suggest
from solvcap.tables import layout, numbers
from solvcap.tables.grid import Grid, Row
from solvcap.tables.layout import label
from solvcap.tables.table import Table

SHEET = "RFR_spot_no_VA"
CODE = re.compile(r"([A-Z]{2,4})_\d\d?_\d\d?_\d{4}_")
# Each group names one column: the code that EIOPA uses, then those of ISO 3166 and ISO 4217.
ALIASES = (
    "AT AUT", "BE BEL", "BG BGR BGN", "HR HRV HRK", "CY CYP", "CZ CZE CZK", "DK DNK DKK", "EE EST", "FI FIN", "FR FRA",
    "DE DEU", "GR GRC EL", "HU HUN HUF", "IS ISL ISK", "IE IRL", "IT ITA", "LV LVA", "LI LIE", "LT LTU", "LU LUX",
    "MT MLT", "NL NLD", "NO NOR NOK", "PL POL PLN", "PT PRT", "RO ROU RON", "RU RUS RUB", "SK SVK", "SI SVN", "ES ESP",
    "SE SWE SEK", "CH CHE CHF", "UK GB GBR GBP", "AU AUS AUD", "BR BRA BRL", "CA CAN CAD", "CL CHL CLP", "CN CHN CNY",
    "CO COL COP", "HK HKG HKD", "IN IND INR", "JP JPN JPY", "MY MYS MYR", "MX MEX MXN", "NZ NZL NZD", "SG SGP SGD",
    "ZA ZAF ZAR", "KR KOR KRW", "TW TWN TWD", "TH THA THB", "TR TUR TRY", "US USA USD",
)  # fmt: skip


def eiopa_table(grid: Grid, column: str | None) -> Table | None:
    """Maturities and one curve. Below the countries and their codes come rows of parameters, and then the rates."""
    if "va_shock" in (grid.sheet or "").casefold():
        raise grid.error(f"the sheet '{grid.sheet}' holds formulas whose stored values may be stale; use {SHEET}")
    codes = next((k for k, row in enumerate(grid.rows[:12]) if any(CODE.match(label(c)) for c in row.cells)), None)
    if not codes:
        return None
    names = [label(cell) for cell in grid.rows[codes - 1].cells]
    pairs = zip(names, grid.rows[codes].cells, strict=False)
    code_of = {name: match[1] for name, cell in pairs if (match := CODE.match(label(cell)))}
    wanted = (column or "").upper()
    same = next((group.split() for group in ALIASES if wanted in group.split()), [wanted])
    found = [name for name in code_of if name.upper() == wanted] or [name for name in code_of if code_of[name] in same]
    if not found:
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
    grid.note(f"EIOPA's curve for {found[0]}, {grid.rows[codes].cells[position]}")
    return Table(grid, ["years", found[0]], rows)
