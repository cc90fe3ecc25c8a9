"""Sequential quadratic programming on smooth twins, with every answer checked on the curves themselves."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from solvcap.analysis.optimize.curves import Curve
from solvcap.analysis.optimize.space import DUST, Space
from solvcap.arrays import Array

ITERATIONS, TOLERANCE = 40, 1e-6
STALLED = 1e-7  # a step this short ended on a kink, where further ones only repeat the same costly line search
ENOUGH_ROOM = 0.02  # in a decision that others are pulled back toward
AT_THE_LIMIT, MOST_HALVINGS = 2e-5, 14
BESIDE_AN_EDGE, OUTSIDE = 1e-4, -1e6  # and the room of a decision beyond one
APART = 0.1  # in a share or a term, between two starts
MOST_PASSES, SAME_BIAS = 3, 3e-4


class _Stalled(Exception):
    """Ends a solve from within."""


@dataclass(frozen=True, eq=False)
class Solution:
    decision: Array
    room: float  # in the tightest limit; below zero, this is the decision that comes nearest to keeping them
    value: float

    @property
    def rank(self) -> tuple[float, float]:
        return min(self.room, 0), self.value


def solve(space: Space, objective: Curve, limits: Sequence[Curve], known: Sequence[Array], starts: int = 1) -> Solution:
    """From the best few of some decisions that lie apart. The answer is no worse than any of them."""

    def rated(decision: Array) -> Solution:
        return Solution(decision, _room(limits, decision), objective.exact(decision))

    found, chosen = sorted(map(rated, known), key=lambda own: own.rank, reverse=True), list[Array]()
    for own in found:
        if len(chosen) < starts and all(np.abs(own.decision - other).max() > APART for other in chosen):
            chosen.append(own.decision)
    safest = max(found, key=lambda own: own.room)
    for start in (safest.decision, *chosen[1:]):
        if safest.room < ENOUGH_ROOM:
            found.append(rated(_most_room(space, limits, start)))
            safest = max(found, key=lambda own: own.room)
    for decision in chosen if safest.room >= 0 else ():
        biases = _biases(limits, decision)
        for _ in range(MOST_PASSES):
            solved = _best(space, objective, limits, biases, decision)
            decision = _pulled_back(limits, solved, _way_back(space, limits, solved, safest.decision))
            found.append(rated(decision))
            biases, before = _biases(limits, solved), biases
            if np.abs(biases - before).max(initial=0) < SAME_BIAS:
                break
    return max(found, key=lambda own: own.rank)


def _room(limits: Sequence[Curve], decision: Array) -> float:
    if any(limit.exact(decision) < 0 for limit in limits if limit.is_edge):
        return OUTSIDE
    return min((limit.exact(decision) for limit in limits if not limit.is_edge), default=1.0)


def _biases(limits: Sequence[Curve], decision: Array) -> Array:
    """Of the smoothing, near here. An edge is kept at a distance."""
    return np.array([-BESIDE_AN_EDGE if own.is_edge else own.exact(decision) - own.smooth(decision) for own in limits])


def _best(space: Space, objective: Curve, limits: Sequence[Curve], biases: Array, start: Array) -> Array:
    kept = optimize.NonlinearConstraint(
        lambda own: [limit.smooth(own) for limit in limits] + biases - AT_THE_LIMIT / 2,
        0,
        np.inf,
        jac=lambda own: np.array([limit.gradient(own) for limit in limits]),
    )
    constraints = [*space.constraints(), *([kept] if limits else [])]
    return _maximised(space, objective.smooth, objective.gradient, start, space.bounds, constraints)


def _most_room(space: Space, limits: Sequence[Curve], start: Array) -> Array:
    """The least room is one more variable, which no limit's may be below."""
    biases, last = _biases(limits, start), np.eye(space.size + 1)[-1]
    counts = np.array([not limit.is_edge for limit in limits]) * 1.0
    above = optimize.NonlinearConstraint(
        lambda own: [limit.smooth(own[:-1]) for limit in limits] + biases - counts * own[-1],
        0,
        np.inf,
        jac=lambda own: np.column_stack([[limit.gradient(own[:-1]) for limit in limits], -counts]),
    )
    bounds, start = np.vstack([space.bounds, [-np.inf, 2 * ENOUGH_ROOM]]), np.append(start, 0.0)
    return _maximised(space, lambda own: own[-1], lambda _: last, start, bounds, [*space.constraints(1), above])


def _maximised(
    space: Space,
    value: Callable[[Array], float],
    gradient: Callable[[Array], Array],
    start: Array,
    bounds: Array,
    constraints: Sequence[object],
) -> Array:
    accepted: list[Array] = []

    def slope(reached: Array) -> Array:
        """SLSQP asks for a gradient only where it has accepted a step, whereas its callback sees trial points."""
        accepted.append(reached.copy())
        if len(accepted) > 1 and np.abs(reached - accepted[-2]).max() < STALLED:
            raise _Stalled
        return -gradient(reached)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        try:
            found = optimize.minimize(
                lambda own: -value(own),
                start,
                jac=slope,
                method="SLSQP",
                bounds=bounds,
                constraints=constraints,
                options={"maxiter": ITERATIONS, "ftol": TOLERANCE},
            ).x
        except _Stalled:
            found = accepted[-1]
    found = found if np.isfinite(found).all() else start
    return space.nearest(space.decision(found[space.shares], found[space.terms]))


def _way_back(space: Space, limits: Sequence[Curve], outside: Array, inside: Array) -> Array:
    """If it can, it leaves terms at the ends of their ranges: a share of 0.02% is no advice."""
    terms = outside[space.terms]
    is_at_an_end = np.minimum(terms, 1 - terms) < DUST
    if not is_at_an_end.any() or _room(limits, outside) >= 0:
        return inside
    held = space.decision(inside[space.shares], np.where(is_at_an_end, terms, inside[space.terms]))
    return held if space.keeps(held) and _room(limits, held) > AT_THE_LIMIT else inside


def _pulled_back(limits: Sequence[Curve], outside: Array, inside: Array) -> Array:
    """Moved straight toward a decision that keeps the limits, until it just does: secant steps and halvings in turn."""
    short, room = _room(limits, outside), _room(limits, inside)
    for step in range(MOST_HALVINGS if short < 0 else 0):
        middle = inside + (outside - inside) * (
            0.5 if step % 3 == 2 else max(room - AT_THE_LIMIT / 2, 0) / (room - short)
        )
        if (own := _room(limits, middle)) < 0:
            outside, short = middle, own
        else:
            inside, room = middle, own
        if room < AT_THE_LIMIT:
            break
    return inside if short < 0 else outside
