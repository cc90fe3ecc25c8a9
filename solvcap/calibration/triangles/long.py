"""A triangle with a row for each cell."""

import shlex
from collections.abc import Sequence
from itertools import product

from solvcap.calibration.amount_headings import NO_AMOUNT
from solvcap.calibration.triangles.basis import NO_CLAIMS, basis_in, may_be_a_part_of, names_claims, spaced
from solvcap.calibration.triangles.labels import read_marks
from solvcap.calibration.triangles.model import YEAR, Cell, RawTriangle, Request
from solvcap.calibration.triangles.periods import joined_periods
from solvcap.tables import layout
from solvcap.tables.grid import Grid, option
from solvcap.tables.layout import normal
from solvcap.tables.table import Table, are_repeats


def _names(kinds: str, periods: str) -> tuple[str, ...]:
    return tuple(kind + period for kind, period in product(kinds.split(), periods.split()))


_PERIODS = "year yr period halfyear half semester quarter qtr month date yearmonth yearquarter yearqtr yrmo ym yyyymm"
ORIGINS = (
    "origin", *_names("origin accident acc underwriting uw occurrence loss policy", _PERIODS), "ay", "aq", "uwy",
    "yearofaccident", "yearoforigin", "yearofloss", "yearofoccurrence", "yearofaccount", "yoa",
    "anfalljahr", "schadenjahr", "cohort",
)  # fmt: skip
DEVELOPMENTS = (
    "developmentlag", "devlag", "lag", "development", "dev", "age", "dy", "dq", "cy", "months", "valuation",
    *_names("development dev lag age", f"{_PERIODS} years quarters months inmonths age"),
    *_names("calendar cal payment valuation evaluation", _PERIODS), "yearofdevelopment", "yearofpayment",
    "asat", "asof", "asofdate", "abwicklungsjahr",
)  # fmt: skip
# These count only where no column has a plainer name.
VAGUE_ORIGINS, VAGUE_DEVELOPMENTS = ("year",), ("period",)
INDEXES = ("", "id", "rownames", "index", "row", "unnamed0")
KEYS = {*ORIGINS, *VAGUE_ORIGINS, *DEVELOPMENTS, *VAGUE_DEVELOPMENTS}
KEY_OPTIONS = f"{option('origin_column', 'NAME')} and {option('development_column', 'NAME')}"


def is_long(grid: Grid, request: Request) -> bool:
    if request.development_column:
        return True
    header = layout.find_header(grid.rows, KEYS)
    names = [] if header is None else [normal(cell) for cell in grid.rows[header].cells]
    has_origins = request.origin_column or {*names} & {*ORIGINS, *VAGUE_ORIGINS}
    # A wide table may have such words too, spanning a header of lags.
    widest = max(len(row.filled) for row in grid.rows[:50])
    if has_origins and {*names} & {*DEVELOPMENTS, *VAGUE_DEVELOPMENTS} and sum(map(bool, names)) >= widest - 1:
        return True
    rows = [row.filled for row in grid.rows if layout.is_data(row)]
    has_three_columns = len(rows) >= 6 and all(len(row) == 3 for row in rows[-5:-1])
    return has_three_columns and len({row[0] for row in rows}) < 0.7 * len(rows)


def long_cells(grid: Grid, request: Request) -> RawTriangle:
    if request.origins:
        raise grid.error(f"has a row for each cell, so origins run neither down nor across; give {KEY_OPTIONS} instead")
    table = Table.of(
        grid, KEYS, map(normal, filter(None, (request.origin_column, request.development_column))), where=request.where
    )
    origin, development = _key_columns(table, request)
    origins, developments = table.labels(origin), table.labels(development)
    table.refuse([not text for text in origins], origin, "has no origin; fill it in")
    distinct = list(dict.fromkeys(developments))
    marks = dict(zip(distinct, read_marks(distinct, grid.options.dates), strict=True))
    table.refuse([not marks[text] for text in developments], development, "is no lag or date; correct it")
    keys = {origin, development, *table.selectors}
    if len(set(zip(origins, developments, strict=True))) < len(origins):
        for year in (origin, development):
            if (
                year + 1 not in keys
                and year + 1 in table.columns
                and all(joined := joined_periods(table, year, year + 1))
            ):
                table.respell(year, joined)
                keys.add(year + 1)
        origins, developments = table.labels(origin), table.labels(development)
    value = _amount_column(table, request, origins, keys)
    if request.incurred_column:  # The table is read twice, so neither reading knows all the columns in use.
        grid.note(f"origins from {table.title(origin)}, development from {table.title(development)}")
        grid.note(f"amounts from {table.title(value)}")
    else:
        table.note_use(origins=origin, development=development, amounts=value)
    pairs = list(zip(origins, developments, strict=True))
    table.refuse_stacked(pairs, (k for k in table.columns if k != value), "triangles")
    message = "is a second amount for its origin and development; add them up, or pick with --where COLUMN=VALUE"
    table.refuse(are_repeats(pairs), value, message)
    amounts = table.numbers(value, allow_missing=True).tolist()
    rows = zip(pairs, amounts, table.rows, table.placeholders(value), strict=True)
    cells = [Cell(*pair, amount, row.line, placeholder) for pair, amount, row, placeholder in rows]
    is_named = table.has_header or request.origin_column or request.development_column
    constants = table.constants(k for k in table.columns if k not in keys)
    titles = [layout.text_of(row) for row in reversed(table.captions()) if len(row.filled) < len(table.columns)]
    return RawTriangle(
        cells,
        [table.names[value], *request.where.values(), *constants, *titles, grid.sheet or ""],
        table.names[origin],
        table.names[development],
        "" if is_named else f"give {option('origin_column', '2')}, or 1 if it is the first",
        has_row_for_each_cell=True,
    )


