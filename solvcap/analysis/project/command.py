"""`solvcap.project`: the balance sheet over the years of a business plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Unpack

from solvcap.analysis.project.accounts import Accounts, accounts
from solvcap.analysis.project.central import Central, central_path
from solvcap.analysis.project.result import BreachProbabilities, PlanYear, Projection, Variant
from solvcap.analysis.project.sample import Paths
from solvcap.analysis.runs.arguments import RunArguments, resources_for, simulation_for, taking
from solvcap.analysis.runs.planning import plan_for_sheet
from solvcap.analysis.runs.pricing import priced_scenario, with_prices
from solvcap.analysis.runs.sampling import Resources
from solvcap.analysis.validation.plausibility import input_warnings
from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.inputs.document import Document
from solvcap.inputs.portfolio import Portfolio, Source, load_balance_sheet
from solvcap.inputs.scenarios import named_scenarios
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.plan import PlanSpec
from solvcap.inputs.schema.simulation import Simulation
from solvcap.inputs.stresses import stressed_portfolio
from solvcap.instruments.base import Category
from solvcap.measures.distortions import MEAN
from solvcap.projection.paths import COLUMNS

FIRST_STAGE = 32_784
VARIANT_EVALUATIONS = 4096


@taking(RunArguments)
def project(portfolio: Source, *, years: int | None = None, **run: Unpack[RunArguments]) -> Projection:
    """Simulate the portfolio over the years of its `plan`. An evaluation is one path over all the years.

    Parameters
    ----------
    portfolio : path, mapping or the result of `load`
    years : int, optional
        Up to 10; by default the plan's, or 5.

    Returns
    -------
    For each year end: quantiles, the probabilities of a breach and of ruin, and the central path. The measures are
    those of the largest cumulative loss.

    Examples
    --------
    >>> solvcap.project("portfolios/paper.yaml", years=2, evaluations=2000).to_frame().year.tolist()
    [1, 2]
    """
    portfolio = load_balance_sheet(portfolio, "is of one year, and cannot be projected; describe a balance sheet")
    simulation = simulation_for(portfolio.spec.simulation, run)
    count = portfolio.spec.plan.years if years is None else validate(PlanSpec, Document({"years": years})).years
    portfolio = with_prices(portfolio)
    variants = list(_variants(portfolio))
    for projected in (portfolio, *(variant for _, _, variant in variants)):
        _check_finite(projected)
    with resources_for(run) as resources:
        result = _projection(portfolio, count, simulation, resources)
        brief = simulation.overridden(
            "adaptive", method="adaptive", evaluations=min(result.run.evaluations, VARIANT_EVALUATIONS)
        )
        known = {(warning.code, warning.path) for warning in result.warnings}
        for name, kind, variant in variants:
            central, paths = _sampled(variant, count, brief, resources, wants_capital=False)
            found = Variant(name, kind, tuple(accounts(variant, central)), _breach_probabilities(variant, paths, count))
            if kind == "scenario":
                added = (
                    item.under(name) for item in _reserving_warnings(central) if (item.code, item.path) not in known
                )
                result = replace(result, warnings=(*result.warnings, *added))
            spent = result.further_evaluations + central.evaluations + paths.summary.run.evaluations
            result = replace(result, variants=(*result.variants, found), further_evaluations=spent)
    return result


def _variants(portfolio: Portfolio) -> Iterator[tuple[str, str, Portfolio]]:
    for spec in portfolio.spec.stresses:
        after = stressed_portfolio(portfolio, spec.build(portfolio.sheet))
        # The plan scales the business itself, from the stress's volume on.
        yield spec.name, "stress", replace(after, sheet=after.unscaled)
    for index, scenario in enumerate(named_scenarios(portfolio)):
        if scenario.portfolio.spec.plan.years != portfolio.spec.plan.years:
            fix = "changes plan.years, which is the same in every scenario; remove that"
            raise InputError(portfolio.document.fault(("scenarios", index), fix))
        yield scenario.name, "scenario", priced_scenario(scenario.portfolio, portfolio)


def _reserving_warnings(central: Central) -> Iterator[Diagnostic]:
    sheet, plan = central.projector.roll_forward.one_year.sheet, central.projector.plan
    for index, new in enumerate(plan.new_claims):
        largest = max(
            end.sheet.amount(*end.sheet.of_category(Category.CLAIMS_RESERVE, new.line)) for end in central.years
        )
        yield from new.warnings(sheet, plan.volumes[:-1, index].sum(), largest)


def _check_finite(portfolio: Portfolio) -> None:
    tail_index = portfolio.sheet.tail_index
    if not (MEAN.is_finite(tail_index) and portfolio.measures[0].distortion.is_finite(tail_index)):
        what = portfolio.measures[0].label if MEAN.is_finite(tail_index) else "The expected loss"
        raise InputError(
            Fault(f"{what} is infinite, so there is no central path; cap the heavy tail", file=portfolio.document.file)
        )


def _sampled(
    portfolio: Portfolio, years: int, simulation: Simulation, resources: Resources, *, wants_capital: bool
) -> tuple[Central, Paths]:
    plan = plan_for_sheet(simulation, len(portfolio.measures) + years * len(COLUMNS), FIRST_STAGE)
    central = central_path(portfolio, years, simulation, resources, wants_capital=wants_capital)
    return central, Paths(portfolio, central, plan, resources)


def _breach_probabilities(portfolio: Portfolio, paths: Paths, year: int) -> BreachProbabilities:
    each = (paths.probability(name, year) if portfolio.solvency else None for name in ("scr_breach", "mcr_breach"))
    return BreachProbabilities(paths.probability("ruin", year), paths.probability("breach", year), *each)


def _plan_warnings(portfolio: Portfolio, central: Central, later: Sequence[Accounts]) -> Iterator[Diagnostic]:
    yield from _reserving_warnings(central)
    for spec, new in zip(portfolio.spec.lines, central.projector.plan.new_claims, strict=True):
        if spec.claims_payout and new.basis == "refill":
            path = f"lines.{spec.name}.claims_payout"
            text = f"{path} moves nothing, as plan.refill is given. Remove one of them."
            yield Diagnostic("unused_input", text, path)
    if short := [year for year, year_end in enumerate(later, 1) if year_end.balance_sheet["tradable_assets"] < 0]:
        text = f"On the central path the tradable assets run out in year {short[0]}; the rest is borrowed for free."
        yield Diagnostic("tradable_assets_run_out", text)


def _projection(portfolio: Portfolio, years: int, simulation: Simulation, resources: Resources) -> Projection:
    central, paths = _sampled(portfolio, years, simulation, resources, wants_capital=True)
    today, *later = accounts(portfolio, central)
    found = []
    for year, year_end in enumerate(later, 1):
        ratio = None if year_end.ratio is None else paths.spread("ratio", year)[0]
        found.append(
            PlanYear(year_end, _breach_probabilities(portfolio, paths, year), *paths.spread("own_funds", year), ratio)
        )
    summary = paths.summary
    measures, new_claims = tuple(paths.measures()), central.projector.plan.new_claims
    warnings = (
        *input_warnings(portfolio),
        *_plan_warnings(portfolio, central, later),
        *portfolio.warnings,
        *summary.warnings(measures),
        *paths.warnings,
    )
    record = summary.record(portfolio.input_sha256, measures)
    return Projection(
        portfolio,
        today,
        tuple(found),
        measures,
        paths.typical_breach(),
        (),
        new_claims,
        central.underwriting.figure().half_width,
        warnings,
        record,
        central.evaluations,
    )
