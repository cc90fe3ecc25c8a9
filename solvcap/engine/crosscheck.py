"""Checks of a black box's final sample against its pilots. If the two disagree, the error bar is wrong."""

import numpy as np
from scipy import special

from solvcap.diagnostics import Diagnostic
from solvcap.engine.evaluator import Evaluator, stacked_rounds
from solvcap.engine.jumps import FEWEST_INPUTS_FOR_WIDE, SEARCHED_BUDGET, JumpSearch
from solvcap.engine.pilot import Pilot, Pilots
from solvcap.engine.problem import Target
from solvcap.errors import rounded
from solvcap.measures.estimator import FEWEST_EFFECTIVE, LossDistribution, effective_count
from solvcap.measures.sampled_loss import Sample, SampledLoss

SURPRISE = 1e-4  # Pilot hits less probable than this are a surprise. It is small, since every tail loss is tried.
LEAST_RATIO = 3.0  # Where two probabilities are nearer than this ratio, the Poisson approximation decides too much.
MOST_CHECKED = 20_000  # A run whose last round has more points has had pilots enough.
FEWEST_AT_A_JUMP = 10  # With fewer effective scenarios, most replicates have none that counts.
ADVISED_GROWTH = 4  # This multiple of the budget lets the pilots meet a jump often enough to aim at it.
FEWEST_STRAYS, STRAY_SHARE = 4, 0.2  # So many of the pilots' jumps may lie toward no design point.
THIN_SEARCH = 1500  # With fewer evaluations, one run in ten never meets a joint jump of 1 year in 5,000.
ADVICE = "Run with another --seed and --evaluations"
THIN_SEARCH_WARNING = Diagnostic(
    "thin_search_for_jumps",
    f"Fewer than {THIN_SEARCH:,} evaluations can miss a rare jump in the loss that needs several factors at once, and "
    f"no error bar would show it. If the model may have one: {ADVICE.lower()} {SEARCHED_BUDGET}.",
)
RESOLUTION = 3  # The sample may have missed so many further points by chance.


def crosscheck(box: Evaluator, pilots: Pilots, target: Target, sample: Sample) -> tuple[Diagnostic, ...]:
    """Returns the warnings about a black box's sample."""
    pilot, search = pilots.result(), pilots.search
    code, text = "jump_undersampled", _undersampled_jump(box, search, pilot, target, sample) if search else None
    if not text and pilots.has_exact_weights:
        code, text = "pilots_disagree", disagreement(pilot, sample, target)
    if text:
        budget = rounded(max(ADVISED_GROWTH * box.evaluations, SEARCHED_BUDGET)).replace(",", "")
        return (Diagnostic(code, f"{text} The capital may be off by more than its error bar. {ADVICE} {budget}."),)
    is_thin = box.evaluations < THIN_SEARCH and box.dimension >= FEWEST_INPUTS_FOR_WIDE
    return (THIN_SEARCH_WARNING,) if search and is_thin else ()


def _undersampled_jump(box: Evaluator, search: JumpSearch, pilot: Pilot, target: Target, sample: Sample) -> str | None:
    last = box.last_round[0][:MOST_CHECKED], box.last_round[1][:MOST_CHECKED]
    scores, columns = stacked_rounds([(pilot.scores, pilot.columns), last, *box.searched])
    piloted, is_jump = len(pilot.scores), search.are_jumps(scores, columns)
    if search.are_off_the_fit(scores[is_jump]).all():
        return None
    jumps = target.losses(columns)[is_jump]
    found = f"In a few scenarios the loss jumps, to as much as {rounded(jumps.max(), 4)}"
    if not search.has_found_any and 0 < is_jump[piloted:].sum() < FEWEST_EFFECTIVE:
        return f"{found}, in a way that the pilot rounds did not meet."
    sampled = SampledLoss(sample, target.exposure_to(sample.columns))
    halfway = (np.median(jumps) + target.focus(sampled.pooled)[0]) / 2
    if effective_count(sample.weights[sampled.losses > halfway]) < FEWEST_AT_A_JUMP:
        return f"{found}, and the sample has too few of them to tell how often."
    # Wide points meet all kinds of jump about alike, so those with no design point stand for the kinds left out.
    is_stray = is_jump & ~search.are_aimed_at(scores)
    met, strays = is_jump[:piloted].sum(), is_stray[:piloted].sum()
    if strays >= FEWEST_STRAYS and (strays >= STRAY_SHARE * met or search.has_many_design_points):
        return f"{found}, in more ways than the run could follow."
    return None


def disagreement(pilot: Pilot, sample: Sample, target: Target) -> str | None:
    """Returns a warning if the pilots put far more probability on large losses than the sample, and that matters.

    The pilots' hits above each loss count as a Poisson number, with Kish's effective size.
    """
    sampled = SampledLoss(sample, target.exposure_to(sample.columns))
    final, seen = sampled.pooled, LossDistribution(target.losses(pilot.columns), pilot.weights)
    top = slice(seen.rank(0.1))
    losses, weights = seen.losses[top], seen.weights[top]
    found = np.cumsum(weights)
    above = np.searchsorted(-final.losses, -losses, side="right")
    expected = final.survival[np.minimum(above + RESOLUTION, len(final.losses) - 1)]
    hits = np.maximum(found**2 / np.maximum(np.cumsum(weights**2), 1e-300), 1)
    is_surprise = special.gammainc(hits, hits * expected / np.maximum(found, 1e-300)) < SURPRISE
    for row in np.flatnonzero(is_surprise & (found > LEAST_RATIO * expected)):
        excess = losses[row] - final.quantile(found[row])
        for distortion in target.distortions:
            missed = float(np.diff(distortion.g(np.array([expected[row], min(found[row], 1)]))).item()) * excess
            if missed > sampled.measure(distortion).figure().half_width > 0:
                return (
                    f"The pilot rounds put the chance of a loss of {rounded(losses[row], 4)} or more at "
                    f"{found[row]:.1e}, and the final sample at {expected[row]:.1e} at most."
                )
    return None
