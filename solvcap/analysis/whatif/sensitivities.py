"""The sensitivity of the headline capital to a step in each assumption."""

from collections.abc import Sequence
from dataclasses import replace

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
GUIDES = 3  # The sampler is fitted to so few sheets, as the steps are small.


def sensitivities_of(
    portfolio: Portfolio, simulation: Simulation, resources: Resources
) -> tuple[tuple[Sensitivity, ...], int]:
    """Returns the sensitivities from the largest down, and the evaluations spent."""
    base, assumptions = assumptions_of(portfolio)
    base = with_prices(base)
    variants = [priced_scenario(moved, base) for assumption in assumptions for moved in assumption.moved if moved]
    effects: list[Effect] = []
    evaluations, size = 0, _batch_size(base, simulation)
    for start in range(0, len(variants), size):
        found, spent = _effects(base, variants[start : start + size], simulation, resources)
        effects += found
        evaluations += spent
    in_turn = iter(effects)
    rows = []
    for assumption in assumptions:
        down, up = (next(in_turn) if side else None for side in assumption.moved)
        rows.append(Sensitivity(replace(assumption, moved=(None, None)), down, up))
    return tuple(sorted(rows, key=lambda row: -row.size)), evaluations


def _batch_size(base: Portfolio, simulation: Simulation) -> int:
    """Returns how many variants share a sample. Each sample evaluates the whole base, so a wider base gets more."""
    width = SheetModel([base.sheet]).width
    room = 0 if simulation.precision else SAMPLE_NUMBERS // (simulation.evaluations or EVALUATIONS) - width
    return max(min(BATCH_A_COLUMN * width, room), LEAST_BATCH)


def _ratio_change(base: Portfolio, variant: Portfolio, key: str) -> float | None:
    old, new = (getattr(portfolio.solvency, key, None) for portfolio in (base, variant))
    return None if old is None or new is None else new - old


def _effects(
    base: Portfolio, variants: Sequence[Portfolio], simulation: Simulation, resources: Resources
) -> tuple[list[Effect], int]:
    model, measures = SheetModel([portfolio.sheet for portfolio in (base, *variants)]), base.measures[:1]
    plan = replace(plan_for_sheet(simulation, model.width), stream=STREAM)
    if not simulation.precision:
        plan = at_most(plan, simulation.evaluations or EVALUATIONS, STREAM)
    plan = with_plain_years(plan, model) if measures[0].profit_credit < 1 else plan
    run = run_sheets(model, [measures] * len(model.sheets), plan, resources, spanning(model)[:GUIDES])
    today, effects = run.summary(0), []
    for index, variant in enumerate(variants, 1):
        summary = run.summary(index)
        summary.anchor_to(today, measures)
        value, change = next(iter(variant.changes.values()), None), summary.change(measures[0], today).figure()
        ratios = (_ratio_change(base, variant, key) for key in ("ratio", "mcr_ratio"))
        effects.append(Effect(value, change, variant.own_funds - base.own_funds, *ratios))
    return effects, run.run.evaluations
