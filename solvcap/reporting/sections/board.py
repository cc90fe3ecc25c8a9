"""The board's page of conclusions."""

from solvcap.analysis.report.result import BoardPack
from solvcap.analysis.stress.result import ratio_of
from solvcap.reporting.exhibits import Exhibit, Prose, Section
from solvcap.reporting.numbers import exact
from solvcap.reporting.sections.bridge import return_period
from solvcap.reporting.sections.formula import in_words
from solvcap.reporting.sections.movement import movement_in_words
from solvcap.reporting.sections.plan import plan_in_words
from solvcap.reporting.sections.scenarios import range_in_words
from solvcap.reporting.sections.sensitivities import sensitivities_in_words
from solvcap.reporting.sections.stresses import stresses_in_words
from solvcap.reporting.sections.summary import headline_cards, verdict

MOST_WARNINGS = 3  # on this page; a further section has them all
SEPARATE_RUNS = (
    "Every ± is the 95% half-width of the sampling error. Each part of this report has a simulation of its own, so "
    "today's capital can differ between them by about that much."
)


def conclusions(pack: BoardPack) -> Section:
    result, portfolio = pack.assessment, pack.portfolio
    simulated, *drivers = verdict(result).paragraphs
    lead = [*in_words(portfolio.solvency, portfolio.spec.currency), simulated] if portfolio.solvency else [simulated]
    if (target := portfolio.spec.own_target) and (ratio := ratio_of(result)) is not None:
        lead.append(
            f"The ratio is {'at or above' if ratio >= target else 'below'} the firm's target of "
            f"{exact(target, 'percent')}."
        )
    scenarios = range_in_words(pack.whatif) if pack.whatif else []
    findings = {
        "What has changed": movement_in_words(pack.change, with_levels=False) if pack.change else [],
        "Where the risk lies": [*drivers, *([return_period(result, result.bridge)] if result.bridge else [])],
        "What a shock would do": stresses_in_words(pack.stress) if pack.stress else [],
        "The years ahead": plan_in_words(pack.projection) if pack.projection else [],
        "What the figures rest on": [*(sensitivities_in_words(pack.whatif) if pack.whatif else []), *scenarios],
    }
    exhibits: list[Exhibit] = [Prose(lead, "lead", in_terminal=True), headline_cards(result)]
    exhibits += [Prose([" ".join(texts)], title=title, in_terminal=True) for title, texts in findings.items() if texts]
    if shown := list(pack.warnings[:MOST_WARNINGS]):
        more = len(pack.warnings) - len(shown)
        exhibits.append(
            Prose([*shown, *([f"{more} more are in the appendix."] if more else [])], "warning", "Warnings", True)
        )
    exhibits.append(Prose([SEPARATE_RUNS], "note"))
    return Section("Conclusions", exhibits, ends_a_page=True)
