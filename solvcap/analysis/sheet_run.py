"""One sample for one or more balance sheets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from solvcap.analysis.planning import target_for
from solvcap.analysis.summary import Summary
from solvcap.balance_sheet.model import SheetModel
from solvcap.engine.driver import Run, simulate
from solvcap.engine.problem import Plan, Progress
from solvcap.errors import InputError
from solvcap.measures.distortions import Measure

MOST_INPUTS = 4000


@dataclass(frozen=True)
class SheetRun:
    model: SheetModel
    run: Run
    plan: Plan

    def summary(self, index: int) -> Summary:
        return Summary(self.run, self.plan, self.run.reading(index), self.model.sheets[index].tail_index)


def run_sheets(
    model: SheetModel,
    measures: Sequence[Sequence[Measure]],
    plan: Plan,
    progress: Progress | None,
    guides: Iterable[int] = (),
    wants_ruin: bool = True,
) -> SheetRun:
    """`measures` has an entry for each sheet. `guides` are the sheets whose tails span the others', by default all."""
    if model.dimension > MOST_INPUTS:
        raise InputError(
            f"The model needs {model.dimension:,} random inputs, and the limit is {MOST_INPUTS:,}. Each claim that "
            "can reach a layer with reinstatements or an aggregate deductible is one: raise those retentions."
        )
    targets = [
        target_for(wanted, sheet.tail_index, model.exposure(index), sheet.own_funds if wants_ruin else None)
        for index, (sheet, wanted) in enumerate(zip(model.sheets, measures, strict=True))
    ]
    return SheetRun(model, simulate(model, targets, plan, progress, [targets[index] for index in guides]), plan)
