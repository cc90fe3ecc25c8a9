"""The reports of `solvcap fit`, on a triangle or a claim listing."""

from solvcap.analysis.fit import ClaimsResult, TriangleResult
from solvcap.errors import rounded
from solvcap.inputs.schema.data_files import FileRecord
from solvcap.reporting.charts import GREY, Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table, warnings
from solvcap.reporting.numbers import Number, exact


def _how_read(record: FileRecord) -> Prose:
    lines = [f"Read as: {'; '.join(record.notes)}.", f"SHA-256: {record.sha256}"]
    return Prose(lines, title="The file", in_terminal=True)


def triangle_fit(result: TriangleResult) -> Section:
    ladder = result.ladder
    places = 0 if max(row.ultimate for row in ladder.origins) >= 10_000 else 2

    def row(name: str, *values: float) -> list[Cell]:
        return [name, *(Number(value, places) for value in values)]

    rows = [
        row(o.origin, o.latest, o.ultimate, o.reserve, o.mack_standard_error, o.one_year_standard_error)
        for o in ladder.origins
    ]
    sums = sum(o.latest for o in ladder.origins), sum(o.ultimate for o in ladder.origins)
    rows.append(row("Total", *sums, ladder.reserve, ladder.mack_standard_error, ladder.one_year_standard_error))
    columns = ["Origin", "Latest", "Ultimate", "Reserve", "Mack's error", "One-year error"]
    tail = "no tail" if ladder.tail == 1 else f"a tail factor of {ladder.tail:g}"
    note = f"Volume-weighted factors, {tail}, undiscounted. For a portfolio, amounts must be net of reinsurance."
    if ladder.basis == "paid and incurred":
        columns[1] = "Paid"
        note += " The ultimates and the errors are those of the incurred triangle."
    elif ladder.basis == "incurred":
        columns[3] = "IBNR"
    exhibits: list[Exhibit] = [
        Table("Chain ladder", columns, rows, note, has_total=True, in_terminal=True),
        *warnings(result.warnings),
        *map(_how_read, result.files),
    ]
    if result.yaml:
        comment = "# The value is undiscounted; reserve: {triangle: FILE} discounts it on the portfolio's curve."
        exhibits.append(Prose([comment, result.yaml], "code", in_terminal=True))
    return Section("Fit", exhibits)


def claims_fit(result: ClaimsResult) -> Section:
    fit = result.fit
    span = f" in {fit.years:g} {'year' if fit.years == 1 else 'years'}" if fit.years else ""
    text = [f"{len(fit.amounts):,} claims{span}. The severity chosen is {fit.chosen.name}."]
    if tail := fit.tail:
        text.append(
            f"Above {exact(tail.threshold)}, {tail.exceedances:,} claims give a generalised Pareto tail with shape "
            f"{tail.shape:.4f} (standard error {tail.shape_standard_error:.2f}) and scale {rounded(tail.scale, 4)}."
        )
    least = fit.candidates[0].aic
    rows: Rows = [
        [row.name, Number(row.parameters), Number(row.log_likelihood, 1), Number(row.aic - least, 1), Number(ks, 3)]
        for row, ks in zip(fit.candidates, result.distances, strict=True)
    ]
    columns = ["Severity", "Parameters", "Log-likelihood", "AIC above the best", "Kolmogorov distance"]
    note = "AIC judges the whole range. Capital rests on the tail: see the QQ plot."
    table = Table("Candidates", columns, rows, note, in_terminal=True)
    paste = Prose(result.yaml.split("\n"), "code", "To paste into a line", in_terminal=True)
    exhibits = [Prose.lead(text), *warnings(result.warnings), table, *_plots(result), _how_read(result.file), paste]
    return Section("Fit", exhibits)


def _plots(result: ClaimsResult) -> list[Chart]:
    observed = result.observed.tolist()
    series = [Series(name, fitted.tolist(), observed, "dots") for name, fitted in result.fitted.items()]
    series.append(Series("Perfect fit", [observed[0], observed[-1]], [observed[0], observed[-1]], "rule", colour=GREY))
    axes = Axis("Fitted quantile", is_log=True), Axis("Observed claim", is_log=True)
    qq = Chart("QQ plot", "lines", *axes, series, "Points above the line are claims larger than the fit expects.")
    thresholds, excesses = (values.tolist() for values in result.mean_excess)
    series = [Series("Claims", thresholds, excesses, "dots")]
    if (tail := result.fit.tail) and tail.shape < 1 and thresholds[-1] > tail.threshold:
        ends = [tail.threshold, thresholds[-1]]
        fitted = [(tail.scale + tail.shape * (end - tail.threshold)) / (1 - tail.shape) for end in ends]
        series.append(Series("Fitted tail", ends, fitted))
    note = (
        "A generalised Pareto tail is a straight line here, and a rising one is heavy. "
        "Start the tail where it straightens."
    )
    return [qq, Chart("Mean excess plot", "lines", Axis("Threshold"), Axis("Mean excess over it"), series, note)]
