"""The sheets of an xlsx or xls file, with what their user sees: formats, merged cells, and what is hidden."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from xml.etree import ElementTree

from solvcap.tables.cells import Uncomputed, as_shown

# Strict Open XML differs from the usual kind, as far as cells go, in its namespaces alone.
STRICT = b"http://purl.oclc.org/ooxml/"
NAMESPACES = {
    STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    STRICT + b"officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
HAS_MARKUP = re.compile(rb"hidden=|mergeCell|[<:]f[ >/]")
ASKS_TO_RECALCULATE = re.compile(rb"fullCalcOnLoad=.(1|true)")


@dataclass
class Markup:
    """What a sheet says beside its values. Rows and columns count from 1."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[tuple[range, int]] = field(default_factory=list)  # Each has its rows and its first column.
    uncomputed: dict[tuple[int, int], Uncomputed] = field(default_factory=dict)
    uncertain_zeros: list[str] = field(default_factory=list)  # These formulas store a 0 that may be a placeholder.


@dataclass(frozen=True)
class Sheet:
    name: str
    is_hidden: bool
    rows: Callable[[], Iterable[Iterable[Any]]]
    markup: Callable[[], Markup]


def xlsx_sheets(content: bytes) -> list[Sheet]:
    import openpyxl

    content = _transitional(content)
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    archive = zipfile.ZipFile(io.BytesIO(content))

    def rows(sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # Some programs state them wrongly, which would cut rows off.
        return ([as_shown(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows())

    return [
        Sheet(sheet.title, sheet.sheet_state != "visible", partial(rows, sheet), partial(_markup, archive, sheet.title))
        for sheet in book.worksheets
    ]


def _transitional(content: bytes) -> bytes:
    archive, copy = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    if STRICT not in archive.read("_rels/.rels") + archive.read(_workbook_part(archive)):
        return content
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name in archive.namelist():
            part = archive.read(name)
            for strict, usual in NAMESPACES.items():
                part = part.replace(strict, usual)
            rewritten.writestr(name, part)
    return copy.getvalue()


def _workbook_part(archive: zipfile.ZipFile) -> str:
    links = ElementTree.fromstring(archive.read("_rels/.rels"))
    return next(link.attrib["Target"].lstrip("/") for link in links if link.attrib["Type"].endswith("/officeDocument"))


def _sheet_part(archive: zipfile.ZipFile, title: str) -> str:
    folder, name = posixpath.split(_workbook_part(archive))
    listed = ElementTree.fromstring(archive.read(_workbook_part(archive))).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in listed if sheet.get("name") == title)
    identity = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == identity)
    return posixpath.normpath(posixpath.join(folder, target)).lstrip("/")


def _markup(archive: zipfile.ZipFile, title: str) -> Markup:
    """Reads the XML itself, since openpyxl's streaming reader passes markup over and its full one is far too slow."""
    from openpyxl.utils import get_column_letter, range_boundaries

    markup, xml = Markup(), archive.read(_sheet_part(archive, title))
    if not HAS_MARKUP.search(xml):
        return markup
    zeros, has_results, line = {}, False, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            markup.hidden_columns.append(range(int(element.attrib["min"]), int(element.attrib["max"]) + 1))
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.attrib["ref"])
            markup.merged.append((range(top, bottom + 1), left))
        elif tag == "row":
            line = int(element.get("r", line + 1))
            if is_hidden:
                markup.hidden_rows.add(line)
            for column, stored in _formulas(element):
                formula = Uncomputed(f"{get_column_letter(column)}{line}")
                if not stored:
                    markup.uncomputed[line, column] = formula
                elif stored == "0":
                    zeros[line, column] = formula
                else:
                    has_results = True
            element.clear()
    # Some libraries store 0 for every formula, and ask the spreadsheet to recalculate when it opens the file.
    if ASKS_TO_RECALCULATE.search(archive.read(_workbook_part(archive))):
        if has_results:
            markup.uncertain_zeros = [formula.reference for formula in zeros.values()]
        else:
            markup.uncomputed |= zeros
    return markup


def _formulas(row: ElementTree.Element) -> Iterator[tuple[int, str | None]]:
    """Yields each formula's column and stored value. Empty text is a result like any other."""
    from openpyxl.utils import coordinate_to_tuple

    column = 0
    for cell in row:
        column = coordinate_to_tuple(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
        if cell.find("{*}f") is not None:
            stored = cell.findtext("{*}v")
            yield column, '""' if stored == "" and cell.get("t") == "str" else stored


def xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), formatting_info=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_shown(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[Iterable[Any]]:
        return (map(value, row) for row in sheet.get_rows())

    def markup(sheet: Any) -> Markup:
        return Markup(
            {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden},
            [range(column + 1, column + 2) for column, about in sheet.colinfo_map.items() if about.hidden],
            [(range(top + 1, end + 1), left + 1) for top, end, left, _ in sheet.merged_cells],
        )

    return [
        Sheet(sheet.name, bool(sheet.visibility), partial(rows, sheet), partial(markup, sheet))
        for sheet in book.sheets()
    ]
