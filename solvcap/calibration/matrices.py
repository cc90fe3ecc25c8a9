"""Correlations in a file: a matrix with its drivers' names across the top, or a list of pairs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.correlations import ROUNDING, completed_matrix
from solvcap.errors import InputError
from solvcap.tables import roles
from solvcap.tables.grid import Grid
from solvcap.tables.layout import filled, is_data
from solvcap.tables.table import Table

MOST_DRIVERS = 300  # of one matrix


@dataclass(frozen=True, eq=False)
class NamedMatrix:
    drivers: list[str]
    values: Array  # NaN for a pair that a list of pairs leaves out


def as_spelt_in(names: list[str], name: str) -> str:
    """Returns the one of `names` that differs from `name` only in letter case or separators, or else `name`."""

    def folded(text: str) -> str:
        return re.sub(r"[\s_.-]+", " ", text.casefold())

    if name in names:
        return name
    alike = [own for own in names if folded(own) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def read_matrix(grid: Grid, where: Mapping[str, str]) -> NamedMatrix:
    # A last row that bears a driver's name is no total, even where the correlations above happen to add up to it.
    above = list({str(cell) for row in grid.rows[:-1] for cell in row.cells} - {""})
    if as_spelt_in(above, str(grid.rows[-1].cells[0])) in above:
        grid.options = replace(grid.options, totals="keep")
    table = Table.of(grid)
    table.select(where.items())
    columns = [k for k in table.columns if k not in map(table.named, where)]
    names = [k for k in columns if table.sample(k) and not table.is_numeric(k)]
    numeric = [k for k in columns if table.is_numeric(k)]
    is_list = len(names) >= 2 and (len(numeric) == 1 or _headed_as_correlations(table, numeric))
    try:
        return _from_pairs(table, names[0], names[1], numeric) if is_list else _from_rows(table)
    except InputError:
        raise
    except ValueError as error:
        raise grid.error(str(error)) from None


def _headed_as_correlations(table: Table, columns: list[int]) -> list[int]:
    return [k for k in roles.headed(table, r"\b([ck]orr(el\w*)?|rho)\b") if k in columns]


def _from_rows(table: Table) -> NamedMatrix:
    """Rows go by the names in the first column, or with none there, in the order of the columns."""
    if not table.has_header:
        raise table.grid.error("has no names; put the drivers in a row above the numbers")
    has_side = not table.is_numeric(table.columns[0])
    first = table.columns[0] + 1 if has_side else table.columns[0]
    # A triangle's last column may hold nothing but its heading.
    columns = [k for k, name in enumerate(table.names) if name and k >= first]
    drivers = [table.names[column].strip() for column in columns]
    if len(set(drivers)) < len(drivers) or len(drivers) != len(table.rows):
        fix = "give each driver one row and column, or list two names and their correlation in each row"
        raise table.grid.error(f"has {len(table.rows)} rows under {len(set(drivers))} different names; {fix}")
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in columns])
    if has_side:
        side = [as_spelt_in(drivers, text.strip()) for text in table.labels(table.columns[0])]
        is_wrong = np.array([name not in drivers or name in side[:row] for row, name in enumerate(side)])
        table.refuse(is_wrong, table.columns[0], "is not one of the names across the top, each once; correct it")
        values = values[[side.index(name) for name in drivers]]
    return NamedMatrix(drivers, completed_matrix(drivers, values))


def _from_pairs(table: Table, first: int, second: int, numeric: list[int]) -> NamedMatrix:
    """A pair may stand in either order, or in both, and a driver may be paired with itself."""
    column, *others = _headed_as_correlations(table, numeric) or numeric
    if others:
        raise table.grid.error(f"has correlations in {table.titles([column, *others])}; keep one of these columns")
    if column in roles.headed(table, r"\b[ck]ov"):
        raise table.grid.error("holds covariances; give correlations", None, table.title(column))
    for side in (first, second):
        table.refuse(np.array(table.labels(side)) == "", side, "has no name; fill it in, or remove the row")
    table.note_use(drivers=first, partners=second, correlations=column)
    drivers: list[str] = []
    pairs = list(zip(table.labels(first), table.labels(second), strict=True))
    positions = {}
    for name in dict.fromkeys(name for pair in pairs for name in pair):
        if as_spelt_in(drivers, name) not in drivers:
            drivers.append(name)
        positions[name] = drivers.index(as_spelt_in(drivers, name))
        if len(drivers) > MOST_DRIVERS:
            raise table.grid.error(f"names more than {MOST_DRIVERS} drivers; split it")
    # A first pair whose number is spoilt looks like a heading, and would be lost as a pair that is not listed.
    for above in table.grid.rows:
        if above.line < table.rows[0].line and len(filled(above)) > 1 and not is_data(above):
            cell = "".join(map(str, above.cells[column : column + 1]))
            if re.search(r"^#|\d[.,]\d|^-?inf", cell) or positions.keys() & map(str, above.cells):
                raise table.grid.error(f"'{cell}' is not a number; correct it, or remove the row", above.line)
    values = np.full((len(drivers), len(drivers)), np.nan)
    for row, (pair, value) in enumerate(zip(pairs, table.numbers(column), strict=True)):
        i, j = (positions[name] for name in pair)
        if abs(values[i, j] - value) > ROUNDING:
            again = f"gives '{pair[0]}' and '{pair[1]}' {value:g}, and an earlier line {values[i, j]:g}"
            raise table.error(f"{again}; keep one", row, column)
        values[i, j] = value
    is_left_out = np.isnan(values) & np.isnan(values.T) & ~np.eye(len(drivers), dtype=bool)
    if is_left_out.any():
        table.grid.note(f"pairs that are not listed, and so are 0 unless given elsewhere: {is_left_out.sum() // 2:,}")
    completed = completed_matrix(drivers, np.where(is_left_out, 0, values))
    return NamedMatrix(drivers, np.where(is_left_out, np.nan, completed))
