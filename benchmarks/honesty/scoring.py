"""Runs against their truths, and the targets that they must meet together."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import special

POOLED_COVERAGE = (0.93, 0.97)
FAMILY_COVERAGE = 0.88
FAR = 5  # standard errors
SILENTLY_FAR_SHARE = 1 / 200
GAIN_RATIO = (2 / 3, 4 / 3)
ROUNDING = 1e-9  # of a figure: a smaller difference is none
# A warning about the inputs, such as an implausible ratio, excuses no error bar.
ABOUT_SAMPLING = re.compile(r"error bar|evaluations|effective scenarios|interval|\bsampl", re.IGNORECASE)


@dataclass(frozen=True)
class Score:
    """One figure against its truth."""

    measure: int
    component: str | None
    error: float
    distance: float  # in standard errors, the truth's included
    is_covered: bool
    gain: float | None


@dataclass(frozen=True)
class Outcome:
    """One run. Figures that are exact and say so are left out, since they would flatter the coverage."""

    family: str
    number: int
    method: str
    seed: int
    scores: list[Score]
    is_warned: bool
    crude_errors: dict[int, float]

    def scores_of(self, contributions):
        return [score for score in self.scores if (score.component is not None) == contributions]

    def is_silently_far(self, contributions=None):
        scores = self.scores if contributions is None else self.scores_of(contributions)
        return not self.is_warned and any(abs(score.distance) > FAR for score in scores)


def covers(figure, truth, truth_error):
    """Each arm of the interval is lengthened by the truth's own."""
    value, (low, high) = figure["value"], figure["interval"]
    arm = high - value if truth > value else value - low
    return abs(truth - value) <= math.hypot(arm, 1.96 * truth_error) + ROUNDING * abs(truth)


def is_warned(result):
    return any(ABOUT_SAMPLING.search(warning) for warning in result["warnings"])


def scores(result, truths):
    found = []
    for (measure, component), (truth, truth_error) in truths.items():
        figure = result["measures"][measure]
        figure = figure if component is None else figure["contributions"].get(component)
        if figure is None or figure["value"] is None:  # a finite figure was called infinite
            found.append(Score(measure, component, math.inf, math.inf, False, None))
            continue
        error, rounding = figure["value"] - truth, ROUNDING * max(abs(truth), 1)
        if max(abs(error), figure["standard_error"]) > rounding:
            distance = error / max(math.hypot(figure["standard_error"], truth_error), rounding)
            covered = covers(figure, truth, truth_error)
            found.append(Score(measure, component, error, distance, covered, figure.get("gain")))
    return found


def coverage(outcomes, contributions):
    covered = [score.is_covered for outcome in outcomes for score in outcome.scores_of(contributions)]
    return float(np.mean(covered)) if covered else None


def silently_far_share(outcomes, contributions=None):
    return float(np.mean([outcome.is_silently_far(contributions) for outcome in outcomes]))


def gains(outcomes):
    """The measured gain (crude's squared error over ours), and the reported one over it: geometric means over cases."""
    by_figure = defaultdict(list)
    for outcome in outcomes:
        for score in outcome.scores_of(contributions=False):
            if score.gain and (crude := outcome.crude_errors.get(score.measure)):
                key = outcome.family, outcome.number, outcome.method, score.measure
                by_figure[key].append((score.gain, (score.error / crude) ** 2))
    logs = []
    for runs in by_figure.values():
        reported, squares = np.transpose(runs)
        # The logarithm of a mean of n squared normal errors is too low by this much, which matters for few seeds.
        shortfall = math.log(len(runs) / 2) - special.digamma(len(runs) / 2)
        measured = -math.log(squares.mean()) - shortfall
        logs.append((measured, math.log(np.median(reported)) - measured))
    return tuple(np.exp(np.mean(logs, axis=0))) if logs else (None, None)


def grouped(outcomes):
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.family, outcome.method].append(outcome)
    return groups


def missed_targets(outcomes):
    for contributions, kind in ((False, "measures"), (True, "contributions")):
        pooled = coverage(outcomes, contributions)
        if pooled is not None and not POOLED_COVERAGE[0] <= pooled <= POOLED_COVERAGE[1]:
            yield f"pooled coverage of {kind} is {pooled:.1%}, not {POOLED_COVERAGE[0]:.0%} to {POOLED_COVERAGE[1]:.0%}"
        for (family, method), group in grouped(outcomes).items():
            share = coverage(group, contributions)
            if share is not None and share < FAMILY_COVERAGE:
                yield f"{family}, {method}: coverage of {kind} is {share:.1%}, under {FAMILY_COVERAGE:.0%}"
    if (share := silently_far_share(outcomes)) > SILENTLY_FAR_SHARE:
        yield f"{share:.2%} of runs are over {FAR} standard errors off with no warning, above {SILENTLY_FAR_SHARE:.1%}"
    ratio = gains(outcomes)[1]
    if ratio is not None and not GAIN_RATIO[0] <= ratio <= GAIN_RATIO[1]:
        yield f"the reported gain is {ratio:.2f} times the measured one, not within a third"
