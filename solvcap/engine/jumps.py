"""The search for jumps in a black box's loss that need several factors at once.

The loss gives no sign on the way to such a jump, and a mixture fitted to a few hits cannot tell which of their inputs
caused it. So part of each pilot round is drawn wide, and a point that lies far above an additive fit is probed: its
factors are set to their medians one at a time, in the next round. Those without which the excess falls make a
design point, a component of the mixture that is shifted in them alone and that stays to the end.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.design_points import LARGEST_LOG_RATIO, capped, least_variance_shares
from solvcap.engine.evaluator import stacked_rounds
from solvcap.engine.mixture import Mixture
from solvcap.engine.problem import FactorMap, Target
from solvcap.engine.rounds import PilotRound, Probing, Suspect
from solvcap.engine.stepwise.curves import SCORE_RANGE, Curves, cells_of
from solvcap.engine.stepwise.model import Fitting, Model, likeliest_factors
from solvcap.engine.stepwise.regions import Region, fitted_region
from solvcap.engine.stepwise.terms import LeastSquares, Points
from solvcap.measures.estimator import LossDistribution

# At this spread, one point in 60 meets a jump of two or three factors that comes once in 5,000 years.
WIDE_SCALE = 2.25
# Wide points come on top of a round, by these shares of it. The last has none, as nothing could probe its finds.
FIRST_WIDE_SHARE, LATER_WIDE_SHARE, MOST_WIDE = 0.75, 0.25, 1500
FEWEST_WIDE = 140  # A later round has this many wide points, while no jump is known.
SEARCHED_BUDGET = 4000  # A smaller budget has too few wide points to be sure of meeting such a jump.
FEWEST_INPUTS_FOR_WIDE = 4  # With fewer inputs, the first mixture is nearly as wide itself.
MOST_FITTED = 1500  # The latest so many points are enough for an additive fit.
FIT_TOLERANCE = 0.01
LEAST_EXCESS = 0.25  # A jump is at least this share of the distance from the median to the tail.
UNUSUAL_EXCESS = 6.0  # A suspect's residual is so many times the median of its NEIGHBOURS in distance from the origin.
NEIGHBOURS = 41
LEAST_PROBED_SCORE = 0.9  # A factor that is nearer to its median does not make a jump rare.
MOST_PROBES_PER_POINT, PROBE_SHARE = 28, 0.15
LESSENED = 0.8  # A factor matters if its probe leaves less than this share of the excess.
MOST_DESIGN_POINTS, MOST_FACTORS_PER_DESIGN_POINT = 16, 7
DESIGN_POINT_DISTANCE = 3.6  # A design point is no further from the origin, as a wide point overshoots its jump.
PILOT_SHARE, MOST_PILOT_SHARE = 0.1, 0.3  # These shares of a round go to a new design point, and to all.
# These least shares of the sample go to a design point that the pilots have drawn from, to one that only the last
# probes confirmed, and to a suspect that was never probed.
LEAST_SHARE, UNTRIED_SHARE, UNPROBED_SHARE = 0.008, 0.1, 0.03
MOST_FLOORS, MOST_SHARE = 0.15, 0.5  # These limit the floors and the shares of all design points together.
UNPROBED_SCORE = 1.4  # With no round left for probes, the factors beyond this score are taken as the cause.
LATE_EXCESS, LATE_QUANTILE = 20, 0.95  # A jump in the final sample is so many times this quantile of the residuals.
PLAIN_EXCESS = 3.0  # An excess of so many scales is a jump, wherever it lies and whatever else has been found.
MOST_UNPROBED = 2
SURE_POINTS = 5  # This many scenarios must speak for the share of a design point that marks no jump.


@dataclass(eq=False)
class DesignPoint:
    factors: Array
    joined: Array  # These are the factors' normal scores at its centre.
    is_tried: bool = False

    def is_toward(self, joined: Array) -> Array:
        """Returns which of the (factors, n) normal scores lie toward it in each of its factors."""
        return np.all(joined[self.factors] * np.sign(self.joined)[:, None] > LEAST_PROBED_SCORE, axis=0)


class JumpSearch:
    def __init__(self, factors: FactorMap, target: Target) -> None:
        self._factors, self._target, self._loadings = factors, target, factors.loadings
        self.curves = Curves(factors)
        self._model = Model(self.curves, coefficients=np.zeros(1))
        self._centre, self._scale = 0.0, 1.0
        self._design_points: list[DesignPoint] = []
        self._suspects: list[Suspect] = []
        self._seen: set[bytes] = set()
        self.probed: list[tuple[Array, Array]] = []  # A surrogate can learn from these scores and columns.

    def probes(self, size: int) -> tuple[tuple[Probing, ...], Array]:
        """Returns the suspects to probe along with a round of this size, and the scores that this takes."""
        probings, probes = [], [np.empty((0, len(self._loadings)))]
        room = min(max(int(PROBE_SHARE * size), MOST_PROBES_PER_POINT), size // 3)
        # Each column moves one factor and no other.
        moves = np.linalg.pinv(self._loadings, rcond=1e-2, hermitian=True) if self._suspects else self._loadings
        for suspect in self._suspects:
            linear = self._loadings @ suspect.scores
            order = np.argsort(-np.abs(suspect.joined))[:MOST_PROBES_PER_POINT]
            factors = order[np.abs(suspect.joined[order]) > LEAST_PROBED_SCORE]
            if 0 < len(factors) <= room:
                probings.append(Probing(suspect, factors))
                probes.append(suspect.scores - moves[factors] * linear[factors, None])
                room -= len(factors)
        return tuple(probings), np.vstack(probes)

    def learn(self, scores: Array, columns: Array, weights: Array, last: PilotRound, answers: Array) -> None:
        """Learns from all pilot points so far, and from the probes among the last round's scenarios."""
        start = last.drawn
        for probing in last.probings:
            rows, suspect = slice(start, start + len(probing.factors)), probing.suspect
            start = rows.stop
            self._seen.add(suspect.scores.tobytes())
            self.probed.append((last.scores[rows], answers[rows]))
            left = self._excess(self._factors.joined(last.scores[rows]), answers[rows])
            self._add_design_point(suspect, probing.factors[left < LESSENED * suspect.excess])
        losses = self._target.losses(columns)
        self._centre, self._scale = self._target.focus(LossDistribution(losses, weights))
        self._suspects = self._far_above_the_fit(scores[-MOST_FITTED:], losses[-MOST_FITTED:])

    def wide_points(self, size: int, *, is_first: bool, is_last: bool) -> int:
        if is_last or len(self._loadings) < FEWEST_INPUTS_FOR_WIDE:
            return 0
        first = min(int(size * FIRST_WIDE_SHARE), MOST_WIDE)
        least = 0 if self._design_points else min(first, FEWEST_WIDE)
        return first if is_first else int(np.clip(size * LATER_WIDE_SHARE, least, MOST_WIDE))

    def for_pilot(self, mixture: Mixture, wide_share: float) -> Mixture:
        if wide_share:
            mixture = mixture.with_components(np.zeros((1, len(self._loadings))), np.array([wide_share]), WIDE_SCALE)
        if not self._design_points:
            return mixture
        shares = np.array([PILOT_SHARE / 4 if point.is_tried else PILOT_SHARE for point in self._design_points])
        for point in self._design_points:
            point.is_tried = True
        return mixture.with_components(self._centres(self._design_points), capped(shares, MOST_PILOT_SHARE))

    def for_sample(self, mixture: Mixture, scores: Array, columns: Array, moments: Array) -> Mixture:
        """Returns the mixture with every design point, at the share that makes the variance least or at its floor."""
        design_points = [*self._design_points, *self._unprobed()]
        if not design_points:
            return mixture
        log_ratios, centres = mixture.log_ratio(scores), self._centres(design_points)
        if not self.regions(scores, columns):  # With no sure jump, no single scenario may decide the shares.
            ratios = np.exp(np.minimum(log_ratios, LARGEST_LOG_RATIO))
            moments = np.minimum(moments, ratios * np.sort(moments / ratios)[-min(SURE_POINTS, len(moments))])
        floors = np.full(len(design_points), UNPROBED_SHARE)
        floors[: len(self._design_points)] = [LEAST_SHARE if p.is_tried else UNTRIED_SHARE for p in self._design_points]
        shares = np.maximum(least_variance_shares(log_ratios, centres, scores, moments), capped(floors, MOST_FLOORS))
        return mixture.with_components(centres, capped(shares, MOST_SHARE))

    @property
    def has_found_any(self) -> bool:
        return bool(self._design_points or self._suspects or self.probed)

    @property
    def has_many_design_points(self) -> bool:
        return len(self._design_points) > MOST_DESIGN_POINTS / 2

    def are_jumps(self, scores: Array, columns: Array) -> Array:
        """Returns which scenarios are surely jumps. Where the pilots met nothing odd at all, a smaller one will do."""
        joined, losses = self._factors.joined(scores), self._target.losses(columns)
        response, excess = (losses - self._centre) / self._scale, self._excess(joined, columns)
        least_excess = least_out_of_rank = PLAIN_EXCESS
        if not self.has_found_any:
            usual = np.quantile(np.abs(excess), LATE_QUANTILE)
            least_excess = float(np.clip(LATE_EXCESS * usual, 2 * LEAST_EXCESS, PLAIN_EXCESS))
            least_out_of_rank = least_excess / 2
        is_jump = _is_jump(response, excess, least_excess)
        if is_jump.any():
            is_jump &= _out_of_rank(joined[likeliest_factors(cells_of(joined), losses)], response) > least_out_of_rank
        if not is_jump.any():
            return is_jump
        # A steep but smooth loss has more points on the way up than at the top.
        climb = response if least_excess == PLAIN_EXCESS else excess
        thirds = 3 * climb / np.median(climb[is_jump])
        return is_jump & (np.sum((thirds > 1) & (thirds <= 2)) <= np.sum(thirds > 2) / 2)

    def are_off_the_fit(self, scores: Array) -> Array:
        """Returns which scenarios lie so far out that the fit is flat, and any heavy tail looks like a jump."""
        return np.abs(self._factors.joined(scores)).max(axis=0) > SCORE_RANGE

    def are_aimed_at(self, scores: Array) -> Array:
        """Returns which scenarios lie toward some design point."""
        joined = self._factors.joined(scores)
        return np.any([np.zeros(len(scores), dtype=bool), *(p.is_toward(joined) for p in self._design_points)], axis=0)

    def _unprobed(self) -> list[DesignPoint]:
        """Returns design points for the last round's suspects, which no round was left to probe."""
        design_points = []
        for suspect in self._suspects[:MOST_UNPROBED]:
            factors = np.flatnonzero(np.abs(suspect.joined) > UNPROBED_SCORE)
            if 0 < len(factors) <= MOST_FACTORS_PER_DESIGN_POINT:
                design_points.append(_design_point(suspect, factors))
        return design_points

    def regions(self, scores: Array, columns: Array) -> list[Region]:
        """Returns the regions of those design points that stand for a true jump, by these scenarios and the probes."""
        if not self._design_points:
            return []
        scores, columns = stacked_rounds([(scores, columns), *self.probed])
        joined = self._factors.joined(scores)
        is_hit = self._excess(joined, columns) > LEAST_EXCESS
        found = (fitted_region(point.factors, np.sign(point.joined), joined, is_hit) for point in self._design_points)
        return [region for region in found if region]

    def _excess(self, joined: Array, columns: Array) -> Array:
        return (self._target.losses(columns) - self._centre) / self._scale - self._model(cells_of(joined))

    def _far_above_the_fit(self, scores: Array, losses: Array) -> list[Suspect]:
        """Returns the suspects, the most unusual first. Scenarios that a design point explains stay out of the fit."""
        joined = self._factors.joined(scores)
        is_new = np.ones(len(scores), dtype=bool)
        for design_point in self._design_points:
            if len(design_point.factors) > 1:  # A jump in one factor alone is for the fit to explain.
                is_new &= ~design_point.is_toward(joined)
        if is_new.sum() < NEIGHBOURS:
            return []
        scores, joined = scores[is_new], joined[:, is_new]
        response = np.clip((losses[is_new] - self._centre) / self._scale, -1e12, 1e12)
        cells = cells_of(joined)
        points = Points(self.curves, cells, likeliest_factors(cells, response))
        fitting = Fitting(points, response, 1 / np.hypot(1, response), FIT_TOLERANCE)
        self._model = fitting.additive()
        excess = fitting.residuals(self._model)
        relative = excess / np.hypot(1, response - excess)
        usual = _usual_sizes(relative, joined)
        relative = np.minimum(relative, _out_of_rank(joined[points.factors], response))
        surprise = relative / np.maximum(UNUSUAL_EXCESS * usual, LEAST_EXCESS)
        surprise[self.are_off_the_fit(scores) & ~_is_jump(response, excess, PLAIN_EXCESS)] = 0
        rows = [row for row in np.argsort(-surprise) if surprise[row] > 1 and scores[row].tobytes() not in self._seen]
        return [Suspect(scores[row], joined[:, row], float(excess[row])) for row in rows[:MOST_DESIGN_POINTS]]

    def _add_design_point(self, suspect: Suspect, factors: Array) -> None:
        if not 0 < len(factors) <= MOST_FACTORS_PER_DESIGN_POINT or len(self._design_points) == MOST_DESIGN_POINTS:
            return
        new = _design_point(suspect, np.sort(factors))
        for old in self._design_points:
            if np.array_equal(old.factors, new.factors) and np.all(old.joined * new.joined > 0):
                old.joined = np.where(np.abs(new.joined) < np.abs(old.joined), new.joined, old.joined)
                return
        self._design_points.append(new)

    def _centres(self, design_points: list[DesignPoint]) -> Array:
        """Returns the likeliest independent scores that put each design point's factors in their place."""
        return np.array([np.linalg.lstsq(self._loadings[p.factors], p.joined, rcond=1e-2)[0] for p in design_points])


