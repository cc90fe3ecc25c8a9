"""Asset and liability cash flows, and their durations."""

from solvcap.analysis.results import Assessment
from solvcap.reporting.exhibits import Axis, Cell, Chart, Prose, Section, Series, Table
from solvcap.reporting.numbers import Number, exact, in_currency, money, roughly
from solvcap.reporting.words import readable

SINGLE_YEARS = 15  # later payments are shown as one


def cash_flows(result: Assessment) -> list[Section]:
    if result.durations is None:
        return []
    currency, change = result.portfolio.spec.currency, result.durations.loss_per_point
    sides = {"Bonds": result.durations.assets, "Reserves": result.durations.liabilities}
    rows: list[list[Cell]] = []
    for title, side in sides.items():
        rows += [[readable(name), exact(value), Number(years, 1)] for name, (value, years) in side.items.items()]
        if len(side.items) > 1 and side.duration:
            rows.append([f"All {title.lower()}", exact(side.value), Number(side.duration, 1)])
    note = (
        "Macaulay durations on today's curve, for the items that are given by cash flows. The effect of a rise in "
        "rates is to first order, from modified durations."
    )
    table = Table(in_currency("Durations", currency), ["Item", "Value", "Duration (years)"], rows, note)

    last = max(len(side.payments) for side in sides.values())
    years = [str(year) for year in range(1, min(last, SINGLE_YEARS) + 1)]
    if last > SINGLE_YEARS:
        years.append("later")
    series = []
    for title, side in sides.items():
        payments = [*side.payments, *[0.0] * (last - len(side.payments))]
        series.append(Series(title, years, [*payments[: len(years) - 1], sum(payments[len(years) - 1 :])]))
    chart = Chart(
        "Expected payments by year", "columns", Axis("Year end"), Axis(in_currency("Payments", currency)), series
    )
    effect = f"{'lower' if change > 0 else 'raise'} own funds by about {money(roughly(abs(change)), currency)}"
    if abs(change) < 1e-9 * sum(side.value for side in sides.values()):
        effect = "leave own funds as they are"
    text = f"A rise of one point in all interest rates today would {effect}."
    if result.durations.gap is not None:
        text += f" The duration gap, over all assets, is {Number(result.durations.gap, 1).signed()} years."
    return [Section("Cash flows", [Prose([text]), chart, table])]
