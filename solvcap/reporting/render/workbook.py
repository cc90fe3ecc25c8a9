"""The Excel workbook: a sheet for each section.

XlsxWriter stores each formula's value beside it, so that viewers which do not recalculate still show it.
"""

import io
import math
from dataclasses import replace
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from solvcap.reporting.charts import Chart
from solvcap.reporting.exhibits import Cards, Cell, Exhibit, Prose, Report, Rows, Section, Stepper, Table
from solvcap.reporting.numbers import Number
from solvcap.reporting.render.workbook_charts import A4, CHART_ROWS, ChartData, add_chart, write_text

NAVY, GREY, RULE = "#14324F", "#5B6773", "#D9DEE4"
LINE_HEIGHT = 15
MOST_ROW_HEIGHT = 409  # This is Excel's limit.
LEAST_SHEET_WIDTH = 104  # This is in characters.
TITLE = {"bold": True, "font_size": 12, "font_color": NAVY}
PROSE: dict[str, dict[str, Any]] = {
    "lead": {"font_size": 13},
    "warning": {"font_color": "#8A3B00", "bg_color": "#FFF3E0"},
    "code": {"font_name": "Courier New"},
    "note": {"font_size": 9, "font_color": GREY},
}


def render_workbook(report: Report) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"title": report.title, "subject": report.subtitle})
        formats = Formats(book)
        sheets = [SheetWriter(book, formats, section) for section in report.sections]
        chart_data = ChartData(book)
        for sheet in sheets:
            sheet.write(report, chart_data)
    return buffer.getvalue()


