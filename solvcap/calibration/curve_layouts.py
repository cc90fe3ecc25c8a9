"""Curves that do not come as a column of maturities: those across the top, the ECB's and EIOPA's.

Each is turned into a table with the maturities in its first column and the rates in its second.
"""

import re
from collections.abc import Mapping

import numpy as np

from solvcap.errors import suggest
from solvcap.market.data import LONGEST_MATURITY
from solvcap.tables import layout, numbers, roles, units
from solvcap.tables.grid import Grid, Row
from solvcap.tables.layout import label, words
from solvcap.tables.table import Table

NOT_SPOT_KINDS = {
    r"\bpar\b": "par yields",
    r"forward|\bfwd\b": "forward rates",
    r"discount ?factor|^df$": "discount factors",
}
NOT_SPOT = "|".join(NOT_SPOT_KINDS)
# The ECB's series are spot rates, par yields and instantaneous forward rates.
ECB_SERIES = re.compile(r"(?<![A-Z])(SR|PY|IF)_((?:\d+[YM]){1,2})\b")
ECB_KINDS = {"PY": "par yields", "IF": "forward rates"}
TREASURY_HEADING = re.compile(r"\d+ (Mo|Yr)")
# The Federal Reserve's are fitted zero-coupon yields, which compound continuously, and par or forward ones.
FED_SERIES = re.compile(r"(SVENY|SVENPY|SVENF|SVEN1F|DGS)(\d+)(MO)?")
NUMBERED = re.compile(r"([^\W\d]+)[ _.-]?(\d{1,3})")
RATE_WORD = re.compile(r"values?|spot|zero|rates?|yields?|rfr|maturity|mat|term|tenor|[rstv]")
EIOPA_SHEET = "RFR_spot_no_VA"
EIOPA_CODE = re.compile(r"([A-Z]{2,4})_\d\d?_\d\d?_\d{4}_")
# Each group names one column: the code that EIOPA uses, then those of ISO 3166 and ISO 4217.
EIOPA_ALIASES = (
    "AT AUT", "BE BEL", "BG BGR BGN", "HR HRV HRK", "CY CYP", "CZ CZE CZK", "DK DNK DKK", "EE EST", "FI FIN", "FR FRA",
    "DE DEU", "GR GRC EL", "HU HUN HUF", "IS ISL ISK", "IE IRL", "IT ITA", "LV LVA", "LI LIE", "LT LTU", "LU LUX",
    "MT MLT", "NL NLD", "NO NOR NOK", "PL POL PLN", "PT PRT", "RO ROU RON", "RU RUS RUB", "SK SVK", "SI SVN", "ES ESP",
    "SE SWE SEK", "CH CHE CHF", "UK GB GBR GBP", "AU AUS AUD", "BR BRA BRL", "CA CAN CAD", "CL CHL CLP", "CN CHN CNY",
    "CO COL COP", "HK HKG HKD", "IN IND INR", "JP JPN JPY", "MY MYS MYR", "MX MEX MXN", "NZ NZL NZD", "SG SGP SGD",
    "ZA ZAF ZAR", "KR KOR KRW", "TW TWN TWD", "TH THA THB", "TR TUR TRY", "US USA USD",
)  # fmt: skip


def warn_of_kind(grid: Grid, sign: str) -> None:
    grid.warn(
        "possibly_not_spot_rates", f"{sign}, but the rates are read as spot rates. If they are not, convert them."
    )


def ecb_table(grid: Grid, where: Mapping[str, str], column: str | None) -> Table:
    """Returns the spot rates of a download that has a row for each series and day."""
    table = Table.of(grid, ["key", "timeperiod", "obsvalue"], where=where)
    series = next(k for k in table.columns if any(ECB_SERIES.search(text) for text in table.labels(k)[:5000]))
    matches = list(map(ECB_SERIES.search, table.labels(series)))
    table.keep(match and match[1] == "SR" for match in matches)
    if not table.rows:
        kind = ECB_KINDS[next(filter(None, matches))[1]]
        raise grid.error(f"holds {kind}, not spot rates; download the series SR_1Y, SR_2Y, ...")
    rate = roles.required(table, roles.Role("spot rates", "column", ("obs ?value", "value|rate")), column)
    table.columns = [k for k in table.columns if k != rate]
    tenors = [match[2] for match in matches if match and match[1] == "SR"]
    table.refuse_repeats(tenors, series)
    rows = [Row(row.line, [tenor, row.cell(rate)]) for row, tenor in zip(table.rows, tenors, strict=True)]
    return Table(grid, ["maturity", "rate"], rows)