def _key_columns(table: Table, request: Request) -> tuple[int, int]:
    origin = table.named(request.origin_column) if request.origin_column else None
    development = table.named(request.development_column) if request.development_column else None
    if not table.has_header:
        free = [column for column in table.columns if column not in (origin, development)][:2]
        free.sort(key=lambda column: not _is_calendar(table, column))
        origin = free.pop(0) if origin is None and free else origin
        development = free.pop(0) if development is None and free else development
    if origin is None:
        found = _headed(table, ORIGINS, development) or _headed(table, VAGUE_ORIGINS, development)
        origin = _only(table, found, "origin_column", None)
    if development is None and origin is not None:
        found = _headed(table, DEVELOPMENTS, origin) or _headed(table, VAGUE_DEVELOPMENTS, origin)
        if found:
            found += [k for k in table.columns if k not in found and _dates_diagonals(table, k, origin, found[0])]
        # Dates can show that the last diagonal is a part-year, which lags cannot.
        found.sort(key=lambda column: not _has_dates(table, column))
        development = _only(table, found, "development_column", origin)
    if origin is None or development is None or origin == development:
        listed = table.titles(table.columns)
        raise table.error(f"has a row for each cell, but the roles of {listed} are unclear; give {KEY_OPTIONS}")
    return origin, development


def _headed(table: Table, names: Sequence[str], besides: int | None) -> list[int]:
    found = [k for name in names for k in table.columns if normal(table.names[k]) == name and k != besides]
    varying = [column for column in found if table.varies(column)]
    return list(dict.fromkeys(varying or found))


def _only(table: Table, found: Sequence[int], role: str, origin: int | None) -> int | None:
    """Returns the first of these columns, and asks unless all of them group the rows alike."""
    found = [k for k in found if not (k - 1 in found and all(joined_periods(table, k - 1, k)))]
    within = [""] * len(table.rows) if origin is None else table.labels(origin)
    groups = [list(zip(within, table.labels(column), strict=True)) for column in found]
    together = len(set(zip(*groups, strict=True)))
    if any(len(set(group)) < together for group in groups):
        listed = " and ".join(map(table.title, found))
        what = role.removesuffix("_column")
        raise table.error(f"has the {what} in both {listed}, which differ; choose with {option(role, 'NAME')}")
    return found[0] if found else None


def _is_calendar(table: Table, column: int) -> bool:
    return all(mark and mark.is_calendar for mark in read_marks(list(set(table.labels(column)))))


def _has_dates(table: Table, column: int) -> bool:
    marks = read_marks(list(set(table.labels(column))))
    return all(mark and mark.is_calendar for mark in marks) and any(mark and mark.months != YEAR for mark in marks)


def _dates_diagonals(table: Table, column: int, origin: int, lag: int) -> bool:
    """Tells whether a column, whatever its name, has a date for each cell of an origin that other origins share."""
    dates, origins, lags = (table.labels(k) for k in (column, origin, lag))
    is_shared = len(set(dates)) <= len(set(origins)) + len(set(lags))
    is_one_each = len(set(zip(origins, dates, strict=True))) == len(set(zip(origins, lags, strict=True)))
    return is_shared and is_one_each and _has_dates(table, column)


def _amount_column(table: Table, request: Request, origins: Sequence[str], keys: set[int]) -> int:
    """Returns the column asked for, or else that of payments, or of claims, or the only one of numbers."""
    if request.column:
        return table.named(request.column)
    if request.incurred_column:
        keys = keys | {table.named(request.incurred_column)}
    keys = keys | {k for k in table.columns if table.has_header and normal(table.names[k]) in (*KEYS, *INDEXES)}
    numeric = [column for column in table.columns if column not in keys and table.is_numeric(column)]
    numeric = [column for column in numeric if not table.says(column, NO_AMOUNT)] or numeric
    claims = [column for column in numeric if not NO_CLAIMS.search(spaced(table.names[column]))] or numeric
    count = len(set(origins))
    developing = [k for k in claims if len(set(zip(origins, table.cells(k), strict=True))) > count]
    paid = [column for column in claims if basis_in(table.names[column]) == "paid"]
    plain = [column for column in developing if normal(table.names[column]) in ("value", "values", "amount")]
    named = [column for column in developing if names_claims(table.names[column])]
    named += [column for column in table.headed(r"^(gross|net|total)$") if column in developing]
    # A column that develops under an unknown heading may be the paid one, whatever the others are called.
    fitting = paid or plain or (developing if named else numeric)
    if len(fitting) == 1:
        heading = table.names[fitting[0]]
        fitting = [*fitting, *(k for k in developing if may_be_a_part_of(heading, table.names[k]))]
    if len(fitting) != 1:
        listed = table.titles(fitting or table.columns)
        cause = "more than one column that may hold the amounts" if fitting else "no column of amounts among"
        raise table.error(f"has {cause}: {listed}; choose with {option('column', 'NAME')}")
    if others := [column for column in developing if column != fitting[0]]:
        fix = f"Choose with {option('column', 'NAME')}"
        incurred = [column for column in others if basis_in(table.names[column]) in ("incurred", "case")]
        if incurred and not request.incurred_column:
            fix += f", or take the ultimates from {option('incurred_column', shlex.quote(table.names[incurred[0]]))}"
        unused = table.titles(others)
        table.warn(
            "column_chosen", f"The amounts are from column {table.title(fitting[0])}, and not from {unused}. {fix}."
        )
    return fitting[0]
