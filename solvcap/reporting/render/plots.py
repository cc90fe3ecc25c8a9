"""Charts as Plotly figures, in plain JSON: the page needs only Plotly's script, not its slow Python import."""

import html
import textwrap
from typing import Any

from solvcap.reporting.charts import PALETTE, Axis, Chart, Series
from solvcap.reporting.numbers import Number, places_for

Json = dict[str, Any]
GRID = "#e3e7ec"
FAN_SHADES = ("18", "30", "58", "58", "30")  # These are opacities, in hexadecimal.
MOST_LABELLED = 14  # A matrix with up to this many rows shows its numbers.
MOST_TICKS = 12  # This holds for each axis of a heat map.
DIGIT_WIDTH = 7  # This is in pixels.
LABEL_ROOM = 0.25  # A label gets this share of a waterfall's length.
DASHES = ("dash", "dot", "dashdot", "longdash")


def figure(chart: Chart) -> Json:
    draw = {"lines": _lines, "fan": _fan, "columns": _columns, "heatmap": _heat_map, "matrix": _matrix}
    return draw.get(chart.kind, _sideways)(chart)


def _lines(chart: Chart) -> Json:
    return {"data": _line_traces(chart), "layout": _layout(chart) | {"showlegend": len(chart.series) > 1}}


def _fan(chart: Chart) -> Json:
    """Draws the quantiles with shaded bands between them, which are darker toward the middle."""
    traces = _line_traces(chart)
    quantiles = [trace for trace, series in zip(traces, chart.series, strict=True) if series.style == "line"]
    for trace, shade in zip(quantiles[1:], FAN_SHADES, strict=False):
        trace |= {"fill": "tonexty", "fillcolor": f"{PALETTE[0]}{shade}"}
    for trace in quantiles:
        trace["line"]["width"] = 1.2
    return {"data": traces, "layout": _layout(chart)}


def _sideways(chart: Chart) -> Json:
    """Draws bars, a tornado or a waterfall on its side, so that long names stay readable on a phone.

    Bars are placed by position, which keeps equal names apart.
    """
    traces = [_bar(series, chart.colour(index)) for index, series in enumerate(chart.series)]
    if chart.kind == "waterfall":
        traces = [_waterfall(chart)]
    names = chart.series[0].x
    ticks = {
        "tickvals": list(range(len(names))),
        "ticktext": [_literal(str(name), 30 if chart.kind == "tornado" else 24) for name in names],
    }
    layout: Json = _layout(chart) | {
        "xaxis": _axis(chart.y_axis),
        "yaxis": {**_axis(chart.x_axis), **ticks, "autorange": "reversed", "showgrid": False, "zeroline": False},
        "height": 110 + 30 * len(names),
        "showlegend": len(traces) > 1,
        "barmode": "overlay" if chart.kind == "tornado" else "group",
    }
    if chart.kind == "waterfall":  # Its labels stand beyond the ends of the bars.
        layout["margin"]["r"] = 10 + DIGIT_WIDTH * max(map(len, traces[0]["text"]))
        layout["xaxis"]["range"] = _waterfall_range(chart)
    if chart.marks:
        layout |= _marks(chart)
    return {"data": traces, "layout": layout}


def _columns(chart: Chart) -> Json:
    traces = [
        {
            "type": "bar",
            "name": _literal(series.name),
            "x": list(series.x),
            "y": list(series.y),
            "marker": {"color": chart.colour(index)},
        }
        for index, series in enumerate(chart.series)
    ]
    layout = _layout(chart)
    layout["xaxis"] |= {"type": "category", "showgrid": False}
    return {"data": traces, "layout": layout}


def _heat_map(chart: Chart) -> Json:
    assert chart.rows
    row_axis, row_values = chart.rows
    cells: Json = {
        "type": "heatmap",
        "x": list(chart.series[0].x),
        "y": list(row_values),
        "z": [list(row.y) for row in chart.series],
        "colorscale": "Cividis",
        "colorbar": {"title": {"text": _literal(chart.y_axis.label), "side": "right"}},
        "hovertemplate": "%{x}, %{y}: %{z:,.4~r}<extra></extra>",
    }
    layout = _layout(chart) | {"yaxis": _axis(row_axis)}
    for axis in ("x", "y"):
        step = len(cells[axis]) // MOST_TICKS + 1
        layout[f"{axis}axis"] |= {"tickvals": cells[axis][::step], "zeroline": False}
    return {"data": [cells], "layout": layout}


def _matrix(chart: Chart) -> Json:
    names, positions = [_literal(row.name) for row in chart.series], list(range(len(chart.series)))
    cells: Json = {
        "type": "heatmap",
        "z": [list(row.y) for row in chart.series],
        "zmin": -1,
        "zmax": 1,
        "xgap": 1,
        "ygap": 1,
        "colorscale": [[0, PALETTE[0]], [0.5, "#f6f7f9"], [1, PALETTE[1]]],
        "colorbar": {"thickness": 12},
        "text": [[f"{row} and {column}" for column in names] for row in names],
        "hovertemplate": "%{text}: %{z:.2f}<extra></extra>",
    }
    if len(names) <= MOST_LABELLED:
        cells |= {"texttemplate": "%{z:.2~f}", "textfont": {"size": 10}}
    axis = {
        "title": {"text": _literal(chart.x_axis.label)},
        "tickvals": positions,
        "ticktext": names,
        "automargin": True,
        "showgrid": False,
        "zeroline": False,
        "tickfont": {"size": 10},
    }
    layout = _layout(chart) | {
        "xaxis": axis | {"tickangle": -60},
        "yaxis": axis | {"autorange": "reversed"},
    }
    return {"data": [cells], "layout": layout | {"height": min(200 + 22 * len(names), 860)}}


