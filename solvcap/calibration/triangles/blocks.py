"""The parts of a sheet: each wide triangle with its titles, header and rows, and any tables of results."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from solvcap.calibration.triangles.basis import NO_CLAIMS, basis_in, may_be_a_part_of, names_claims, spaced
from solvcap.calibration.triangles.labels import Mark, ages_in_days, read_marks
from solvcap.calibration.triangles.long import KEYS
from solvcap.calibration.triangles.model import PERIODS, Request
from solvcap.tables import layout, numbers
from solvcap.tables.grid import Grid, Row, lines_of, option, without_rows
from solvcap.tables.layout import label, normal, text_of
from solvcap.tables.totals import TOTAL_WORD

RESULT = re.compile(
    r"(?i)factor|\b[lc]df\b|ratio|average|selected|reserve|ultimate|premium|latest|ibnr|liabilit|provision|to date"
    r"|current estimate|\btail\b|age.to.age|forecast|\bnotes?\b"
)
FACTORS = re.compile(r"(?i)factors|\b[lc]dfs?\b|ratios|age.to.age")
PRIOR = re.compile(r"(?i)prior|before|earlier|older|\bpre\b|vorjahre|[<≤]")
HIGHEST_FIRST_LAG, WIDEST_GAP = 24, 24
FEWEST_ROWS_ABOVE, FEWEST_AMOUNTS = 2, 3  # Titles such as "Year, 2024" hold fewer numbers than a triangle does.


@dataclass
class Block:
    titles: list[str]  # The nearest comes first.
    header: Row | None
    above: list[Row]  # These rows hold its titles.
    rows: list[Row] = field(default_factory=list)

    @property
    def name(self) -> str:
        corner = label(self.header.cells[0]) if self.header else ""
        return corner if basis_in(corner) or not self.titles else self.titles[0]


def is_result(text: str) -> bool:
    return bool(TOTAL_WORD.search(text) or RESULT.search(text))


def axis(labels: Sequence[str], order: str | None = None) -> dict[int, Mark]:
    """Returns the labels that belong to a run of periods or lags, by position. Premium 2024 is not among 12 and 24."""
    marks = {k: mark for k, mark in enumerate(read_marks(labels, order)) if mark}
    plain = {k: mark for k, mark in marks.items() if not is_result(labels[k])}
    marks = plain if len(plain) > len(marks) / 2 else marks
    is_calendar = sum(mark.is_calendar for mark in marks.values()) > len(marks) / 2
    return {k: mark for k, mark in marks.items() if mark.is_calendar == is_calendar}


def find_block(grid: Grid, request: Request) -> Block:
    blocks = [part for block in _stacked_blocks(grid) for part in _side_by_side(block)]
    listed = ", ".join(f"{k} '{block.name}'" for k, block in enumerate(blocks, 1))
    if request.column:
        asked = request.column.casefold()
        fitting = [block for k, block in enumerate(blocks, 1) if asked in (block.name.casefold(), str(k))]
        fitting = fitting or [block for block in blocks if asked in block.name.casefold()]
        if len(blocks) == 1 and not fitting:
            raise grid.error(
                f"has no triangle titled '{request.column}', and is read as having a row for each origin; leave the "
                f"column out, or if it has a row for each cell, give {option('development_column', 'NAME')}"
            )
    else:
        amounts = [block for block in blocks if not FACTORS.search(block.name)] or blocks
        claims = [block for block in amounts if names_claims(block.name)]
        paid = [block for block in claims if basis_in(block.name) not in ("incurred", "case")]
        is_named_apart = bool(request.incurred_column) and len(amounts) == 2 and len(claims) == 1
        unnamed = [block for block in amounts if block not in claims and not NO_CLAIMS.search(spaced(block.name))]
        if is_named_apart and not paid:
            fitting = unnamed  # The user has said which of the two is not the paid one.
        elif paid and (basis_in(paid[0].name) == "paid" or not unnamed):
            fitting = [*paid, *(block for block in unnamed if may_be_a_part_of(paid[0].name, block.name))]
        else:
            fitting = [*claims, *unnamed] if claims else amounts
    if len(fitting) != 1:
        raise grid.error(f"holds the triangles {listed}; choose by title or number with {option('column', 'NAME')}")
    if len(blocks) > 1:
        grid.note(f"the triangle '{fitting[0].name}'")
        if not request.column and not (request.incurred_column and len(blocks) == 2):
            fix = f"{option('column', 'NAME')} chooses, and {option('incurred_column', 'NAME')} adds an incurred one"
            grid.warn("triangle_chosen", f"Of the triangles {listed}, '{fitting[0].name}' is used; {fix}.")
    return fitting[0]


def _stacked_blocks(grid: Grid) -> list[Block]:
    """Splits the sheet where, after a gap or a heading, a row's label comes again."""
    titles, rows, notes = _trimmed(grid)
    header = rows.pop(0) if _starts_with_header(rows) else None
    block = Block([*map(text_of, reversed(titles)), *map(text_of, notes)], header, titles)
    blocks = [block]
    shared_titles = block.titles[1 : len(titles)]
    label_width = max(min(axis([label(cell) for cell in block.header.cells])), 1) if block.header else 1
    between: list[Row] = []
    for row in rows:
        is_heading = not any(map(numbers.looks_numeric, row.cells[label_width:])) and not _is_labelled(row)
        if is_heading or (block.header and _repeats(row, block.header, label_width)):
            between.append(row)
            continue
        follows_gap = bool(block.rows) and (bool(between) or row.line > block.rows[-1].line + 1)
        key = row.cells[:label_width]
        if follows_gap and any(key) and any(key == seen.cells[:label_width] for seen in block.rows):
            header = between.pop() if between and len(between[-1].filled) > 2 else block.header
            block = Block([*map(text_of, reversed(between)), *shared_titles], header, between)
            blocks.append(block)
        elif between:
            grid.note(f"titles or notes skipped on {lines_of(between)}")
            if not block.rows:  # An annual report has "Estimate of ultimate claims:" under its header.
                block.titles[:0] = map(text_of, between)
        between = []
        block.rows.append(row)
    if between:
        grid.note(f"titles or notes skipped on {lines_of(between)}")
    return blocks


