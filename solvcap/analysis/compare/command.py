"""The function `solvcap.compare`, an analysis of change in own funds, the capital and the ratios."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from solvcap.analysis.assess.command import assess_sheet, summarise
from solvcap.analysis.compare.differences import STEPS
from solvcap.analysis.compare.intermediate import IntermediatePortfolios
from solvcap.analysis.compare.result import MeasureChange, Movement, Side, Step
from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.planning import plan_for_sheet, with_plain_years
from solvcap.analysis.runs.pricing import with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import run_sheets, spanning
from solvcap.analysis.runs.summary import Summary
from solvcap.balance_sheet.model import SheetModel
from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation
from solvcap.inputs.schema.solvency_ii import euros_per_unit
from solvcap.inputs.versions import Version, read_version
from solvcap.measures.distortions import Measure
from solvcap.measures.figures import Estimate, independent_sum

MOST_NAMED = 3
REGULATORY = ("scr", "ratio", "mcr_ratio")  # These are in the order of a step's fields.
TOTALS_ONLY = (
    "Only the totals can be compared: {} holds no inputs, as it is from an earlier release or of your own model. With "
    "the portfolio file behind it, a balance sheet's change is explained."
)


@taking(RunArguments)
def compare(old: Any, new: Any, **run: Unpack[RunArguments]) -> Movement:
    """Explain the change in own funds, capital and the ratios, in steps that add up.

    Parameters
    ----------
    old, new : portfolio, result, or the path of either
        A result holds its inputs, so its data files may have changed since. Both are read under the new one's measures.

    Returns
    -------
    Both assessments, the steps between them, and every changed input.

    Examples
    --------
    >>> riskier = solvcap.load("portfolios/paper.yaml", set={"assets.Stock.volatility": 0.3})
    >>> steps = solvcap.compare("portfolios/paper.yaml", riskier, evaluations=2000).to_frame()
    >>> steps[steps.change > 0].step.unique().tolist()
    ['risk parameters']
    """
    versions = read_version(old), read_version(new)
    defaults = next((side.portfolio.spec.simulation for side in versions[::-1] if side.portfolio), Simulation())
    simulation = simulation_for(defaults, run)
    check_units(*versions)
    with resources_for(run) as resources:
        return movement(*versions, simulation, resources)


def check_units(old: Version, new: Version) -> None:
    """Raises InputError if the two sides give their amounts in different units."""
    labels = [old.currency, new.currency]
    units = {euros_per_unit(label) or "".join(str(label).casefold().split()) for label in labels if label}
    if len(units) > 1:
        message = (
            f"is '{labels[0]}' in the old portfolio and '{labels[1]}' in the new; give both in one unit, with one label"
        )
        raise InputError(Fault(message, "currency"))


def movement(old: Version, new: Version, simulation: Simulation, resources: Resources) -> Movement:
    """Returns the analysis of change. All the intermediate portfolios share one sample."""
    if not (old.inputs and new.inputs and old.portfolio and new.portfolio):
        return _totals(old, new, simulation, resources)
    intermediate = IntermediatePortfolios(old.inputs, new.inputs, new.portfolio.origin)
    warnings: list[Diagnostic] = []
    portfolios = {frozenset(): intermediate.old, frozenset(intermediate.steps): intermediate.new}
    orders = [list(_walk(intermediate, intermediate.steps[::way], portfolios, warnings)) for way in (1, -1)]
    model = SheetModel([portfolio.sheet for portfolio in portfolios.values()])
    measures = intermediate.new.measures
    ends = (0, min(1, len(portfolios) - 1))  # The two are the same where nothing has changed.
    guides = dict.fromkeys([*ends, *spanning(model)])
    funds = [portfolio.own_funds for portfolio in portfolios.values()]
    plan = with_plain_years(plan_for_sheet(simulation, model.width), model)
    run = run_sheets(model, [measures] * len(portfolios), plan, resources, guides, funds)
    runs = {key: _Run(portfolio, run.summary(index)) for index, (key, portfolio) in enumerate(portfolios.items())}
    first, last = runs[frozenset()], runs[frozenset(intermediate.steps)]
    for assessed in list(runs.values())[1:]:
        assessed.summary.anchor_to(first.summary, measures)
    moves: dict[str, list[tuple[_Run, _Run]]] = {}
    for name, before, after in (move for order in orders for move in order):
        moves.setdefault(name, []).append((runs[before], runs[after]))
    shown = dict.fromkeys([*STEPS, *intermediate.steps])
    steps = tuple(_step(name, moves.get(name, [(last, last)]), measures) for name in shown)
    sides, assessments = [], []
    for version, assessed, index in zip((old, new), (first, last), ends, strict=True):
        assert version.portfolio
        portfolio = replace(with_prices(version.portfolio), measures=measures)
        assessments.append(summarise(portfolio, assessed.summary, model.components[index]))
        sides.append(Side(assessments[-1].to_dict(), version.path))
    if old.portfolio.measures[0].label != measures[0].label:
        text = f"The old headline was {old.portfolio.measures[0].label}; here both are under the new measures."
        warnings.append(Diagnostic("headline_changed", text, "measures"))
    if places := intermediate.unrevalued:
        names = [name for _, name in places]
        text = (
            f"The curve or a spread has moved, but the value of {', '.join(names[:MOST_NAMED])}"
            f"{' and others' if names[MOST_NAMED:] else ''} has hardly followed, so markets hold little or none of "
            "that gain or loss. Values are inputs: check that both files have those of their own date."
        )
        warnings.append(Diagnostic("values_not_revalued", text, ".".join(places[0])))
    warnings += [
        *assessments[1].warnings,
        *(text.under("Old") for text in assessments[0].warnings if text not in assessments[1].warnings),
    ]
    total = _step("total", [(first, last)], measures)
    return Movement(
        sides[0],
        sides[1],
        steps,
        total,
        tuple(intermediate.changes),
        tuple(dict.fromkeys(warnings)),
        assessments[1].run,
        assessments[1].measures,
    )


Taken = frozenset[str]


def _walk(
    intermediate: IntermediatePortfolios,
    steps: Sequence[str],
    portfolios: dict[Taken, Portfolio],
    warnings: list[Diagnostic],
) -> Iterator[tuple[str, Taken, Taken]]:
    """Yields each step with the steps taken before and after it, and adds the portfolios on its way."""
    before = Taken()
    for count, step in enumerate(steps, 1):
        after = Taken(steps[:count])
        try:
            portfolios[after] = portfolios.get(after) or intermediate(after)
        except InputError:
            text = f"The changes in {step} and {steps[count]} need each other, so part of the one is under the other."
            warnings.append(Diagnostic("steps_need_each_other", text))
            after = before
        yield step, before, after
        before = after


@dataclass(frozen=True)
class _Run:
    """One portfolio of the analysis, with its simulated figures."""

    portfolio: Portfolio
    summary: Summary

    def ratio(self, measure: Measure) -> Estimate | None:
        capital = self.summary.capital(measure)
        if not 0 < capital.value < float("inf"):
            return None
        return Estimate(self.portfolio.own_funds, 0 * capital.deviations) / capital


def _step(name: str, moves: Sequence[tuple[_Run, _Run]], measures: Sequence[Measure]) -> Step:
    """Returns a step's changes as the mean over the orders, which shares out what two steps do only together."""

    def regulatory(key: str) -> float | None:
        ends = [[getattr(assessed.portfolio.solvency, key, None) for assessed in move] for move in moves]
        known = [new - old for old, new in ends if old is not None and new is not None]
        return sum(known) / len(moves) if len(known) == len(moves) else None

    changes = []
    for measure in measures:
        each = [after.summary.change(measure, before.summary) for before, after in moves]
        pairs = [(before.ratio(measure), after.ratio(measure)) for before, after in moves]
        ratios = [new - old for old, new in pairs if old and new]
        ratio = _mean(ratios).figure() if len(ratios) == len(moves) else None
        change = _mean(each).figure()
        order_effect = 0.0 if change.infinite else abs(each[0].value - each[-1].value) / 2
        changes.append(MeasureChange(measure.label, change, ratio, order_effect))
    funds = sum(after.portfolio.own_funds - before.portfolio.own_funds for before, after in moves) / len(moves)
    return Step(name, funds, changes, *map(regulatory, REGULATORY))