def across_table(grid: Grid, where: Mapping[str, str], column: str | None) -> Table | None:
    """Returns the curve in one row of a table whose headings are maturities, and None for any other table."""
    header = next((k for k in range(min(len(grid.rows) - 1, layout.SEARCHED_ROWS)) if _maturities(grid, k)), None)
    if header is None:
        return None
    maturities = _maturities(grid, header)
    names = [label(cell) for cell in grid.rows[header].cells]
    rows = [row for row in grid.rows[header + 1 :] if any(map(numbers.looks_numeric, row.cells[min(maturities) :]))]
    if not rows:
        return None
    table = Table(grid, names, rows)
    table.select(where)
    keys = [k for k in table.columns if k not in maturities]
    row = _one_row(table, keys, column)
    name = " ".join(label(row.cell(k)) for k in keys).strip()
    spot = {k: tenor for k, tenor in maturities.items() if not _is_not_spot(names[k])}
    if not spot:
        raise grid.error(
            "holds par yields or forward rates by its headings, not spot rates; give spot rates", grid.rows[header].line
        )
    quoted = [k for k in spot if not numbers.is_missing(row.cell(k))]
    if blank := [k for k in spot if k not in quoted]:
        grid.warn(
            "missing_rates",
            f"Line {row.line} has no rate for {table.titles(blank)}, so the curve is drawn through the others.",
        )
    is_like_treasury = all(TREASURY_HEADING.fullmatch(names[k]) for k in list(spot)[-2:])
    if is_like_treasury and not re.search(r"(?i)spot|zero", name + " ".join(map(layout.text_of, grid.rows[:header]))):
        warn_of_kind(grid, "The headings are like those of the US Treasury's par yields")
    grid.note(f"maturities across line {grid.rows[header].line}, and rates from line {row.line}")
    unit = next((unit for text in (name, *names) if (unit := units.unit_in(text))), None)
    heading = f"{name or 'rate'} ({unit})" if unit and not units.unit_in(name) else name or "rate"
    corner = names[keys[0]] if keys else ""
    if maturities == _numbered(names) and not units.tenor(str(maturities[min(maturities)])):
        first, last, corner = min(maturities), max(maturities), ""
        grid.warn(
            "maturities_from_numbered_headings",
            f"The curve runs across the top, and {table.title(first)} to {table.title(last)} are read as the "
            f"maturities {maturities[first]} to {maturities[last]}. To be sure of them, head the columns like 1Y, 2Y.",
        )
    return Table(grid, [corner, heading], [Row(row.line, [spot[k], row.cell(k)]) for k in quoted or spot])


def _is_not_spot(heading: str) -> bool:
    if fed := FED_SERIES.fullmatch(heading):
        return fed[1] != "SVENY"
    series = ECB_SERIES.search(heading)
    return series[1] != "SR" if series else bool(re.search(NOT_SPOT, words(heading)))


def _one_row(table: Table, keys: list[int], column: str | None) -> Row:
    """Returns the row of the day or currency that `where` picks, or that `column` names."""
    grid = table.grid
    if column:
        if any(column.casefold() == name.casefold() for k, name in enumerate(table.names) if k not in keys):
            raise grid.error(f"has its maturities across the top, so '{column}' is only one of them; remove 'column'")
        if not keys:
            raise grid.error(f"has no row named '{column}'; remove 'column'")
        table.select({table.names[keys[0]] or str(keys[0] + 1): column})
    if len(table.rows) == 1:
        return table.rows[0]
    key = next((k for k in keys if len(set(table.labels(k))) > 1), None)
    if key is None:
        raise grid.error(f"has {len(table.rows):,} curves with no date or name; keep one", table.rows[1].line)
    labels = table.labels(key)
    example = labels[int(np.argmax(table.dates(key)[0]))] if table.is_spelt_as_dates(key) else labels[0]
    raise grid.error(
        f"has {len(table.rows):,} curves, by {table.title(key)}; pick one, as with {table.where(key, example)}"
    )


