"""The order of sections in each report."""

from solvcap.analysis.fit import ClaimsResult, TriangleResult
from solvcap.analysis.optimize.result import Optimum
from solvcap.analysis.project.result import Projection
from solvcap.analysis.results import Assessment
from solvcap.analysis.stress.result import StressTest
from solvcap.analysis.whatif.result import Comparison
from solvcap.reporting.exhibits import Report, Section
from solvcap.reporting.sections.assumptions import assumptions, limits
from solvcap.reporting.sections.bridge import bridge_section
from solvcap.reporting.sections.cash_flows import cash_flows
from solvcap.reporting.sections.central_plan import central_sections
from solvcap.reporting.sections.contributions import contributions
from solvcap.reporting.sections.distribution import loss_distribution
from solvcap.reporting.sections.factors import factors, model_checks
from solvcap.reporting.sections.fits import claims_fit, triangle_fit
from solvcap.reporting.sections.formula import formula_section
from solvcap.reporting.sections.optimum import efficient_frontier, optimum_summary
from solvcap.reporting.sections.plan import plan_limits, plan_sections
from solvcap.reporting.sections.positions import balance_sheet
from solvcap.reporting.sections.provenance import provenance
from solvcap.reporting.sections.reinsurance import reinsurance
from solvcap.reporting.sections.returns import template_sheets
from solvcap.reporting.sections.risks import risks
from solvcap.reporting.sections.scenarios import swept_frontier, whatif_details, whatif_summary
from solvcap.reporting.sections.stresses import stress_sections
from solvcap.reporting.sections.summary import summary
from solvcap.reporting.sections.typical_year import typical_year
from solvcap.reporting.sections.validation import run_rows, sampling


def assessment_report(result: Assessment, command: str) -> Report:
    sections = [
        summary(result),
        *formula_section(result.portfolio),
        *bridge_section(result),
        *_explanation(result),
        *_closing(result, command),
    ]
    return Report(
        result.name,
        _subtitle("Solvency capital assessment", result),
        sections,
        result.scenarios.columns if result.scenarios else None,
    )


def whatif_report(result: Comparison, command: str) -> Report:
    base = result.base.assessment
    sections = [
        whatif_summary(result),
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
        efficient_frontier(result),
        *formula_section(best.portfolio),
        *_explanation(best),
        *_closing(best, command),
    ]
    return Report(
        best.name,
        _subtitle("Optimised asset allocation", best),
        sections,
        best.scenarios.columns if best.scenarios else None,
    )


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
    unit = f". Amounts in {portfolio.spec.currency}" if portfolio.spec.currency else ""
    return Report(portfolio.name, f"Projection, {len(result.years)}-year plan{unit}", sections)


def triangle_report(result: TriangleResult) -> Report:
    return Report(result.file.path.name, "Chain-ladder reserve", [triangle_fit(result)])


def claims_report(result: ClaimsResult) -> Report:
    return Report(result.file.path.name, "Claim frequency and severity", [claims_fit(result)])


def _explanation(result: Assessment) -> list[Section]:
    parts = (loss_distribution, risks, contributions, reinsurance, cash_flows, factors, typical_year)
    return [section for part in parts for section in part(result)]


def _closing(result: Assessment, command: str) -> list[Section]:
    portfolio = result.portfolio
    return [
        *template_sheets(portfolio),
        *balance_sheet(portfolio),
        sampling(result.run, result.measures),
        *model_checks(result),
        assumptions(portfolio),
        limits(portfolio),
        provenance(portfolio, command, run_rows(result.run)),
    ]


def _subtitle(kind: str, result: Assessment) -> str:
    currency = result.portfolio.spec.currency
    return f"{kind}, one-year horizon" + (f". Amounts in {currency}" if currency else "")
