"""The order of sections in each report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from solvcap.analysis.compare.result import Movement, Side
from solvcap.analysis.fit import ClaimsResult, TriangleResult
from solvcap.analysis.optimize.result import Optimum
from solvcap.analysis.project.result import Projection
from solvcap.analysis.report import BoardPack
from solvcap.analysis.results import Assessment, Estimation
from solvcap.analysis.stress.result import StressTest
from solvcap.analysis.whatif.result import Comparison
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Report, Rows, Section, Table, warnings
from solvcap.reporting.numbers import with_margin, with_unit
from solvcap.reporting.sections.assumptions import assumptions
from solvcap.reporting.sections.board import MOST_WARNINGS, conclusions
from solvcap.reporting.sections.bridge import bridge_section
from solvcap.reporting.sections.central_plan import central_sections
from solvcap.reporting.sections.distribution import loss_distribution
from solvcap.reporting.sections.fits import claims_fit, triangle_fit
from solvcap.reporting.sections.formula import formula_section
from solvcap.reporting.sections.limits import limits, plan_limits, provenance
from solvcap.reporting.sections.movement import changed_inputs, movement_exhibits, movement_in_words
from solvcap.reporting.sections.optimum import efficient_frontier, optimum_summary, programme_frontier
from solvcap.reporting.sections.own_model import factors, factors_chart, model_checks
from solvcap.reporting.sections.plan import plan_exhibits, plan_risks, plan_sections
from solvcap.reporting.sections.positions import balance_sheet
from solvcap.reporting.sections.qrts import template_sheets
from solvcap.reporting.sections.reinsurance import reinsurance
from solvcap.reporting.sections.risks import cash_flows, contributions, risks
from solvcap.reporting.sections.sampling import run_rows, sampling
from solvcap.reporting.sections.scenarios import scenario_exhibits, swept_frontier, whatif_details, whatif_summary
from solvcap.reporting.sections.sensitivities import other_sensitivities, sensitivity_exhibits
from solvcap.reporting.sections.stresses import breach_section, how_stressed, stress_exhibits, stress_sections
from solvcap.reporting.sections.summary import capital_exhibits, summary
from solvcap.reporting.sections.typical_year import typical_year
from solvcap.version import __version__


def assessment_report(result: Assessment, command: str) -> Report:
    sections = [
        summary(result),
        *formula_section(result.portfolio),
        *bridge_section(result),
        *_explanation(result),
        *_closing(result, command),
    ]
    scenarios = result.scenarios.columns if result.scenarios else None
    return Report(result.name, _subtitle("Solvency capital assessment", result), sections, scenarios)


def whatif_report(result: Comparison, command: str) -> Report:
    base = result.base.assessment
    sections = [
        whatif_summary(result),
        *other_sensitivities(result),
        *swept_frontier(result),
        *whatif_details(result),
        *formula_section(base.portfolio),
        *_closing(base, command),
    ]
    return Report(base.name, _subtitle("What-if analysis", base), sections)


def optimum_report(result: Optimum, command: str) -> Report:
    best = result.assessment
    sections = [
        optimum_summary(result),
        *efficient_frontier(result),
        *programme_frontier(result),
        *formula_section(best.portfolio),
        *_explanation(best),
        *_closing(best, command),
    ]
    kind = "The best decision within the limits" if result.choices else "Optimised asset allocation"
    return Report(best.name, _subtitle(kind, best), sections, best.scenarios.columns if best.scenarios else None)


def stress_report(result: StressTest, command: str) -> Report:
    base = result.base
    sections = [*stress_sections(result), *formula_section(base.portfolio), *_closing(base, command)]
    return Report(base.name, _subtitle("Stress tests", base), sections)


def projection_report(result: Projection, command: str) -> Report:
    portfolio = result.portfolio
    sections = [
        *plan_sections(result),
        *central_sections(result),
        *balance_sheet(portfolio),
        sampling(result.run, result.measures),
        assumptions(portfolio),
        plan_limits(portfolio),
        provenance(portfolio, command, run_rows(result.run)),
    ]
    return Report(portfolio.name, with_unit(f"Projection, {len(result.years)}-year plan", result.currency), sections)


def movement_report(result: Movement, command: str) -> Report:
    files = [_hash_row("old", result.old), _hash_row("new", result.new)]
    rows: Rows = [["solvcap version", __version__], *(run_rows(result.run) if result.run else []), *files]
    sections = [
        Section(
            "Summary", [Prose.lead(movement_in_words(result)), *warnings(result.warnings), *movement_exhibits(result)]
        ),
        Section("Changed inputs", changed_inputs(result)),
        *([sampling(result.run, result.measures)] if result.run else []),
        Section("Provenance", [Table("This run", ["Item", "Value"], rows), Prose([command], "code", "To repeat it")]),
    ]
    name, currency = result.new.data.get("name", "Portfolio"), result.new.data.get("currency")
    return Report(str(name), with_unit("Analysis of change", currency), sections)


def board_report(pack: BoardPack, command: str) -> Report:
    result, stress, plan, whatif = pack.assessment, pack.stress, pack.projection, pack.whatif
    parts = {"The change": movement_exhibits(pack.change) if pack.change else [], "Capital": capital_exhibits(result)}
    body = [
        *_filled(parts),
        *formula_section(pack.portfolio),
        *bridge_section(result),
        *risks(result),
        *typical_year(result),
    ]
    if stress:
        body += [Section("Stresses", [*stress_exhibits(stress), *how_stressed(stress)]), *breach_section(stress)]
    if plan:
        body += [Section("The plan", plan_exhibits(plan)), *plan_risks(plan), *central_sections(plan)]
    if whatif:
        body += _filled({"Scenarios": scenario_exhibits(whatif), "Sensitivities": sensitivity_exhibits(whatif)})
    details = (loss_distribution, contributions, reinsurance, cash_flows, factors)
    appendix = [
        *_filled({"Warnings": warnings(pack.warnings) if len(pack.warnings) > MOST_WARNINGS else []}),
        *(section for part in details for section in part(result)),
        *(replace(part, is_in_page=False) for part in (other_sensitivities(whatif) if whatif else ())),
        *_filled({"Changed inputs": changed_inputs(pack.change) if pack.change else []}),
        *([replace(plan_limits(pack.portfolio), title="Limits of the plan")] if plan else []),
        *_closing(result, command, [_hash_row("old", pack.change.old)] if pack.change else []),
    ]
    sections = [
        conclusions(pack),
        *map(_not_in_terminal, body),
        *(replace(_not_in_terminal(part), is_appendix=True) for part in appendix),
    ]
    date = pack.portfolio.spec.valuation_date
    title = f"Report to the board, at {date.day} {date:%B %Y}" if date else "Report to the board"
    return Report(result.name, with_unit(title, pack.currency), sections)


def estimation_report(result: Estimation, command: str) -> Report:
    rows: Rows = [[row.measure.label, *with_margin(row.capital)] for row in result.measures]
    rows.append(["Expected loss", *with_margin(result.expected_loss)])
    table = Table("Measures of the loss", ["Measure", "Value", "±"], rows, in_terminal=True)
    first = [*warnings(result.warnings), table, *factors_chart(result.factor_drivers)]
    sections = [Section("Summary", first), *factors(result)]
    return Report("Estimate", "Risk measures of a loss function", [*sections, sampling(result.run, result.measures)])


def triangle_report(result: TriangleResult) -> Report:
    return Report(result.file.path.name, "Chain-ladder reserve", [triangle_fit(result)])


def claims_report(result: ClaimsResult) -> Report:
    return Report(result.file.path.name, "Claim frequency and severity", [claims_fit(result)])


def _filled(parts: Mapping[str, Sequence[Exhibit]]) -> list[Section]:
    return [Section(title, exhibits) for title, exhibits in parts.items() if exhibits]


def _not_in_terminal(section: Section) -> Section:
    return replace(section, exhibits=[replace(exhibit, in_terminal=False) for exhibit in section.exhibits])


def _explanation(result: Assessment) -> list[Section]:
    parts = (loss_distribution, risks, contributions, reinsurance, cash_flows, factors, typical_year)
    return [section for part in parts for section in part(result)]


def _closing(result: Assessment, command: str, more_files: Sequence[list[Cell]] = ()) -> list[Section]:
    portfolio = result.portfolio
    return [
        *template_sheets(portfolio),
        *balance_sheet(portfolio),
        sampling(result.run, result.measures),
        *model_checks(result),
        assumptions(portfolio),
        limits(portfolio),
        provenance(portfolio, command, [*run_rows(result.run), *more_files]),
    ]


def _hash_row(name: str, side: Side) -> list[Cell]:
    source = side.path.name if side.path else "the input"
    return [f"SHA-256 of the {name} portfolio, from {source}", str(side.data.get("run", {}).get("input_sha256"))]


def _subtitle(kind: str, result: Assessment) -> str:
    return with_unit(f"{kind}, one-year horizon", result.currency)


REPORTS: dict[str, Callable[[Any, str], Report]] = {
    "assess": assessment_report,
    "compare": movement_report,
    "estimate": estimation_report,
    "optimize": optimum_report,
    "project": projection_report,
    "report": board_report,
    "stress": stress_report,
    "whatif": whatif_report,
}
