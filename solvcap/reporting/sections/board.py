"""The board's page of conclusions."""

from solvcap.analysis.report import BoardPack
from solvcap.analysis.results import Assessment
from solvcap.analysis.stress.result import ratio_of
from solvcap.reporting.exhibits import Exhibit, Prose, Section, warnings
from solvcap.reporting.numbers import amount, exact, money
from solvcap.reporting.sections.bridge import return_period
from solvcap.reporting.sections.formula import in_words, ratio_cell
from solvcap.reporting.sections.movement import movement_in_words
from solvcap.reporting.sections.plan import plan_in_words
from solvcap.reporting.sections.scenarios import breaches_in_words, changes_in_words
from solvcap.reporting.sections.sensitivities import sensitivities_in_words
from solvcap.reporting.sections.stresses import breach_in_words, ratio_name, stresses_in_words
from solvcap.reporting.sections.summary import headline_cards, verdict

MOST_WARNINGS = 2  # This page shows no more, and a further section has them all.
SEPARATE_RUNS = (
    "Every ± is the 95% half-width of the sampling error. Each part of this report has a simulation of its own, so "
    "today's capital can differ between them by about that much."
)


def conclusions(pack: BoardPack) -> Section:
    result, portfolio = pack.assessment, pack.portfolio
    simulated, *drivers = verdict(result)
    regulatory = in_words(portfolio.solvency, pack.currency) if portfolio.solvency else []
    opening = [*regulatory, simulated, *_against_target(result)]
    scenarios = [*changes_in_words(pack.whatif), *breaches_in_words(pack.whatif)] if pack.whatif else []
    findings = {
        "What has changed": movement_in_words(pack.change, with_levels=False) if pack.change else [],
        "Where the risk lies": [*drivers, *([return_period(result, result.bridge)] if result.bridge else [])],
        "What a shock would do": stresses_in_words(pack.stress, with_today=False) if pack.stress else [],
        "The years ahead": [
            *_expected_result(result),
            *_breach_of_the_mcr(pack),
            *(plan_in_words(pack.projection, with_today=False) if pack.projection else []),
        ],
        "What the figures rest on": [*(sensitivities_in_words(pack.whatif) if pack.whatif else []), *scenarios],
    }
    exhibits: list[Exhibit] = [Prose.lead(opening), headline_cards(result)]
    exhibits += [Prose([" ".join(texts)], title=title, in_terminal=True) for title, texts in findings.items() if texts]
    if shown := list(map(str, pack.warnings[:MOST_WARNINGS])):
        if more := len(pack.warnings) - len(shown):
            shown.append(f"The appendix has {more} more.")
        exhibits += warnings(shown)
    exhibits.append(Prose([SEPARATE_RUNS], "note"))
    return Section("Conclusions", exhibits, ends_a_page=True)


def _against_target(result: Assessment) -> list[str]:
    target, ratio = result.portfolio.spec.own_target, ratio_of(result)
    if not target or ratio is None:
        return []
    side = "at or above" if ratio >= target else "below"
    if ratio < target and str(ratio_cell(ratio)) == str(ratio_cell(target)):
        side = "just below"
    return [f"The {ratio_name(result)} is {side} the firm's target of {exact(target, 'percent')}."]


def _breach_of_the_mcr(pack: BoardPack) -> list[str]:
    """Returns a sentence on a breach of the MCR, if that binds. The SCR's return period alone would then mislead."""
    breach = pack.stress.breach if pack.stress else None
    return [breach_in_words(breach, pack.currency)] if breach and breach.requirement == "MCR" else []


def _expected_result(result: Assessment) -> list[str]:
    loss = result.expected_loss
    if loss.infinite or abs(loss.value) <= loss.half_width:
        return []
    kind, size = ("loss", loss) if loss.value > 0 else ("profit", -loss)
    expected = money(amount(size), result.currency)
    return [f"The next year is expected to bring a {kind} of {expected} before tax."]
