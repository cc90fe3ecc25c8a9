"""The loss distribution, its return periods, and how each measure weights it."""

import numpy as np

from solvcap.analysis.results import Assessment, LossProfile
from solvcap.reporting.charts import GREY, Axis, Chart, Series
from solvcap.reporting.exhibits import Rows, Section, Table
from solvcap.reporting.numbers import Number, exact, in_currency, with_margin

MOST_MARKED = 6


def loss_distribution(result: Assessment) -> list[Section]:
    profile = result.profile
    if profile is None:
        return []
    loss_axis = Axis.of_money("One-year loss", result.currency)
    rows: Rows = [
        [f"1 in {years:,} years", exact(1 - 1 / years, "percent"), *with_margin(figure)]
        for years, figure in profile.return_periods.items()
    ]
    title, note = in_currency("Loss by return period", result.currency), "The table goes as far as the sample supports."
    table = Table(title, ["Exceeded", "Confidence level", "Loss", "±"], rows, note)
    charts = [_histogram(result, profile, loss_axis), _return_periods(result, profile, loss_axis)]
    return [Section("Loss distribution", [*charts, table, _distortions(result)])]


def _marks(result: Assessment) -> list[tuple[int, str, float]]:
    shown = enumerate(result.measures[:MOST_MARKED], 1)
    return [(colour, row.measure.label, row.loss) for colour, row in shown if not row.capital.infinite]


def _histogram(result: Assessment, profile: LossProfile, loss_axis: Axis) -> Chart:
    edges, heights = profile.bin_edges, profile.bin_probabilities
    outline = Series("Loss", np.repeat(edges, 2).tolist(), [0, *np.repeat(heights, 2).tolist(), 0])
    top = float(heights.max())
    rules = [Series(label, [value] * 2, [0, top], "rule", colour=colour) for colour, label, value in _marks(result)]
    width = Number(float(edges[1] - edges[0]), 1 - int(np.floor(np.log10(edges[1] - edges[0]))))
    note = f"The probability of a loss in each band of about {width}. Dashed lines mark each measure of it."
    y_axis = Axis("Probability", is_percent=True)
    return Chart("Distribution of the one-year loss", "lines", loss_axis, y_axis, [outline, *rules], note)


def _return_periods(result: Assessment, profile: LossProfile, loss_axis: Axis) -> Chart:
    periods = profile.curve_periods.tolist()
    ends = [periods[0], periods[-1]]
    series = [Series("Loss", periods, profile.curve_losses.tolist())]
    series += [Series(label, ends, [value] * 2, "rule", colour=colour) for colour, label, value in _marks(result)]
    if result.own_funds < 1.5 * profile.curve_losses[-1]:
        series.append(Series("Own funds", ends, [result.own_funds] * 2, "rule", colour=GREY))
    x_axis = Axis("Return period (years)", is_log=True)
    return Chart("Loss exceeded once in so many years", "lines", x_axis, loss_axis, series)


def _distortions(result: Assessment) -> Chart:
    periods = np.geomspace(1, 100_000, 201)
    series = [
        Series(row.measure.label, periods.tolist(), row.measure.distortion.g(1 / periods).tolist(), colour=colour)
        for colour, row in enumerate(result.measures[:MOST_MARKED], 1)
    ]
    note = (
        "Each measure is a weighted average of the losses above. A curve that stays high further to the right puts "
        "more of its weight on the rarest years."
    )
    axes = Axis("Return period (years)", is_log=True), Axis("Weight on rarer years", is_percent=True)
    return Chart("How each measure weights the tail", "lines", *axes, series, note)
