"""Sequential quadratic programming (SciPy's SLSQP) on smooth approximations, checked on the exact functions."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from solvcap.analysis.optimize.curves import Curve
from solvcap.analysis.optimize.space import DUST, Space
from solvcap.arrays import Array

ITERATIONS, TOLERANCE = 40, 1e-6
STALLED = 1e-7  # A step this short ended on a kink, where further ones only repeat a costly line search.
ENOUGH_SLACK = 0.02  # A decision needs this slack before others are pulled back toward it.
AT_THE_LIMIT, MOST_HALVINGS = 2e-5, 14
BESIDE_AN_EDGE, OUTSIDE = 1e-4, -1e6  # The solver keeps this far from an edge. Beyond one, the slack is OUTSIDE.
APART = 0.1  # Two starts differ by at least this, in some share or term.
MOST_PASSES, SAME_BIAS = 3, 3e-4


class _Stalled(Exception):
    """The signal that ends a solve from within."""


@dataclass(frozen=True, eq=False)
class Solution:
    decision: Array
    slack: float  # This is the slack in the tightest limit. If negative, no decision found comes nearer.
    value: float

    @property
    def rank(self) -> tuple[float, float]:
        return min(self.slack, 0), self.value


def solve(space: Space, objective: Curve, limits: Sequence[Curve], known: Sequence[Array], starts: int = 1) -> Solution:
    """Maximises the objective from the best `starts` known decisions that lie apart. No known one is better."""

    def rated(decision: Array) -> Solution:
        return Solution(decision, _slack(limits, decision), objective.exact(decision))

    found, chosen = sorted(map(rated, known), key=lambda solution: solution.rank, reverse=True), list[Array]()
    for solution in found:
        if len(chosen) < starts and all(np.abs(solution.decision - other).max() > APART for other in chosen):
            chosen.append(solution.decision)
    safest = max(found, key=lambda solution: solution.slack)
    for start in (safest.decision, *chosen[1:]):
        if safest.slack < ENOUGH_SLACK:
            found.append(rated(_most_slack(space, limits, start)))
            safest = max(found, key=lambda solution: solution.slack)
    for decision in chosen if safest.slack >= 0 else ():
        biases = _biases(limits, decision)
        for _ in range(MOST_PASSES):
            solved = _best(space, objective, limits, biases, decision)
            decision = _pulled_back(limits, solved, _way_back(space, limits, solved, safest.decision))
            found.append(rated(decision))
            biases, before = _biases(limits, solved), biases
            if np.abs(biases - before).max(initial=0) < SAME_BIAS:
                break
    return max(found, key=lambda solution: solution.rank)


def _slack(limits: Sequence[Curve], decision: Array) -> float:
    if any(limit.exact(decision) < 0 for limit in limits if limit.is_edge):
        return OUTSIDE
    return min((limit.exact(decision) for limit in limits if not limit.is_edge), default=1.0)


def _biases(limits: Sequence[Curve], decision: Array) -> Array:
    """Returns each limit's exact value less its smooth approximation. An edge gets a fixed distance instead."""
    return np.array([-BESIDE_AN_EDGE if row.is_edge else row.exact(decision) - row.smooth(decision) for row in limits])


def _best(space: Space, objective: Curve, limits: Sequence[Curve], biases: Array, start: Array) -> Array:
    kept = optimize.NonlinearConstraint(
        lambda point: [limit.smooth(point) for limit in limits] + biases - AT_THE_LIMIT / 2,
        0,
        np.inf,
        jac=lambda point: np.array([limit.gradient(point) for limit in limits]),
    )
    constraints = [*space.constraints(), *([kept] if limits else [])]
    return _maximised(space, objective.smooth, objective.gradient, start, space.bounds, constraints)


def _most_slack(space: Space, limits: Sequence[Curve], start: Array) -> Array:
    """Returns the decision with the most slack in its tightest limit. That slack is one more variable."""
    biases, last = _biases(limits, start), np.eye(space.size + 1)[-1]
    counts = np.array([not limit.is_edge for limit in limits]) * 1.0
    above = optimize.NonlinearConstraint(
        lambda point: [limit.smooth(point[:-1]) for limit in limits] + biases - counts * point[-1],
        0,
        np.inf,
        jac=lambda point: np.column_stack([[limit.gradient(point[:-1]) for limit in limits], -counts]),
    )
    bounds, start = np.vstack([space.bounds, [-np.inf, 2 * ENOUGH_SLACK]]), np.append(start, 0.0)
    return _maximised(space, lambda point: point[-1], lambda _: last, start, bounds, [*space.constraints(1), above])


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
        # SLSQP asks for a gradient only where it has accepted a step, whereas its callback sees trial points.
        accepted.append(reached.copy())
        if len(accepted) > 1 and np.abs(reached - accepted[-2]).max() < STALLED:
            raise _Stalled
        return -gradient(reached)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        try:
            found = optimize.minimize(
                lambda point: -value(point),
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
    """Returns the feasible decision to pull back toward.

    If it can, it leaves terms at the ends of their ranges, since a share of 0.02% is no useful advice.
    """
    terms = outside[space.terms]
    is_at_an_end = np.minimum(terms, 1 - terms) < DUST
    if not is_at_an_end.any() or _slack(limits, outside) >= 0:
        return inside
    held = space.decision(inside[space.shares], np.where(is_at_an_end, terms, inside[space.terms]))
    return held if space.keeps(held) and _slack(limits, held) > AT_THE_LIMIT else inside


def _pulled_back(limits: Sequence[Curve], outside: Array, inside: Array) -> Array:
    """Moves straight toward a feasible decision until the limits just hold, by secant steps and bisection in turn."""
    short, slack = _slack(limits, outside), _slack(limits, inside)
    for step in range(MOST_HALVINGS if short < 0 else 0):
        fraction = 0.5 if step % 3 == 2 else max(slack - AT_THE_LIMIT / 2, 0) / (slack - short)
        middle = inside + (outside - inside) * fraction
        if (found := _slack(limits, middle)) < 0:
            outside, short = middle, found
        else:
            inside, slack = middle, found
        if slack < AT_THE_LIMIT:
            break
    return inside if short < 0 else outside
