"""The pilots are an unbiased sample too. Where they and the final sample disagree, the error bar is wrong."""

import numpy as np
from scipy import special

from solvcap.engine.pilot import Pilot, Pilots
from solvcap.engine.problem import Meter, Target
from solvcap.measures.estimator import LossDistribution, effective_count
from solvcap.measures.reading import Reading, Sample

SURPRISE = 1e-4  # the chance of so many pilot hits; small, since every loss in the tail is tried
LEAST_RATIO = 3.0  # of the two probabilities; nearer than this, the Poisson approximation decides too much
MOST_CHECKED = 20_000  # points of the last round; a larger run has had pilots enough
FEWEST_AT_A_JUMP = 10  # effective scenarios; with fewer, most replicates have none that counts
RESOLUTION = 3  # further points of the sample that it may have missed by chance


class Crosscheck:
    """The warnings about a black box's sample."""

    def __init__(self, box: Meter, pilots: Pilots, target: Target) -> None:
        self._box, self._pilots, self._target = box, pilots, target

    def __call__(self, sample: Sample) -> tuple[str, ...]:
        search, pilot = self._pilots.search, self._pilots.result()
        scores, columns = (part[:MOST_CHECKED] for part in self._box.last_round)
        if search and (loss := search.late_jump(scores, columns)) is not None:
            return (_jump_warning(loss, "in a way that the pilot rounds did not meet"),)
        seen = [(pilot.scores, pilot.columns), (scores, columns), *self._box.searched]
        jumps = search.plain_jumps(*map(np.vstack, zip(*seen, strict=True))) if search else np.empty(0)
        if len(jumps) and self._is_thin_at(float(np.median(jumps)), sample):
            return (_jump_warning(jumps.max(), "and the sample has too few of them to tell how often"),)
        return disagreement(pilot, sample, self._target)

    def _is_thin_at(self, jump: float, sample: Sample) -> bool:
        reading = Reading(sample, self._target.exposure_to(sample.columns))
        halfway = (jump + self._target.focus(reading.pooled)[0]) / 2
        return effective_count(sample.weights[reading.losses > halfway]) < FEWEST_AT_A_JUMP


def _jump_warning(loss: float, how: str) -> str:
    return (
        f"In a few scenarios the loss jumps, to as much as {loss:,.4g}, {how}. The capital may be off by more than "
        "its error bar. Run with another --seed and more --evaluations."
    )


def disagreement(pilot: Pilot, sample: Sample, target: Target) -> tuple[str, ...]:
    """A warning if the pilots put far more probability on large losses than the sample does, and that matters.

    The pilots' hits above each loss count as a Poisson number, with Kish's effective size.
    """
    reading = Reading(sample, target.exposure_to(sample.columns))
    final, seen = reading.pooled, LossDistribution(target.losses(pilot.columns), pilot.weights)
    top = slice(seen.rank(0.1))
    losses, weights, found = seen.losses[top], seen.weights[top], np.cumsum(seen.weights[top])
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
                    f"The pilot rounds put the chance of a loss of {losses[row]:,.4g} or more at {found[row]:.1e}, and "
                    f"the final sample at {expected[row]:.1e} at most. The capital may be too low, by more than its "
                    "error bar. Raise --evaluations, or compare with another --seed.",
                )
    return ()