def _literal(text: str, width: int = 60) -> str:
    """Returns the text wrapped and escaped, since Plotly reads a subset of HTML in labels."""
    return "<br>".join(html.escape(line, quote=False) for line in textwrap.wrap(text, width))


def _layout(chart: Chart) -> Json:
    return {
        "xaxis": _axis(chart.x_axis),
        "yaxis": _axis(chart.y_axis),
        "height": 350,
        "margin": {"l": 10, "r": 28, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#1c2733"},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
        "hovermode": "closest",
        "dragmode": False,  # A finger on a chart scrolls the page, and the tool bar has the zoom.
    }


def _axis(axis: Axis) -> Json:
    style: Json = {
        "tickformat": ",.4~%" if axis.is_percent else ",.10~r",
        "hoverformat": ".2~%" if axis.is_percent else ",.4~r",
    }
    if axis.is_whole:
        style["dtick"] = 1
    if axis.is_log:
        style |= {"type": "log", "dtick": 1}
    return {
        "title": {"text": _literal(axis.label), "standoff": 10},
        "automargin": True,
        "gridcolor": GRID,
        "zerolinecolor": "#9aa5b1",
        **style,
    }


def _line_traces(chart: Chart) -> list[Json]:
    return [trace for index in range(len(chart.series)) for trace in _line(chart, index)]


def _line(chart: Chart, index: int) -> list[Json]:
    series, colour = chart.series[index], chart.colour(index)
    shared = {
        "type": "scatter",
        "name": _literal(series.name),
        "legendgroup": str(index),
        "hoverlabel": {"namelength": -1},
    }
    trace: Json = {
        **shared,
        "x": list(series.x),
        "y": list(series.y),
        "mode": "lines",
        "line": {"color": colour, "width": 2.2},
    }
    if series.style == "rule":
        trace["line"] |= {"dash": DASHES[index % len(DASHES)], "width": 1.6}
    elif series.style != "line":
        symbol = ("circle", "diamond", "square")[index % 3]
        trace |= {
            "mode": "markers",
            "marker": {"color": colour, "size": 11 if series.style == "points" else 5, "symbol": symbol},
        }
    if series.errors is None or series.style != "line":
        return [trace]
    lower, upper = ([y + sign * error for y, error in zip(series.y, series.errors, strict=True)] for sign in (-1, 1))
    outline = {"x": [*series.x, *series.x[::-1]], "y": [*upper, *lower[::-1]], "mode": "none", "fill": "toself"}
    return [{**shared, **outline, "fillcolor": f"{colour}40", "showlegend": False, "hoverinfo": "skip"}, trace]


def _marks(chart: Chart) -> Json:
    style = {
        "type": "line",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"dash": "dash", "width": 1.5, "color": "#1c2733"},
    }
    above = {"yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    return {
        "shapes": [{**style, "x0": value, "x1": value} for _, value in chart.marks],
        "annotations": [{**above, "x": value, "text": _literal(name)} for name, value in chart.marks],
        "margin": {"l": 10, "r": 28, "t": 24, "b": 10},
    }


def _bar(series: Series, colour: str | list[str]) -> Json:
    trace: Json = {
        "type": "bar",
        "orientation": "h",
        "name": _literal(series.name),
        "x": list(series.y),
        "y": list(range(len(series.y))),
        "marker": {"color": colour},
        "customdata": [[_literal(str(name)), value] for name, value in zip(series.x, series.y, strict=True)],
        "hovertemplate": "%{customdata[0]}: %{customdata[1]:,.3~r}<extra></extra>",
    }
    if series.errors is not None:
        trace["error_x"] = {"array": list(series.errors), "color": "#1c2733", "thickness": 1, "width": 3}
    return trace


def _waterfall_range(chart: Chart) -> list[float]:
    """Returns the range of the value axis, with room on the left for the labels of falling bars."""
    steps = chart.series[0].y
    ends = [start + step for start, step in zip(chart.step_starts, steps, strict=True)]
    low, high = min(0, *ends), max(0, *ends)
    span = (high - low) or 1
    labels = [end - LABEL_ROOM * span for end, step in zip(ends, steps, strict=True) if step < 0]
    return [min([low, *labels]), high + 0.02 * span]


def _waterfall(chart: Chart) -> Json:
    series = chart.series[0]
    places = places_for(max(map(abs, series.y))) if chart.decimals is None else chart.decimals
    labels = [str(Number(value, places)) for value in series.y]
    style = {"text": labels, "textposition": "outside", "cliponaxis": False, "base": chart.step_starts}
    return _bar(series, chart.step_colours) | style
