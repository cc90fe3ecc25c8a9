"""Correlations in a file: a matrix with its drivers' names across the top, or a list of pairs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.amount_headings import NO_AMOUNT
from solvcap.distributions.copulas import ROUNDING, completed_matrix
from solvcap.errors import InputError
from solvcap.tables import numbers
from solvcap.tables.grid import Grid, Row, lines_of
from solvcap.tables.layout import is_data, label, text_of, words
from solvcap.tables.table import Table

MOST_DRIVERS = 300  # This is the limit for one matrix.
CORRELATION = r"\b([ck]orr?([eé]l\w*)?|rho|pearson)\b|\u03c1"
# Programs give such headings to the numbers of a matrix that they write out as pairs.
ANY_NUMBER = r"^(|r|values?|val|wert|valeur|freq|[ck]oeff?\w*|[vx]?\d)$"
ABOUT_A_CORRELATION = r"\b(p|pval\w*|sig\w*|se|std|error|lower|upper|ci|squared?|r2|partial|change|diff\w*)\b|\b[ck]ov"
KENDALL, SPEARMAN = r"kendall|\btau\b|τ", r"spearman|\bran[kg] ?[ck]orr"
RANKS = f"{KENDALL}|{SPEARMAN}"


@dataclass(frozen=True, eq=False)
class NamedMatrix:
    drivers: list[str]
    values: Array  # A pair that a list leaves out has NaN.


def as_spelt_in(names: list[str], name: str) -> str:
    """Returns the one of `names` that differs from `name` only in letter case or separators, or else `name`."""

    def folded(text: str) -> str:
        return re.sub(r"[\s_.-]+", " ", text.casefold())

    if name in names:
        return name
    alike = [other for other in names if folded(other) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def read_matrix(grid: Grid, where: Mapping[str, str]) -> NamedMatrix:
    # A last row that bears a driver's name is no total, even where the correlations above happen to add up to it.
    above = list({str(cell) for row in grid.rows[:-1] for cell in row.cells} - {""})
    if as_spelt_in(above, str(grid.rows[-1].cells[0])) in above:
        grid.options = replace(grid.options, totals="keep")
    *levels, last = grid.rows[0].cells
    if label(last) == "0" and levels and all(re.fullmatch(r"(level_\d)?", str(cell)) for cell in levels):
        # pandas heads a stacked matrix so, and its 0 would pass for data.
        grid.rows[0] = Row(grid.rows[0].line, [*levels[:-2], "first", "second", "correlation"])
    table = Table.of(grid, where=where)
    columns = [k for k in table.columns if k not in table.selectors]
    names = [k for k in columns if table.sample(k) and not table.is_numeric(k)]
    numeric = [k for k in columns if table.is_numeric(k)]
    is_list = len(names) >= 2 and (len(numeric) == 1 or _headed_as_correlations(table, numeric))
    _warn_of_ranks_in_titles(table)
    try:
        return _from_pairs(table, *_pair_columns(table, names, numeric), numeric) if is_list else _from_rows(table)
    except InputError:
        raise
    except ValueError as error:
        raise grid.error(str(error)) from None


def _pair_columns(table: Table, names: list[int], numeric: list[int]) -> tuple[int, int]:
    """Returns the two columns of drivers, which have names in common, as a column of sources or comments has not."""
    if len(leading := [k for k in names if k < numeric[-1]]) >= 2:
        names = leading
    labels = {k: set(table.labels(k)) - {""} for k in names}
    return max(combinations(names, 2), key=lambda pair: len(labels[pair[0]] & labels[pair[1]]))


def _headed_as_correlations(table: Table, columns: list[int]) -> list[int]:
    """Returns the columns headed as correlations. Rank correlations serve only where there are no others."""
    besides = [*(k for k in table.columns if k not in columns), *table.headed(ABOUT_A_CORRELATION)]
    ranks = table.headed(RANKS, besides)
    return table.headed(CORRELATION, [*besides, *ranks]) or ranks


def _for_the_copula(table: Table, values: Array, heading: str) -> Array:
    """Converts what the heading calls rank correlations. A value beyond 1 is kept, so that it is refused."""
    if re.search(KENDALL, words(heading)):
        converted, how = np.sin(np.pi * values / 2), "Kendall's tau, and become the copula's by sin(π tau / 2)"
    elif re.search(SPEARMAN, words(heading)):
        converted = 2 * np.sin(np.pi * values / 6)
        how = "Spearman's rho, and become the copula's by 2 sin(π rho / 6), which is approximate under a t copula"
    else:
        return values
    table.warn("rank_correlations", f"The correlations are {how}.")
    return np.where(np.abs(values) < 1, converted, values)


def _warn_of_ranks_in_titles(table: Table) -> None:
    """Warns of a title that speaks of ranks, since it may as well say that they were converted already."""
    lines = {row.line for row in table.rows}
    titles = [row for row in table.grid.rows if row.line not in lines and len(row.filled) == 1]
    if ranks := [row for row in titles if re.search(RANKS, words(text_of(row)))]:
        table.warn(
            "rank_correlations",
            f"The text on {lines_of(ranks)} speaks of rank correlations. They are converted to the copula's only if "
            "their heading, or a matrix's corner, says Kendall or Spearman.",
        )


def _from_rows(table: Table) -> NamedMatrix:
    """Reads a matrix. Rows go by the names in the first column or, with none there, in the order of the columns."""
    if not table.has_header:
        raise table.error("has no names; put the drivers in a row above the numbers")
    has_side = not table.is_numeric(table.columns[0])
    first = table.columns[0] + 1 if has_side else table.columns[0]
    # A triangle's last column may hold nothing but its heading.
    columns = [k for k, name in enumerate(table.names) if name and k >= first]
    if notes := [k for k in columns if _holds_notes(table, k, has_side=has_side)]:
        table.note(f"columns not used: {table.titles(notes)}")
        columns = [k for k in columns if k not in notes]
    drivers = [table.names[column].strip() for column in columns]
    if len(set(drivers)) < len(drivers) or not 0 <= len(drivers) - len(table.rows) <= has_side:
        fix = "give each driver one row and column, or list two names and their correlation in each row"
        raise table.error(f"has {len(table.rows)} rows under {len(set(drivers))} different names; {fix}")
    values = np.column_stack([table.numbers(column, allow_missing=True) for column in columns])
    table.grid.note_control_total(values, "correlations")
    if has_side:
        side = [as_spelt_in(drivers, text.strip()) for text in table.labels(table.columns[0])]
        is_wrong = np.array([name not in drivers or name in side[:row] for row, name in enumerate(side)])
        table.refuse(is_wrong, table.columns[0], "is not one of the names across the top, each once; correct it")
        # A triangle with no diagonal has nothing in one of its rows, which may be left out.
        rows = dict(zip(side, values, strict=True))
        values = np.array([rows.get(name, np.full(len(drivers), np.nan)) for name in drivers])
        values = _for_the_copula(table, values, table.names[table.columns[0]])
    return NamedMatrix(drivers, completed_matrix(drivers, values))


def _holds_notes(table: Table, column: int, *, has_side: bool) -> bool:
    """Tells whether a column holds notes. One that bears a row's name is that driver's, whatever it holds."""
    if not has_side:
        return bool(table.sample(column)) and not any(map(numbers.looks_numeric, table.sample(column)))
    side = [text.strip() for text in table.labels(table.columns[0])]
    return as_spelt_in(side, table.names[column].strip()) not in side and not table.is_numeric(column)


def _from_pairs(table: Table, first: int, second: int, numeric: list[int]) -> NamedMatrix:
    """Reads a list. A pair may stand in either order, or in both, and a driver may be paired with itself."""
    column, *others = _headed_as_correlations(table, numeric) or numeric
    # A column such as 'Selected' or 'Override' may be the one that holds, whatever the other's heading says.
    known = [column, *others, *table.headed(f"{ABOUT_A_CORRELATION}|{RANKS}|{NO_AMOUNT}")]
    others += [k for k in numeric if k not in known and not np.any(np.abs(table.numbers_if_any(k)) > 1)]
    if others:
        raise table.error(f"may have correlations in {table.titles([column, *others])}; keep one of these columns")
    if table.says(column, r"\b[ck]ov"):
        raise table.error("holds covariances; give correlations", column)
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
            raise table.error(f"names more than {MOST_DRIVERS} drivers; split it")
    # A first pair whose number is spoilt looks like a heading, and would be lost as a pair that is not listed.
    for above in table.grid.rows:
        if above.line < table.rows[0].line and len(above.filled) > 1 and not is_data(above):
            cell = str(above.cell(column))
            if re.search(r"^#|\d[.,]\d|^-?inf", cell) or positions.keys() & map(str, above.cells):
                raise table.grid.error(f"'{cell}' is not a number; correct it, or remove the row", above.line)
    correlations = _listed_correlations(table, column)
    table.grid.note_control_total(correlations, "correlations")
    values = np.full((len(drivers), len(drivers)), np.nan)
    for row, (pair, value) in enumerate(zip(pairs, correlations, strict=True)):
        i, j = (positions[name] for name in pair)
        if abs(values[i, j] - value) > ROUNDING:
            again = f"gives '{pair[0]}' and '{pair[1]}' {value:g}, and an earlier line {values[i, j]:g}"
            raise table.error(f"{again}; keep one", column, row)
        values[i, j] = value
    is_left_out = np.isnan(values) & np.isnan(values.T) & ~np.eye(len(drivers), dtype=bool)
    if is_left_out.any():
        table.note(f"pairs that are not listed, and so are 0 unless given elsewhere: {is_left_out.sum() // 2:,}")
    completed = completed_matrix(drivers, np.where(is_left_out, 0, values))
    return NamedMatrix(drivers, np.where(is_left_out, np.nan, completed))


def _listed_correlations(table: Table, column: int) -> Array:
    """Returns the correlations of a list. Its only numbers need not be such, so their heading must allow it."""
    if not _headed_as_correlations(table, [column]) and not table.says(column, ANY_NUMBER):
        fix = "if it holds them, head it 'correlation', and otherwise add such a column"
        raise table.error(f"is not headed as correlations; {fix}", column)
    # R writes the kind of correlation in each row, under 'method'.
    methods = {text for k in table.headed("^(method|type|measure)$") for text in table.labels(k)}
    if len(methods) > 1 and re.search(RANKS, words(" ".join(methods))):
        raise table.error(f"mixes the kinds {', '.join(sorted(methods))}; keep one with 'where: {{COLUMN: KIND}}'")
    return _for_the_copula(table, table.numbers(column), " ".join([table.names[column], *methods]))