def _usual_sizes(residuals: Array, joined: Array) -> Array:
    """Returns for each scenario the median absolute residual of those that are about as far from the origin."""
    from scipy.ndimage import median_filter  # A balance sheet never needs this import.

    order = np.argsort((joined**2).sum(0))
    usual = np.empty(len(residuals))
    usual[order] = median_filter(np.abs(residuals[order]), NEIGHBOURS, mode="mirror")
    return usual


def _is_jump(response: Array, excess: Array, least_excess: float) -> Array:
    """Returns which scenarios lie far above the fit, unless the fit is deep in the tail, where it errs most."""
    return (excess > least_excess) & (response - excess < 1)


def _out_of_rank(joined: Array, response: Array) -> Array:
    """Returns each response less the one at its fitted rank. A product of factors keeps its rank; a jump does not."""
    ranks = np.argsort(np.argsort(response))
    levels = special.ndtri((ranks + 0.5) / len(ranks))
    design = np.vstack([np.ones(len(ranks)), joined, joined**2])
    fitted = levels - LeastSquares(design, levels).residuals
    same_rank = np.sort(response)[np.argsort(np.argsort(fitted))]
    return (response - same_rank) / np.hypot(1, same_rank)


def _design_point(suspect: Suspect, factors: Array) -> DesignPoint:
    limit = DESIGN_POINT_DISTANCE / np.sqrt(len(factors))
    return DesignPoint(factors, np.clip(suspect.joined[factors], -limit, limit))