class Formats:
    """A cache of cell formats, by their properties."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._known: dict[str, Any] = {}

    def __call__(self, **properties: Any) -> Any:
        key = repr(sorted(properties.items()))
        if key not in self._known:
            self._known[key] = self._book.add_format({"valign": "top", **properties})
        return self._known[key]


def number_format(number: Number) -> str:
    if number.is_remote:
        return f'"{number}"'
    digits = "." + "0" * number.decimals if number.decimals > 0 else ""
    pattern = {"plain": f"#,##0{digits}", "percent": f"#,##0{digits}%", "scientific": f"0{digits}E+00"}[number.style]
    if number.prefix == "+":
        return f"+{pattern};-{pattern};{pattern}"
    if number.prefix == "±" and 0 < number.value * (100 if number.style == "percent" else 1) < 10.0**-number.decimals:
        return f'"{number}"'  # As on the page, an error is never rounded away.
    return f'"{number.prefix}"{pattern}' if number.prefix else pattern


class SheetWriter:
    def __init__(self, book: Any, formats: Formats, section: Section) -> None:
        section = replace(section, exhibits=[_for_a_sheet(exhibit) for exhibit in section.exhibits])
        self._book, self._format, self._section = book, formats, section
        self._sheet = book.add_worksheet(section.title)
        self._widths = _column_widths(section)
        self._row = 0

    def write(self, report: Report, chart_data: ChartData) -> None:
        sheet, exhibits = self._sheet, self._section.exhibits
        rows_a_page = self._set_up_page()
        write_text(sheet, 0, 0, report.title, self._format(bold=True, font_size=16, font_color=NAVY))
        write_text(sheet, 1, 0, f"{self._section.title}. {report.subtitle}", self._format(font_color=GREY))
        sheet.set_row(0, 24)
        self._row = 3
        # Tables come before charts, so that a sheet's first table can keep its header in view.
        ordered = sorted(exhibits, key=lambda exhibit: not isinstance(exhibit, Prose | Cards | Table))
        is_one_table = (
            isinstance(ordered[0], Table) and sum(isinstance(other, Table | Chart) for other in exhibits) == 1
        )
        sheet.freeze_panes(5 if is_one_table else 2, 0)
        sheet.repeat_rows(0, 1)
        breaks, page_start = [], 0
        for exhibit in ordered:
            if isinstance(exhibit, Chart) and self._row + CHART_ROWS + 3 - page_start > rows_a_page:
                page_start = self._row
                breaks.append(page_start)
            if isinstance(exhibit, Prose):
                self._prose(exhibit)
            elif isinstance(exhibit, Cards):
                self._cards(exhibit)
            elif isinstance(exhibit, Table):
                self._table(exhibit)
            elif isinstance(exhibit, Chart):
                self._chart(exhibit, chart_data)
            if not isinstance(exhibit, Stepper):  # Only the page shows a stepper.
                self._row += 1
        sheet.set_h_pagebreaks(breaks)
        sheet.print_area(0, 0, self._row, len(self._widths) - 1)

    def _set_up_page(self) -> float:
        """Returns how many rows fit on a printed page."""
        sheet = self._sheet
        for column, width in enumerate(self._widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_paper(A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        if is_wide := sum(self._widths) > 150:
            sheet.set_landscape()
        sheet.set_footer("&L&A&RPage &P of &N")
        return sum(self._widths) * (0.23 if is_wide else 0.52)  # The wider the sheet, the smaller it prints.

    def _title(self, title: str) -> None:
        if title:
            write_text(self._sheet, self._row, 0, title, self._format(**TITLE))
            self._row += 1

    def _paragraph(self, text: str, style: str) -> None:
        if not text:
            return
        properties: dict[str, Any] = {"text_wrap": True, **PROSE.get(style, {})}
        scale = properties.get("font_size", 11) / 11 * (1.25 if style == "code" else 1)
        self._sheet.merge_range(self._row, 0, self._row, len(self._widths) - 1, "", self._format(**properties))
        write_text(self._sheet, self._row, 0, text, self._format(**properties))
        lines = math.ceil(len(text) * scale / sum(self._widths))
        self._sheet.set_row(self._row, min(LINE_HEIGHT * scale * lines + 3, MOST_ROW_HEIGHT))
        self._row += 1

    def _prose(self, prose: Prose) -> None:
        self._title(prose.title)
        for paragraph in prose.paragraphs:
            self._paragraph(f"• {paragraph}" if prose.style in ("bullets", "warning") else paragraph, prose.style)

    def _cards(self, cards: Cards) -> None:
        shade: dict[str, Any] = {"bg_color": "#EEF3F8"}
        for card in cards.cards:
            self._cell(0, card.label, bold=True, text_wrap=True, **shade)
            self._cell(1, card.value, bold=True, align="right", **shade)
            self._cell(2, card.detail, font_color=GREY, align="right", **shade)
            self._row += 1

    def _table(self, table: Table) -> None:
        self._title(table.title)
        aligns: list[dict[str, Any]] = [
            {"align": "right" if is_numeric else "left", "indent": int(column > 0 and not is_numeric)}
            for column, is_numeric in enumerate(table.numeric)
        ]
        for column, (heading, align) in enumerate(zip(table.columns, aligns, strict=True)):
            self._cell(column, heading, bold=True, font_color="white", bg_color=NAVY, text_wrap=True, **align)
        self._fit_height(table.columns)
        self._row += 1
        first = self._row
        for position, row in enumerate(table.rows, 1):
            is_total = table.has_total and position == len(table.rows)
            look = {"bold": True, "top": 1} if is_total else {"bottom": 1, "bottom_color": RULE}
            for column, (cell, align) in enumerate(zip(row, aligns, strict=True)):
                colour = {"font_color": GREY} if table.columns[column] == "±" else {}
                self._cell(column, cell, first, text_wrap=isinstance(cell, str), **align, **look, **colour)
            self._fit_height(row)
            self._row += 1
        if table.is_shaded:
            scale = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": "#E69F00"}
            self._sheet.conditional_format(first, 1, self._row - 1, len(table.columns) - 1, scale)
        self._paragraph(table.note, "note")

    def _fit_height(self, row: Any) -> None:
        lines = max(
            math.ceil(len(cell) * 1.1 / width) if isinstance(cell, str) else 1
            for cell, width in zip(row, self._widths, strict=False)
        )
        if lines > 1:
            self._sheet.set_row(self._row, min(LINE_HEIGHT * lines, MOST_ROW_HEIGHT))

    def _cell(self, column: int, cell: Cell, first_row: int = 0, **look: Any) -> None:
        sheet, row = self._sheet, self._row
        if cell is None or cell == "":
            sheet.write_blank(row, column, None, self._format(**look))
            return
        if isinstance(cell, str) or not math.isfinite(cell.value):
            write_text(sheet, row, column, str(cell), self._format(**look))
        elif cell.formula:
            neighbours = [xl_rowcol_to_cell(row, other) for other in range(len(self._widths))]
            formula = cell.formula.format(*neighbours, above=xl_range(first_row, column, row - 1, column))
            sheet.write_formula(row, column, formula, self._format(num_format=number_format(cell), **look), cell.value)
        else:
            sheet.write_number(row, column, cell.value, self._format(num_format=number_format(cell), **look))
        if isinstance(cell, Number) and cell.name:
            self._book.define_name(cell.name, f"='{sheet.name}'!{xl_rowcol_to_cell(row, column, True, True)}")

    def _chart(self, chart: Chart, chart_data: ChartData) -> None:
        self._title(chart.title)
        self._sheet.insert_chart(self._row, 0, add_chart(self._book, chart_data, chart), {"description": chart.title})
        self._row += CHART_ROWS
        self._paragraph(chart.note, "note")


def _for_a_sheet(exhibit: Exhibit) -> Exhibit:
    if isinstance(exhibit, Chart) and exhibit.kind == "matrix":
        return _as_table(exhibit)
    if isinstance(exhibit, Table) and exhibit.skipped_columns:
        blanks = [""] * exhibit.skipped_columns
        columns = [exhibit.columns[0], *blanks, *exhibit.columns[1:]]
        return replace(exhibit, columns=columns, rows=[[row[0], *blanks, *row[1:]] for row in exhibit.rows])
    return exhibit


def _as_table(matrix: Chart) -> Table:
    """Returns a matrix as a table of shaded cells, which is a spreadsheet's heat map."""
    rows: Rows = [
        [f"{k}. {row.name}", *(Number(value, 2) for value in row.y)] for k, row in enumerate(matrix.series, 1)
    ]
    return Table(matrix.title, ["Driver", *map(str, range(1, len(rows) + 1))], rows, matrix.note, is_shaded=True)


def _column_widths(section: Section) -> list[float]:
    """Returns widths that fit every number, while long text wraps. A last column pads the sheet to a page."""
    rows: list[Any] = []
    for exhibit in section.exhibits:
        if isinstance(exhibit, Table):
            rows += [[heading[:10] for heading in exhibit.columns], *exhibit.rows]
        elif isinstance(exhibit, Cards):
            rows += [[card.label, card.value, card.detail] for card in exhibit.cards]
    widths = [20.0] + [9.0] * (max(map(len, rows), default=1) - 1)
    for row in rows:
        for column, cell in enumerate(row):
            widths[column] = max(widths[column], min(len(str(cell or "")) * 1.1 + 3, 76 if column else 48))
    return [*widths, max(LEAST_SHEET_WIDTH - sum(widths), 1)]
