"""The pilots are an unbiased sample too. Where they and the final sample disagree, the error bar is wrong."""

import numpy as np
from scipy import special

from solvcap.diagnostics import Diagnostic
from solvcap.engine.jumps import FEWEST_INPUTS_FOR_WIDE, SEARCHED_BUDGET
from solvcap.engine.meter import Meter, stacked_rounds
from solvcap.engine.pilot import Pilot, Pilots
from solvcap.engine.problem import Target
from solvcap.errors import rounded
from solvcap.measures.estimator import FEWEST_EFFECTIVE, LossDistribution, effective_count
from solvcap.measures.reading import Reading, Sample

SURPRISE = 1e-4  # the chance of so many pilot hits; small, since every loss in the tail is tried
LEAST_RATIO = 3.0  # of the two probabilities; nearer than this, the Poisson approximation decides too much
MOST_CHECKED = 20_000  # points of the last round; a larger run has had pilots enough
FEWEST_AT_A_JUMP = 10  # effective scenarios; with fewer, most replicates have none that counts
ADVISED_GROWTH = 4  # of the budget, so that the pilots meet a jump often enough to aim at it
FEWEST_STRAYS, STRAY_SHARE = 4, 0.2  # of the pilots' jumps
THIN_SEARCH = 1500  # evaluations; below them, one run in ten or more never meets a joint jump of 1 year in 5,000
ADVICE = "Run with another --seed and --evaluations"
THIN_SEARCH_WARNING = Diagnostic(
    "thin_search_for_jumps",
    f"Fewer than {THIN_SEARCH:,} evaluations can miss a rare jump in the loss that needs several factors at once, and "
    f"no error bar would show it. If the model may have one: {ADVICE.lower()} {SEARCHED_BUDGET}.",
)
RESOLUTION = 3  # further points of the sample that it may have missed by chance


class Crosscheck:
    """The warnings about a black box's sample."""

    def __init__(self, box: Meter, pilots: Pilots, target: Target) -> None:
        self._box, self._pilots, self._target = box, pilots, target

    def __call__(self, sample: Sample) -> tuple[Diagnostic, ...]:
        pilot = self._pilots.result()
        code, doubt = "jump_undersampled", self._doubted_jump(pilot, sample)
        if not doubt and self._pilots.has_exact_weights:
            code, doubt = "pilots_disagree", disagreement(pilot, sample, self._target)
        if doubt:
            budget = rounded(max(ADVISED_GROWTH * self._box.evaluations, SEARCHED_BUDGET)).replace(",", "")
            return (Diagnostic(code, f"{doubt} The capital may be off by more than its error bar. {ADVICE} {budget}."),)
        is_thin = self._box.evaluations < THIN_SEARCH and self._box.dimension >= FEWEST_INPUTS_FOR_WIDE
        return (THIN_SEARCH_WARNING,) if self._pilots.search and is_thin else ()

    def _doubted_jump(self, pilot: Pilot, sample: Sample) -> str | None:
        if not (search := self._pilots.search):
            return None
        last_scores, last_columns = self._box.last_round
        last = last_scores[:MOST_CHECKED], last_columns[:MOST_CHECKED]
        scores, columns = stacked_rounds([(pilot.scores, pilot.columns), last, *self._box.searched])
        piloted = len(pilot.scores)
        is_jump = search.are_jumps(scores, columns)
        if search.are_off_the_fit(scores[is_jump]).all():
            return None
        jumps = self._target.losses(columns)[is_jump]
        if not search.has_found_any and 0 < is_jump[piloted:].sum() < FEWEST_EFFECTIVE:
            return _jump_warning(jumps.max(), "in a way that the pilot rounds did not meet")
        if len(jumps) and self._is_thin_at(float(np.median(jumps)), sample):
            return _jump_warning(jumps.max(), "and the sample has too few of them to tell how often")
        # Wide points meet each kind of jump about alike, so those that no point leads to stand for the kinds left out.
        is_stray = is_jump & ~search.are_aimed_at(scores)
        met, strays = is_jump[:piloted].sum(), is_stray[:piloted].sum()
        if strays >= FEWEST_STRAYS and (strays >= STRAY_SHARE * met or search.has_many_design_points):
            return _jump_warning(jumps.max(), "in more ways than the run could follow")
        return None

    def _is_thin_at(self, jump: float, sample: Sample) -> bool:
        reading = Reading(sample, self._target.exposure_to(sample.columns))
        halfway = (jump + self._target.focus(reading.pooled)[0]) / 2
        return effective_count(sample.weights[reading.losses > halfway]) < FEWEST_AT_A_JUMP


def _jump_warning(loss: float, how: str) -> str:
    return f"In a few scenarios the loss jumps, to as much as {rounded(loss, 4)}, {how}."


def disagreement(pilot: Pilot, sample: Sample, target: Target) -> str | None:
    """A warning if the pilots put far more probability on large losses than the sample does, and that matters.

    The pilots' hits above each loss count as a Poisson number, with Kish's effective size.
    """
    reading = Reading(sample, target.exposure_to(sample.columns))
    final, seen = reading.pooled, LossDistribution(target.losses(pilot.columns), pilot.weights)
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
            if missed > reading.measure(distortion).figure().half_width > 0:
                return (
                    f"The pilot rounds put the chance of a loss of {rounded(losses[row], 4)} or more at "
                    f"{found[row]:.1e}, and the final sample at {expected[row]:.1e} at most."
                )
    return None
