"""Native Excel charts, and the sheet that holds their numbers."""

from collections.abc import Sequence
from typing import Any

from xlsxwriter.utility import xl_range_abs

from solvcap.reporting.charts import Axis, Chart, Series

A4 = 9  # This is Excel's code for the paper size.
CHART_ROWS = 20
CHART_SIZE = {"width": 720, "height": CHART_ROWS * 20 - 10}
FONT = {"size": 9, "bold": False}


def write_text(sheet: Any, row: int, column: int, text: str, look: Any = None) -> None:
    """Writes a cell as text, even if it starts with = or would look like XlsxWriter's <r> markup."""
    sheet.write_string(row, column, f"{text} " if text.endswith("</r>") else text, look)


class ChartData:
    """The last sheet, made when the first chart needs it."""

    NAME = "Chart data"

    def __init__(self, book: Any) -> None:
        self._book, self._column = book, 0
        self._sheet: Any = None
        self._heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        self._number = book.add_format({"num_format": "#,##0.0000"})

    def add(self, heading: str, values: Sequence[float] | Sequence[str]) -> list[Any]:
        """Writes a column, and returns its range."""
        if self._sheet is None:
            self._sheet = self._book.add_worksheet(self.NAME)
            self._sheet.freeze_panes(1, 0)
            self._sheet.set_row(0, 48)
            self._sheet.set_paper(A4)
            self._sheet.set_landscape()
            self._sheet.fit_to_pages(1, 1)  # The sheet serves the charts, and is not worth more paper.
        column = self._column
        self._column += 1
        self._sheet.set_column(column, column, 22)
        write_text(self._sheet, 0, column, heading, self._heading)
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                write_text(self._sheet, row, column, value)
            else:
                self._sheet.write_number(row, column, value, self._number)
        return [self.NAME, 1, column, len(values), column]

    def series(self, name: str, values: Sequence[float]) -> dict[str, Any]:
        """Writes a series. Its name is a reference to a cell, so that a leading = cannot make it a formula."""
        cells = self.add(name, values)
        return {"name": [self.NAME, 0, cells[2]], "values": cells}

    def error_bars(self, series: Series) -> dict[str, Any]:
        if series.errors is None:
            return {}
        cells = f"='{self.NAME}'!{xl_range_abs(*self.add(f'± {series.name}', series.errors)[1:])}"
        return {"y_error_bars": {"type": "custom", "plus_values": cells, "minus_values": cells, "end_style": 0}}


def add_chart(book: Any, data: ChartData, chart: Chart) -> Any:
    is_scatter = chart.kind in ("lines", "fan", "heatmap")
    native = (_lines if is_scatter else _waterfall if chart.kind == "waterfall" else _bars)(book, data, chart)
    values = [value for series in chart.series for value in series.y]
    x_axis, y_axis = _axis(chart.x_axis), _axis(chart.y_axis, values)
    if is_scatter:
        x_axis = _axis(chart.x_axis, [float(value) for series in chart.series for value in series.x])
        y_axis["crossing"] = x_axis["crossing"] = "min"
    else:
        x_axis["major_gridlines"] = {"visible": False}
    is_sideways = chart.kind in ("bars", "tornado")
    native.set_x_axis(y_axis | {"crossing": None, "label_position": "high"} if is_sideways else x_axis)
    native.set_y_axis(x_axis | {"reverse": True} if is_sideways else y_axis)
    native.set_title({"none": True})
    native.set_legend({"position": "bottom", "font": FONT} if len(chart.series) > 1 or chart.marks else {"none": True})
    native.set_chartarea({"border": {"none": True}})
    native.set_size(CHART_SIZE)
    return native


def _axis(axis: Axis, values: Sequence[float] = ()) -> dict[str, Any]:
    span = (max(values) - min(values)) * (100 if axis.is_percent else 1) if values else 100
    digits = "" if span >= 8 else ".0" if span >= 0.8 else ".000"
    return {
        "name": axis.label.replace("!", "! "),  # XlsxWriter would otherwise read A!B1 as a cell.
        "name_font": FONT,
        "num_font": FONT,
        "num_format": f"#,##0{digits}{'%' if axis.is_percent else ''}",
        "label_position": "low",
        "major_gridlines": {"visible": True, "line": {"color": "#E3E7EC"}},
        **({"log_base": 10} if axis.is_log else {}),
        **({"max": 1} if axis.is_percent and values and 0.9 < max(values) <= 1 else {}),
    }


def _lines(book: Any, data: ChartData, chart: Chart) -> Any:
    native = book.add_chart({"type": "scatter", "subtype": "straight"})
    for index, series in enumerate(chart.series):
        colour = chart.colour(index)
        look: dict[str, Any] = {"line": {"color": colour, "width": 1.75}}
        if series.style == "rule":
            look = {"line": {"color": colour, "width": 1.25, "dash_type": "dash"}}
        elif series.style != "line":
            marker = {"type": "diamond", "size": 9, "fill": {"color": colour}, "border": {"color": colour}}
            look = {"line": {"none": True}, "marker": marker}
        cells = {"categories": data.add(chart.x_axis.label, series.x), **data.series(series.name, series.y)}
        native.add_series({**cells, **look, **data.error_bars(series)})
    return native


def _bars(book: Any, data: ChartData, chart: Chart) -> Any:
    native = book.add_chart({"type": "column" if chart.kind == "columns" else "bar"})
    categories = data.add(chart.x_axis.label, chart.series[0].x)
    marks = [Series(name, chart.series[0].x, [value] * len(chart.series[0].x)) for name, value in chart.marks]
    for index, series in enumerate(chart.series):
        look: dict[str, Any] = {"fill": {"color": chart.colour(index)}, "gap": 50}
        look |= {"overlap": 100} if chart.kind == "tornado" else {}
        native.add_series({"categories": categories, **data.series(series.name, series.y), **look})
    for mark in marks:  # Excel cannot draw a line across bars, so each is an empty bar with an outline.
        look = {"fill": {"none": True}, "border": {"color": "#1c2733", "dash_type": "dash"}, "overlap": 100}
        native.add_series({"categories": categories, **data.series(mark.name, mark.y), **look})
    return native


def _waterfall(book: Any, data: ChartData, chart: Chart) -> Any:
    """Draws stacked columns on an invisible base. A step that crosses zero has a part above and a part below."""
    native = book.add_chart({"type": "column", "subtype": "stacked"})
    series = chart.series[0]
    spans = [sorted((start, start + step)) for start, step in zip(chart.step_starts, series.y, strict=True)]
    points = {"points": [{"fill": {"color": colour}} for colour in chart.step_colours]}
    categories = data.add(chart.x_axis.label, series.x)
    for name, values, look in (
        ("Base", [max(low, 0) + min(high, 0) for low, high in spans], {"fill": {"none": True}}),
        ("Above zero", [max(high, 0) - max(low, 0) for low, high in spans], points),
        ("Below zero", [min(low, 0) - min(high, 0) for low, high in spans], points),
    ):
        native.add_series({"categories": categories, **data.series(name, values), "gap": 40, **look})
    return native
