"""What a step in each assumption does to the headline capital."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from solvcap.analysis.runs.planning import SAMPLE_NUMBERS, at_most, plan_for_sheet, with_plain_years
from solvcap.analysis.runs.pricing import priced_scenario, with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.runs.sheet_run import run_sheets, spanning
from solvcap.analysis.whatif.result import Effect, Sensitivity
from solvcap.balance_sheet.model import SheetModel
from solvcap.inputs.assumptions import assumptions_of
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.simulation import Simulation

STREAM, EVALUATIONS = 500, 24_000
LEAST_BATCH, BATCH_A_COLUMN = 64, 2  # These count the variants on one sample.
GUIDES = 3  # the steps are small, so the base nearly serves for all


def sensitivities_of(
    portfolio: Portfolio, simulation: Simulation, resources: Resources
) -> tuple[tuple[Sensitivity, ...], int]:
    """From the largest down, and the evaluations that they took."""
    base, assumptions = assumptions_of(portfolio)
    base = with_prices(base)
    variants = iter([priced_scenario(own, base) for assumption in assumptions for own in assumption.moved if own])
    effects: list[Effect] = []
    evaluations = 0
    size = _batch_size(base, simulation)
    while batch := list(islice(variants, size)):
        found, spent = _effects(base, batch, simulation, resources)
        effects += found
        evaluations += spent
    in_turn = iter(effects)
    rows = []
    for assumption in assumptions:
        down, up = (next(in_turn) if side else None for side in assumption.moved)
        rows.append(Sensitivity(replace(assumption, moved=(None, None)), down, up))
    return tuple(sorted(rows, key=lambda row: -row.size)), evaluations


def _batch_size(base: Portfolio, simulation: Simulation) -> int:
    """Each sample evaluates the whole base, so a wider one gets larger batches, as far as memory allows."""
    width = SheetModel([base.sheet]).width
    room = 0 if simulation.precision else SAMPLE_NUMBERS // (simulation.evaluations or EVALUATIONS) - width
    return max(min(BATCH_A_COLUMN * width, room), LEAST_BATCH)


def _ratio_change(base: Portfolio, variant: Portfolio, key: str) -> float | None:
    old, new = (getattr(own.solvency, key, None) for own in (base, variant))
    return None if old is None or new is None else new - old


def _effects(
    base: Portfolio, variants: Sequence[Portfolio], simulation: Simulation, resources: Resources
) -> tuple[list[Effect], int]:
    model, measures = SheetModel([own.sheet for own in (base, *variants)]), base.measures[:1]
    plan = replace(plan_for_sheet(simulation, model.width), stream=STREAM)
    if not simulation.precision:
        plan = at_most(plan, simulation.evaluations or EVALUATIONS, STREAM)
    plan = with_plain_years(plan, model) if measures[0].profit_credit < 1 else plan
    run = run_sheets(model, [measures] * len(model.sheets), plan, resources, spanning(model)[:GUIDES])
    today, effects = run.summary(0), []
    for index, variant in enumerate(variants, 1):
        summary = run.summary(index)
        summary.anchor_to(today, measures)
        effects.append(
            Effect(
                next(iter(variant.changes.values()), None),
                summary.change(measures[0], today).figure(),
                variant.own_funds - base.own_funds,
                _ratio_change(base, variant, "ratio"),
                _ratio_change(base, variant, "mcr_ratio"),
            )
        )
    return effects, run.run.evaluations
