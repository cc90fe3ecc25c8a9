"""`solvcap.whatif`: scenarios beside a base, on shared random numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from solvcap.analysis.assessment import summarise
from solvcap.analysis.planning import plan_for_sheet
from solvcap.analysis.plausibility import PROFIT_DOUBT
from solvcap.analysis.results import FORMAT, Assessment, MeasureResult, RunRecord
from solvcap.analysis.sheet_run import Resources, SheetRun, run_sheets
from solvcap.analysis.summary import Summary
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.problem import Progress
from solvcap.inputs.portfolio import Portfolio, Source, load_balance_sheet
from solvcap.inputs.scenarios import Scenario, gather
from solvcap.inputs.schema.simulation import Simulation
from solvcap.measures.distortions import MEAN
from solvcap.measures.figures import INFINITE, Figure
from solvcap.workers import open_workers

if TYPE_CHECKING:
    import pandas as pd

ALLOCATION_GUIDES, MOST_GUIDES = 7, 16  # sheets that the sampler is fitted to; each adds a sort to every pilot round
MOST_SCENARIO_WARNINGS, MOST_NAMED = 10, 3  # so that a sweep's warnings fit on a screen
SHARED_PROFIT_DOUBT = (
    "Expected profit offsets more than half of the capital above the mean, which is unusual. Check premiums, expenses, "
    "claims and returns, and that no risk is left out."
)


@dataclass(frozen=True)
class Outcome:
    scenario: Scenario
    assessment: Assessment
    profit_change: Figure

    @property
    def allocation(self) -> dict[str, float]:
        return self.scenario.portfolio.sheet.allocation

    def to_dict(self) -> dict[str, Any]:
        own = {"name": self.scenario.name, "allocation": self.allocation, "set": dict(self.scenario.changes)}
        profit = {
            "expected_profit": (-self.assessment.expected_loss).to_dict(),
            "expected_profit_change": self.profit_change.to_dict(),
        }
        return self.assessment.to_dict() | own | profit


@dataclass(frozen=True)
class Comparison:
    """The result of a what-if run. Its public methods are `to_dict` and `to_frame`."""

    base: Outcome
    outcomes: tuple[Outcome, ...]
    swept: tuple[str, ...] = ()

    @property
    def run(self) -> RunRecord:
        return self.base.assessment.run

    @property
    def warnings(self) -> tuple[str, ...]:
        own = self.base.assessment.warnings
        others = [(row.scenario.name, row.assessment.warnings) for row in self.outcomes]
        return (*own, *scenario_warnings(own, others))

    def to_dict(self) -> dict[str, Any]:
        """The result as plain JSON data."""
        scenarios = [outcome.to_dict() for outcome in self.outcomes]
        return {"format": FORMAT, "base": self.base.to_dict(), "scenarios": scenarios, "warnings": list(self.warnings)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario and measure."""
        import pandas as pd

        frames = []
        for outcome in self.outcomes:
            changes = [row.change or INFINITE for row in outcome.assessment.measures]
            frame = outcome.assessment.to_frame().assign(
                change=[change.value for change in changes],
                change_standard_error=[change.standard_error for change in changes],
                expected_profit=-outcome.assessment.expected_loss.value,
            )
            frame.insert(0, "scenario", outcome.scenario.name)
            frames.append(frame)
        return pd.concat(frames, ignore_index=True)


