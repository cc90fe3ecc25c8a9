"""A correlation matrix, with its drivers' names across the top."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.correlations import completed_matrix
from solvcap.tables.grid import Grid
from solvcap.tables.table import Table


@dataclass(frozen=True, eq=False)
class NamedMatrix:
    drivers: list[str]
    values: Array


def read_matrix(grid: Grid) -> NamedMatrix:
    """Rows go by the names in the first column, or with none there, in the order of the columns."""
    table = Table.of(grid)
    if not table.has_header:
        raise grid.error("has no names; put the drivers in a row above the numbers")
    has_side = not table.is_numeric(table.columns[0])
    first = table.columns[0] + 1 if has_side else table.columns[0]
    # A triangle's last column may hold nothing but its heading.
    columns = [k for k, name in enumerate(table.names) if name and k >= first]
    drivers = [table.names[column].strip() for column in columns]
    if len(set(drivers)) < len(drivers) or len(drivers) != len(table.rows):
        raise grid.error(
            f"has {len(table.rows)} rows under {len(set(drivers))} different names; give each driver one row and column"
        )
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in columns])
    if has_side:
        side = [text.strip() for text in table.labels(table.columns[0])]
        is_wrong = np.array([name not in drivers or name in side[:row] for row, name in enumerate(side)])
        table.refuse(is_wrong, table.columns[0], "is not one of the names across the top, each once; correct it")
        values = values[[side.index(name) for name in drivers]]
    try:
        return NamedMatrix(drivers, completed_matrix(drivers, values))
    except ValueError as error:
        raise grid.error(str(error)) from None