def _is_labelled(row: Row) -> bool:
    """Tells whether a row with no values is still an origin or a lag, and not a title."""
    first = label(row.filled[0])
    is_short = len(first.split()) <= 3 and not basis_in(first) and not is_result(first)
    has_no_words = all(numbers.is_missing(cell) or numbers.looks_numeric(cell) for cell in row.filled[1:])
    return is_short and has_no_words and read_marks([first])[0] is not None


def _repeats(row: Row, header: Row, label_width: int) -> bool:
    cells = row.cells[label_width:]
    is_origin = read_marks([label(row.cells[0])])[0] is not None and row.cells[0] != header.cells[0]
    return not is_origin and len(cells) > 2 and cells == header.cells[label_width:][: len(cells)]


def _trimmed(grid: Grid) -> tuple[list[Row], list[Row], list[Row]]:
    """Returns the titles, the header with the rows of numbers, and the notes."""
    rows = [row for row in grid.rows if not layout.is_comment(row)]
    widest = max((len(row.filled) for row in rows if layout.is_data(row)), default=0)
    if widest < 2:
        raise grid.error("holds no triangle; give a row for each origin, or columns origin, development and value")

    def opens(row: Row) -> bool:
        """Tells whether a row may be a triangle's header, its longest row or, newest first, a lone number."""
        count, amounts = len(row.filled), sum(map(numbers.looks_numeric, row.cells))
        if count >= max(widest - 2, 2) and amounts >= count / 2 and (amounts > 1 or count >= widest):
            return True
        return amounts == count or (count >= max(widest / 2, 3) and is_header(row))

    start = next((k for k, row in enumerate(rows) if opens(row)), None)
    if start is None:
        raise grid.ask("holds no triangle, unless it has a row for each cell", "development_column")
    # A lone number may stand above the header.
    if start + 1 < len(rows) and len(rows[start].filled) == 1 and is_header(rows[start + 1]):
        start += 1
    end = max(k for k, row in enumerate(rows) if layout.is_data(row) or k == start) + 1
    titles, notes = rows[:start], rows[end:]
    if cut_off := [row for row in titles if sum(map(numbers.looks_numeric, row.cells)) >= 3]:
        raise grid.error("has numbers but does not fit the triangle below it; correct or remove it", cut_off[0].line)
    if titles or notes:
        grid.note(f"titles or notes skipped on {lines_of(titles + notes)}")
    comments = [row for row in grid.rows if layout.is_comment(row)]
    return comments + titles, rows[start:end], notes


def _starts_with_header(rows: Sequence[Row]) -> bool:
    """Tells whether the first row is a header, which its corner may show whatever its ages are."""
    labels = [label(cell) for cell in rows[0].cells]
    marks = axis(labels)
    is_longest = all(len(row.cells) < len(labels) for row in rows[1:])
    if is_header(rows[0]):
        # With no corner, and no origin that reaches its end, 30, 60, 90 are amounts.
        return not (is_longest and numbers.looks_numeric(rows[0].cells[0]) and ages_in_days(labels))
    if len(marks) < 2 or any(read_marks(labels[:1])) or PRIOR.search(labels[0]):
        return False
    if any(normal(name) in KEYS for name in re.split(r"[/\\|]", labels[0])):
        return True
    origins = axis([label(row.cells[0]) for row in rows[1:]])
    is_rising = all(earlier.number < later.number for earlier, later in pairwise(marks.values()))
    return is_rising and not is_longest and 0 in origins and len(origins) > len(rows) / 2