def whatif(
    portfolio: Source,
    *,
    vary: Any = None,
    allocation: Any = None,
    set: Mapping[str, Any] | None = None,
    method: str | None = None,
    precision: float | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Assess scenarios beside the portfolio as it is, each with its change from that.

    `vary` maps one or two assets to (from, to, step) shares. `allocation` is a mapping of assets to shares, or a list
    of such. `set` changes other inputs by path in those scenarios. The file's own scenarios are always included.
    """
    portfolio = load_balance_sheet(portfolio)
    simulation = portfolio.spec.simulation.overridden(
        "adaptive", method=method, precision=precision, evaluations=evaluations, seed=seed
    )
    scenarios = gather(portfolio, vary, allocation, set)
    with open_workers(workers, scheduler) as pool:
        comparison, _ = compare(portfolio, scenarios.all, simulation, Resources(pool, progress))
    return replace(comparison, swept=scenarios.swept)


def compare(
    base: Portfolio, scenarios: Sequence[Scenario], simulation: Simulation, resources: Resources, stream: int = 0
) -> tuple[Comparison, SheetRun]:
    everything = [Scenario(base.name, base, {}), *scenarios]
    model = SheetModel([scenario.portfolio.sheet for scenario in everything])
    plan = replace(plan_for_sheet(simulation, model.width), stream=stream)
    run = run_sheets(model, [base.measures] * len(everything), plan, resources, spanning(model))
    today, outcomes = run.summary(0), []
    for index, scenario in enumerate(everything):
        summary = run.summary(index)
        for distortion in (measure.distortion for measure in base.measures if index and measure.distortion.is_quantile):
            size = max(abs(summary.estimate(distortion).value), summary.reading.pooled.interquartile_range)
            summary.reading.anchor_to(
                today.reading, distortion, 0.99 * plan.precision * size if plan.precision else math.inf
            )
        result = summarise(scenario.portfolio, summary, model.components[index])
        measures = tuple(_compared(row, summary, today) for row in result.measures)
        outcomes.append(Outcome(scenario, replace(result, measures=measures), today.less(MEAN, summary, MEAN).figure()))
    return Comparison(outcomes[0], tuple(outcomes[1:])), run


def scenario_warnings(base: Sequence[str], scenarios: Sequence[tuple[str, Sequence[str]]]) -> list[str]:
    """What named scenarios add to the base's warnings. One that several of them share is given once."""
    names: dict[str, list[str]] = {}
    base_doubts_profit = any(text.startswith(PROFIT_DOUBT) for text in base)
    doubted = [name for name, texts in scenarios if any(text.startswith(PROFIT_DOUBT) for text in texts)]
    for name, texts in scenarios:
        for text in texts:
            if text.startswith(PROFIT_DOUBT) and len(doubted) > 1:
                text = SHARED_PROFIT_DOUBT
            if text not in base and not (base_doubts_profit and text.startswith((PROFIT_DOUBT, SHARED_PROFIT_DOUBT))):
                names.setdefault(text, []).append(name)
    lines = [f"{_listed(sharing)}: {text}" for text, sharing in names.items()]
    if (more := len(lines) - MOST_SCENARIO_WARNINGS) > 0:
        return [*lines[:MOST_SCENARIO_WARNINGS], f"{more} more are in the scenarios of whatif's JSON."]
    return lines


def _listed(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        return f"{len(names)} scenarios, from {names[0]} to {names[-1]}"
    return "; ".join(names)


def _compared(row: MeasureResult, summary: Summary, today: Summary) -> MeasureResult:
    capital = summary.estimate(row.measure.distortion)
    has_return = 0 < capital.value < math.inf and math.isfinite(summary.mean.value)
    return replace(
        row,
        change=summary.less(row.measure.distortion, today, row.measure.distortion).figure(),
        return_on_capital=(summary.mean / capital * -1.0).figure() if has_return else None,
    )


def spanning(model: SheetModel) -> list[int]:
    """The base, the sheets furthest from those already chosen, and those with parts of their own."""
    exposures = np.array([model.exposure(index) for index in range(len(model.sheets))])
    places = np.sqrt(exposures)  # the tail changes fastest where a holding is small
    chosen, distances = [0], np.abs(places - places[0]).sum(1)
    while len(chosen) < ALLOCATION_GUIDES and distances.max() > 0:
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, np.abs(places - places[chosen[-1]]).sum(1))
    while len(chosen) < MOST_GUIDES and (unseen := ~exposures[chosen].any(0) & exposures.any(0)).any():
        chosen.append(int(np.argmax(np.abs(exposures[:, unseen]).sum(1))))
    return chosen
