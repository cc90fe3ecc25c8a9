"""One sample for one or more balance sheets."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.analysis.runs.planning import target_for
from solvcap.analysis.runs.sampling import Resources, sample_model
from solvcap.analysis.runs.summary import Summary
from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.engine.design_points import BlindSpot
from solvcap.engine.driver import Run
from solvcap.engine.problem import Plan
from solvcap.market.names import shared_treaty
from solvcap.measures.distortions import Measure
from solvcap.measures.figures import Estimate

# A sheet's priority is 1. By its relative error, a difference that is mostly zero would claim the whole sample.
DIFFERENCE_PRIORITY = 0.4
ALLOCATION_GUIDES, MOST_GUIDES = 7, 16  # The sampler is fitted to so many sheets, each of which costs a sort a round.


@dataclass(frozen=True)
class Difference:
    """One sheet's loss less another's."""

    first: int
    second: int
    tail_index: float


@dataclass(frozen=True)
class SheetRun:
    model: SheetModel
    run: Run
    plan: Plan
    blind_spots: tuple[BlindSpot, ...] = ()
    differences: Sequence[Difference] = ()

    def summary(self, index: int) -> Summary:
        sheet, sampled = self.model.sheets[index], self.run.sampled(index)
        errors = _pricing_errors(sheet, len(self.run.sample.replicates))
        return Summary(self.run, self.plan, sampled, sheet.tail_index, blind_spots=self.blind_spots, pricing=errors)

    def difference(self, index: int) -> Summary:
        sampled = self.run.sampled(len(self.model.sheets) + index)
        return Summary(self.run, self.plan, sampled, self.differences[index].tail_index, blind_spots=self.blind_spots)


def run_sheets(
    model: SheetModel,
    measures: Sequence[Sequence[Measure]],
    plan: Plan,
    resources: Resources,
    guides: Iterable[int] = (),
    own_funds: Sequence[float] = (),
    differences: Sequence[Difference] = (),
) -> SheetRun:
    """Returns one sample for all the sheets and for the differences between them.

    `measures` has an entry for each sheet, as has `own_funds` if ruin is wanted. `guides` count the sheets, and after
    them the differences.
    """
    targets = [
        target_for(wanted, sheet.tail_index, model.exposure(index), own_funds[index] if own_funds else None)
        for index, (sheet, wanted) in enumerate(zip(model.sheets, measures, strict=True))
    ]
    for difference in differences:
        exposure = model.exposure(difference.first) - model.exposure(difference.second)
        target = target_for(measures[difference.first], difference.tail_index, exposure)
        targets.append(replace(target, priority=DIFFERENCE_PRIORITY))
    run, blind_spots = sample_model(model, targets, plan, resources, guides)
    return SheetRun(model, run, plan, blind_spots, differences)


def _pricing_errors(sheet: Sheet, replicates: int) -> dict[str, Estimate]:
    """Returns an estimate of 0 for each component that pays a simulated premium, with that premium's error."""
    payers = [(shared_treaty(cover.treaty.name), cover.treaty, 1.0) for cover in sheet.covers]
    for line in sheet.lines:
        programme = line.programme
        payers += [(line.names.underwriting, layer, programme.retained_share) for layer in programme.gross_layers]
        payers += [(line.names.underwriting, layer, 1.0) for layer in programme.net_layers]
        payers += [(line.names.underwriting, layer, 1.0) for layer in programme.stop_losses]
    deviations: dict[str, Array] = {}
    for component, layer, share in payers:
        if layer.quote:
            errors = layer.quote.expected_premiums.deviations
            errors = np.resize(errors, replicates) * math.sqrt((replicates - 1) / (len(errors) - 1))
            deviations[component] = deviations.get(component, 0.0) + share * errors
    return {component: Estimate(0.0, errors) for component, errors in deviations.items()}


def spanning(model: SheetModel) -> list[int]:
    """Returns the sheets to fit the sampler to: the base, the most distant ones, and those with parts of their own."""
    exposures = np.array([model.exposure(index) for index in range(len(model.sheets))])
    places = np.sign(exposures) * np.sqrt(np.abs(exposures))  # The tail changes fastest where a holding is small.
    chosen, distances = [0], np.abs(places - places[0]).sum(1)
    while len(chosen) < ALLOCATION_GUIDES and distances.max() > 0:
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, np.abs(places - places[chosen[-1]]).sum(1))
    while len(chosen) < MOST_GUIDES and (unseen := ~exposures[chosen].any(0) & exposures.any(0)).any():
        chosen.append(int(np.argmax(np.abs(exposures[:, unseen]).sum(1))))
    return chosen
