"""The order of sections in each report."""

from solvcap.analysis.results import Assessment
from solvcap.reporting.exhibits import Report, Section
from solvcap.reporting.sections.assumptions import assumptions, balance_sheet, limits
from solvcap.reporting.sections.cash_flows import cash_flows
from solvcap.reporting.sections.contributions import contributions
from solvcap.reporting.sections.distribution import loss_distribution
from solvcap.reporting.sections.reinsurance import reinsurance
from solvcap.reporting.sections.risks import risks
from solvcap.reporting.sections.summary import summary
from solvcap.reporting.sections.typical_year import typical_year
from solvcap.reporting.sections.validation import provenance, sampling


def assessment_report(result: Assessment, command: str) -> Report:
    sections = [
        summary(result),
        *loss_distribution(result),
        *risks(result),
        *contributions(result),
        *reinsurance(result),
        *cash_flows(result),
        *typical_year(result),
        *_closing(result, command),
    ]
    return Report(result.name, _subtitle("Solvency capital assessment", result), sections)


def _closing(result: Assessment, command: str) -> list[Section]:
    portfolio = result.portfolio
    return [*balance_sheet(portfolio), sampling(result), assumptions(portfolio), limits(), provenance(result, command)]


def _subtitle(kind: str, result: Assessment) -> str:
    currency = result.portfolio.spec.currency
    return f"{kind}, one-year horizon" + (f". Amounts in {currency}" if currency else "")