def is_header(row: Row) -> bool:
    """Tells whether a row's labels count through lags or periods, as amounts do not."""
    labels = [label(cell) for cell in row.cells]
    marks = axis(labels)
    spelt = [k for k in marks if not numbers.looks_numeric(row.cells[k])]
    if len(spelt) > 1:
        return len(spelt) >= sum(map(numbers.looks_numeric, row.cells)) / 2 and len(marks) >= len(row.filled) / 2
    others = [k for k, cell in enumerate(row.cells) if numbers.looks_numeric(cell) and k not in marks]
    if len(marks) < 2 or others:
        return False
    counts = list(dict.fromkeys(mark.number for mark in marks.values()))
    steps = [later - earlier for earlier, later in pairwise(counts)]
    is_calendar = next(iter(marks.values())).is_calendar
    if not steps or not (is_calendar or min(counts) <= HIGHEST_FIRST_LAG):
        return False
    if len(set(steps)) == 1 and steps[0] in (*PERIODS.values(), 0.25, 0.5, *((-1, -3, -12) if is_calendar else ())):
        return len(marks) % len(counts) == 0
    # With a step missing, only a corner that is no origin shows that these are no amounts.
    has_corner = min(marks) > 0 and not any(read_marks(labels[:1])) and not PRIOR.search(labels[0])
    is_usual = sum(step in PERIODS.values() for step in steps) > len(steps) / 2
    return has_corner and is_usual and all(0 < step <= WIDEST_GAP for step in steps)


def _side_by_side(block: Block) -> list[Block]:
    """Splits a block where the header's first label comes again."""
    if block.header is None:
        return [block]
    cells = block.header.cells
    marks = axis([label(cell) for cell in cells])
    starts = [k for k, mark in marks.items() if mark == marks[min(marks)]]
    if len(starts) < 2 or len(marks) < 3 * len(starts):
        return [block]
    ends = [max(k for k in marks if k < start) + 1 for start in starts[1:]] + [len(cells)]
    parts = []
    for begin, start, end in zip([0, *ends], starts, ends, strict=False):
        has_labels = any(Row(0, row.cells[begin:start]).filled for row in block.rows)
        kept = [*(range(begin, start) if has_labels else range(starts[0])), *range(start, end)]

        def cut(row: Row, kept: list[int] = kept) -> Row:
            return Row(row.line, list(map(row.cell, kept)))

        above = [text for row in reversed(block.above) if (text := text_of(Row(0, row.cells[begin:end])))]
        prefix = re.sub(r"\d+", "", label(cells[start])).strip(" _-")
        titles = [prefix, *above] if basis_in(prefix) else above
        rows = [cut(row) for row in block.rows if cut(row).filled]
        parts.append(replace(block, titles=titles, header=cut(block.header), rows=rows))
    return parts


def without_other_tables(grid: Grid) -> Grid:
    """Leaves out each table whose headings name results, such as Ultimate and IBNR, in place of lags."""
    rows, left_out = grid.rows, list[Row]()
    for index, row in enumerate(rows):
        if layout.is_data(row) or not (share := _share_of_results(row)):
            continue
        table = _table_from(rows, index)
        above = without_rows(rows[:index], left_out)
        is_below = (
            sum(sum(map(numbers.looks_numeric, each.cells)) >= FEWEST_AMOUNTS for each in above) >= FEWEST_ROWS_ABOVE
        )
        is_above = share >= 0.5 and any(map(is_header, rows[index + len(table) :][: layout.SEARCHED_ROWS]))
        # A table with a row for each cell may repeat its own header.
        if len(table) > 2 and (is_below or is_above) and all(each.cells != row.cells for each in above):
            left_out += table
            grid.warn(
                "other_table_left_out",
                f"Lines {row.line} to {table[-1].line} are left out, as their headings are no lags: "
                f"{', '.join(map(label, row.filled[:6]))}.",
            )
    return replace(grid, rows=without_rows(rows, left_out)) if left_out else grid


def _share_of_results(row: Row) -> float:
    """Returns the share of a header's cells that name a result, and zero for a title or a row of a triangle."""
    headings = [label(cell) for cell in row.filled if not numbers.is_missing(cell) and not label(cell).startswith("#")]
    if len(headings) < 2 or is_header(row):
        return 0.0
    return sum(bool(is_result(text) or NO_CLAIMS.search(spaced(text))) for text in headings) / len(headings)


def _table_from(rows: Sequence[Row], start: int) -> list[Row]:
    """Returns the header and the rows of numbers right below it, with any total that follows after a gap."""
    table = [rows[start]]
    for row in rows[start + 1 :]:
        follows = row.line == table[-1].line + 1 or len(table) == 1
        if not layout.is_data(row) or (len(table) == 1 and is_header(row)):
            break
        if not follows and not is_result(label(row.filled[0])):
            break
        table.append(row)
    return table
