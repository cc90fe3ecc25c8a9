"""The sampling diagnostics, which say how far the sample can be trusted."""

from collections.abc import Sequence

from solvcap.analysis.results import Learning, MeasureResult, RunRecord
from solvcap.measures.edges import NEGLIGIBLE_JUMP
from solvcap.measures.estimator import FEWEST_EFFECTIVE
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table
from solvcap.reporting.numbers import Number, exact, roughly, two_digit_percent

NOTE = (
    "The precision is the 95% half-width over the larger of the capital and the loss's interquartile range. Effective "
    "scenarios are the equally weighted ones that the figure is worth. The gain is how many times more evaluations "
    "plain Monte Carlo would need for the same error, as estimated from this sample."
)
CHECKS = (
    f"A measure passes if it rests on at least {FEWEST_EFFECTIVE} effective scenarios, has less than its error bar "
    "beyond the largest sampled loss, and reaches any precision asked for. If it fails, raise the evaluations or cap "
    "unlimited losses; if a VaR is at a jump in the loss, move its level or use ES. These checks concern sampling "
    "error alone, and say nothing about whether the model and its inputs are right."
)
SOUND = ("passed", "infinite")


def sampling(run: RunRecord, measures: Sequence[MeasureResult]) -> Section:
    how = f"{run.evaluations:,} model evaluations by the {run.method} method, "
    how += f"in {run.replicates} independent replicates."
    if run.built_on:
        how += f" Of these, {run.built_on:,} come from an earlier run in the store."
    if run.plain_years:
        how += f" A further {run.plain_years:,} plain years give the means."
    failed = [row.measure.label for row in measures if _verdict(row, run.precision) not in SOUND]
    if failed:
        how += f" Treat these with care, and see the warnings: {'; '.join(failed)}."
    elif run.precision:
        how += f" The sampling error of each finite measure is within {exact(run.precision, 'percent')}."
    columns = ["Measure", "Precision", "Effective scenarios", "Gain", "Sampling checks"]
    table = Table("Sampling diagnostics", columns, [_row(row, run.precision) for row in measures], NOTE)
    exhibits: list[Exhibit] = [Prose([how], in_terminal=True), Prose([CHECKS]), table]
    if run.learning:
        exhibits += _learning(run.learning, run.evaluations)
    return Section("Sampling", exhibits)


def _duration(seconds: float) -> str:
    return f"{roughly(seconds)} seconds" if seconds >= 0.001 else f"{roughly(seconds * 1e6)} microseconds"


def _learning(learning: Learning, evaluations: int) -> list[Exhibit]:
    text = f"Surrogate: {learning.surrogate}. It only steers the sampling; every figure comes from the true model."
    if learning.gain and (break_even := learning.break_even(evaluations)):
        text += (
            f" For the first finite measure, plain Monte Carlo would need about {roughly(learning.gain)} times the "
            f"evaluations, so the method pays once an evaluation takes over {_duration(break_even)}."
        )
    elif learning.gain:
        text += " It gained nothing over plain Monte Carlo here, so it pays at no cost of an evaluation."
    errors: Rows = [[row.surrogate, Number(row.error, 2, "scientific")] for row in learning.validation]
    times: Rows = [[phase, Number(seconds, 2)] for phase, seconds in learning.seconds.items()]
    validation = Table("k-fold validation", ["Surrogate", "Error"], errors, f"The error is the {learning.criterion}.")
    return [
        Prose([text], in_terminal=True),
        *([validation] if errors else []),
        Table("Time of each phase", ["Phase", "Seconds"], times),
    ]


def _verdict(row: MeasureResult, precision: float | None) -> str:
    if row.diagnosis is None:
        return "infinite"
    if row.diagnosis.concern:
        return "not to be trusted"
    if row.diagnosis.edge and row.relative_error > (precision or NEGLIGIBLE_JUMP):
        return "at a jump in the loss"
    return "precision not reached" if precision and row.relative_error > precision else "passed"


def _row(row: MeasureResult, precision: float | None) -> list[Cell]:
    counts = (row.diagnosis.effective_scenarios, row.diagnosis.gain) if row.diagnosis else (None, None)
    shown: list[Number | None] = [roughly(count) if count else None for count in counts]
    reached = two_digit_percent(row.relative_error) if row.diagnosis else None
    return [row.measure.label, reached, *shown, _verdict(row, precision)]


def run_rows(run: RunRecord) -> Rows:
    rows: Rows = [["Method", run.method], ["Seed", str(run.seed)], ["Evaluations", f"{run.evaluations:,}"]]
    if run.built_on:
        rows.append(["Built on", f"a stored run of {run.built_on:,} evaluations; repeating it needs that store"])
    return rows