def _maturities(grid: Grid, index: int) -> dict[int, object]:
    """Returns each column's maturity, as a cell, if this row heads the columns by maturity."""
    cells, below = grid.rows[index].cells, grid.rows[index + 1]
    tenors: dict[int, object] = {k: tenor for k, cell in enumerate(cells) if (tenor := _tenor_in(label(cell)))}
    first = next(k for k, cell in enumerate(cells) if cell != "")
    terms = [k for k, cell in enumerate(cells) if re.search("maturity|term|tenor", words(label(cell)))]
    if len(set(tenors.values())) > 1:
        return {} if any(k not in tenors and _is_maturity(below.cell(k)) for k in terms) else tenors
    if numbered := _numbered([label(cell) for cell in cells]):
        times = [first, *terms, *(k for k, cell in enumerate(cells) if re.match(r"(?i)years?\b|t$", label(cell)))]
        return {} if any(k < min(numbered) and _is_maturity(below.cell(k)) for k in times) else numbered
    if first not in terms and any(map(layout.is_data, grid.rows[:index])):
        return {}
    counted = {k: cell for k, cell in enumerate(cells) if numbers.looks_numeric(cell) and not numbers.has_unit(cell)}
    is_labelled = not _is_maturity(cells[0]) and not units.tenor(label(cells[first]))
    if len(counted) < 3 or not (is_labelled or len(grid.rows) - index == 2):
        return {}
    try:
        values = np.array([float(str(cell).replace(",", ".")) for cell in counted.values()])
    except ValueError:
        return {}
    rises = bool(np.all(np.diff(values) > 0)) and values[-1] >= 3 and values[-1].is_integer()
    return dict(counted) if rises and values[0] >= 0 else {}


def _numbered(headings: list[str]) -> dict[int, object]:
    """Returns the maturities under headings that are a word and a rising number, such as Y1, Y2 or Rate0, Rate1."""
    matches = {k: match for k, text in enumerate(headings) if (match := NUMBERED.fullmatch(text.casefold()))}
    stems, counts = {match[1] for match in matches.values()}, [int(match[2]) for match in matches.values()]
    if len(counts) < 3 or counts != sorted(set(counts)):
        return {}
    if all(units.tenor(f"1{stem}") for stem in stems):
        return {k: match[2] + match[1] for k, match in matches.items()}
    if len(stems) > 1 or not RATE_WORD.fullmatch(stems.pop()):
        return {}
    is_index = counts == list(range(len(counts)))  # There is no spot rate for today, so the first is for one period.
    return {k: str(count + is_index) for k, count in zip(matches, counts, strict=True)}


def _is_maturity(cell: object) -> bool:
    text = label(cell)
    is_number = bool(re.fullmatch(r"\d+([.,]\d+)?", text)) and float(text.replace(",", ".")) <= LONGEST_MATURITY
    return is_number or units.tenor(text) is not None


def _tenor_in(heading: str) -> str | None:
    if fed := FED_SERIES.fullmatch(heading):
        return fed[2] + ("M" if fed[3] else "Y")
    if series := ECB_SERIES.search(heading):
        return series[2]
    found = list(re.finditer(rf"(?<![\d.,])(?:{units.SPAN})+", heading.casefold().replace("_", " ")))
    return found[0][0] if len(found) == 1 else None


def eiopa_table(grid: Grid, column: str | None) -> Table | None:
    """Returns one curve of EIOPA's monthly workbook, in any layout since 2016, and None for any other file."""
    if "va_shock" in (grid.sheet or "").casefold():
        raise grid.error(f"the sheet '{grid.sheet}' holds formulas whose stored values may be stale; use {EIOPA_SHEET}")
    codes = next(
        (k for k, row in enumerate(grid.rows[:12]) if any(EIOPA_CODE.match(label(c)) for c in row.cells)), None
    )
    if not codes:
        return None
    names = [label(cell) for cell in grid.rows[codes - 1].cells]
    pairs = zip(names, grid.rows[codes].cells, strict=False)
    code_of = {name: match[1] for name, cell in pairs if (match := EIOPA_CODE.match(label(cell)))}
    wanted = (column or "").upper()
    same = next((group.split() for group in EIOPA_ALIASES if wanted in group.split()), [wanted])
    found = [name for name in code_of if name.upper() == wanted] or [name for name in code_of if code_of[name] in same]
    if not found:
        cause = f"has no column '{column}'" if column else "is EIOPA's, and needs a country or currency under 'column'"
        raise grid.error(f"{cause}; {suggest(column or '', code_of)}")
    position = names.index(found[0])
    rows = [
        Row(row.line, [row.filled[0], *row.cells[position : position + 1]])
        for row in grid.rows[codes + 1 :]
        if numbers.looks_numeric(row.filled[0])
    ]
    if not rows:
        raise grid.error("has EIOPA's headings but no rates; use the workbook as it was published")
    grid.note(f"EIOPA's curve for {found[0]}, {grid.rows[codes].cells[position]}")
    return Table(grid, ["years", found[0]], rows)