def _mean(estimates: Sequence[Estimate]) -> Estimate:
    return sum(estimates[1:], estimates[0]) * (1 / len(estimates))


def _totals(old: Version, new: Version, simulation: Simulation, resources: Resources) -> Movement:
    """Returns the change in the totals alone, for a side that has no inputs."""

    def side(version: Version) -> Side:
        if version.portfolio is None:
            return Side(version.stored or {}, version.path)
        return Side(assess_sheet(version.portfolio, simulation, resources, breakdown=False).to_dict(), version.path)

    before, after = side(old), side(new)
    funds = after.own_funds - before.own_funds
    first, second = before.capitals, after.capitals
    if not (labels := [label for label in second if label in first]):
        raise InputError("The two have no measure in common. Give the portfolio the measures of the stored result.")
    changes = [MeasureChange(label, independent_sum([second[label]], first[label]), None) for label in labels]
    ends = [(before.regulatory(key), after.regulatory(key)) for key in REGULATORY]
    total = Step("total", funds, changes, *(None if a is None or b is None else b - a for a, b in ends))
    lacking = next(version.path.name if version.path else "a result" for version in (old, new) if not version.inputs)
    return Movement(before, after, (total,), total, (), (Diagnostic("totals_only", TOTALS_ONLY.format(lacking)),))
