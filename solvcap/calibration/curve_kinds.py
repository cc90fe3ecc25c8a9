"""What kind of rates a file holds, by what it says of them and by their size."""

import re

import numpy as np

from solvcap.arrays import Array
from solvcap.tables import layout, numbers, roles, units
from solvcap.tables.table import Table

NOT_SPOT_KINDS = {
    r"\bpar\b": "par yields",
    r"forward|\bfwd\b": "forward rates",
    r"discount ?factor|^df$": "discount factors",
}
NOT_SPOT = "|".join(NOT_SPOT_KINDS)
COMPOUNDINGS = {"continuous": r"continuous|\bcont\b|stetig", "semiannual": r"semi ?annual|half ?yearly"}
# Its titles. The files do not say that they compound continuously.
BANK_OF_ENGLAND = r"\buk (nominal|real|ois) spot curve"
LEAST_FIRST_FACTOR, MOST_FIRST_FACTOR = 0.85, 1.02


def refuse_other_rates(table: Table, column: int, unit: str | None) -> None:
    grid = table.grid
    heading, title = _heading(table, column), _title(table)
    for pattern, kind in NOT_SPOT_KINDS.items():
        if re.search(pattern, heading):
            raise grid.error(f"holds {kind} by its labels, not spot rates; convert them", None, table.title(column))
        if re.search(pattern, title) and not re.search("spot|zero", title + heading):
            grid.warn(
                "possibly_not_spot_rates",
                f"The title speaks of {kind}, but the rates are read as spot rates. If they are not, convert them.",
            )
    if re.search("swap|ytm|to maturity", heading) and not re.search("spot|zero", heading):
        grid.warn(
            "possibly_not_spot_rates",
            f"Column {table.title(column)} seems to hold par yields, but is read as spot rates. If so, convert them.",
        )
    values = table.numbers(column)
    falls_from_one = (
        len(values) > 1 and LEAST_FIRST_FACTOR < values[0] < MOST_FIRST_FACTOR and np.all(np.diff(values) < 0)
    )
    if falls_from_one and unit is None and not units.unit_in(heading):
        fix = f"turn each into a spot rate, factor^(-1/years) - 1; or for rates, give {grid.option('unit', 'percent')}"
        raise grid.error(f"seems to hold discount factors; {fix}", None, table.title(column))


def annual_rates(table: Table, column: int, rates: Array, compounding: str | None) -> Array:
    if compounding is None:
        said = f"{_heading(table, column)} {_title(table)}"
        compounding = next((name for name, pattern in COMPOUNDINGS.items() if re.search(pattern, said)), None)
        compounding = compounding or ("continuous" if re.search(BANK_OF_ENGLAND, said) else "annual")
    if compounding == "annual":
        return rates
    table.grid.note(f"{compounding} compounding turned into annual")
    return np.expm1(rates) if compounding == "continuous" else (1 + rates / 2) ** 2 - 1


def _heading(table: Table, column: int) -> str:
    """With what a column says of every row, as in Type: Forward."""
    constants = [
        table.labels(k)[0] for k in table.columns if not table.is_numeric(k) and len(set(table.labels(k))) == 1
    ]
    return roles.words(" ".join([table.names[column], *constants]))


def _title(table: Table) -> str:
    """The short rows above the table."""
    above = (row for row in table.grid.rows[: layout.SEARCHED_ROWS] if row.line < table.rows[0].line)
    cells = (layout.filled(row) for row in above if [layout.label(cell) for cell in row.cells] != table.names)
    texts = (cell for row in cells if len(row) <= 2 for cell in row if not numbers.looks_numeric(cell))
    return roles.words(" ".join(map(layout.label, texts)))
