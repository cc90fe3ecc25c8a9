"""The search for design points: the rare years in which a cover is exhausted or a reinsurer defaults.

The net loss gives no sign on the way to such a year, so the sampler's pilots would not find it. The utilisation of the
cover does rise on the way, and costs only one line's claims to work out. Rays from the origin find where it passes the
capacity, and the cross-entropy method (Rubinstein 1997) moves each find to the mean of such years. That mean is the
design point, at which the sampler puts a component of its mixture.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.distributions.copulas import Copula
from solvcap.market.names import DEFAULTS
from solvcap.market.years import Years
from solvcap.underwriting.drivers import MIXING, joined_years
from solvcap.underwriting.recoveries import Recoveries
from solvcap.underwriting.reinsurers import Panel

Shift = Mapping[Hashable, float]  # It moves the named inputs, and the others stay at zero.

DISTANCES = np.array([1.5, 2.5, 3.25, 4, 5, 6, 7.5, 9, 11])  # Each ray is tried at these distances from the origin.
RAY_POINTS = 12  # These have noise in all inputs, since the sum of many median claims is not their median sum.
RAY_HITS = 5  # A ray has arrived where so many of its points exhaust the cover.
LONGEST_DETOUR = 3.0  # A ray that arrives this much later than the first leads to nothing likely.
MOST_RAYS = 3  # So many are followed up for one cover: one big claim, many claims, and attritional losses.
STEPS, STEP_POINTS = 3, 160
HEAVIEST = 12  # So many hits share the top weight, lest one of them decide a step.
NOISE = 0.35  # A smaller shift along a direction is noise.
# A likelier year is met by plain draws. A rarer one adds under a millionth of its loss to any usual measure.
LIKELIEST, RAREST = 0.01, 1e-16
LEAST_ODDS = 1e-3  # Another way to exhaust a cover must have these odds against the likeliest.
KEPT_SEARCHES = 256  # The extra runs of an assessment ask for the same lines again.
SAME_PLACE = 1.5  # Design points that are nearer than this draw much the same years.
POINTS = 256  # So many are drawn around the origin, and around each year in which a cover starts or stops paying.
MOST_FAILURES, MOST_SOURCES = 3, 4  # These limit the ways for the panel to fail, and the lines then at stake.
LEAST_APART = 1.0  # Ways to fail that are nearer in score draw much the same years.
LEAST_STAKE = 0.01  # A line counts from this share of the largest mean square of recoveries on.


@dataclass(frozen=True)
class SearchDirections:
    """The directions of the inputs in which a year can be bad."""

    shifts: Sequence[Shift]  # These are orthonormal.
    rays: Sequence[Shift]  # These lie in the span of the shifts, and have any length.


class CoveredClaims(Hashable, Protocol):
    """Claims under covers, on one line or several."""

    @property
    def inputs(self) -> tuple[Hashable, ...]: ...

    @property
    def directions(self) -> SearchDirections: ...

    def utilisations(self, years: Years, /) -> Array:
        """Returns each cover's utilisation as a share of its capacity, as (covers, n)."""


class Subspace:
    """The inputs of some covered claims alone, under their own copula."""

    def __init__(self, covered: CoveredClaims, whole_copula: Copula) -> None:
        self._whole, self.copula = whole_copula, whole_copula.restricted_to(covered.inputs)
        self._names = [*covered.inputs, *([MIXING] if self.copula.df else [])]
        directions = covered.directions
        self.rays = self.as_rows(directions.rays)
        mixing: list[Shift] = [{MIXING: 1.0}] if self.copula.df else []
        self.directions = self.as_rows([*directions.shifts, *mixing])

    def as_rows(self, shifts: Sequence[Shift]) -> Array:
        return np.reshape([[shift.get(name, 0.0) for name in self._names] for shift in shifts], (-1, len(self._names)))

    def years(self, scores: Array) -> Years:
        independent = dict(zip(self._names, np.ascontiguousarray(scores.T), strict=True))
        return joined_years(self.copula, independent, len(scores))

    def shift_at(self, centre: Array) -> Shift:
        """Returns the centre as a shift of the independent inputs behind the whole copula."""
        return behind(self._whole, self.copula, dict(zip(self._names, centre, strict=True)))


@lru_cache(KEPT_SEARCHES)
def exhaustion_points(covered: CoveredClaims, copula: Copula) -> list[Shift]:
    """Returns the design points of the covers, as shifts of the independent inputs behind the copula."""
    if not covered.directions.rays:
        return []
    space = Subspace(covered, copula)
    return [space.shift_at(centre) for centre in _exhaustion_centres(covered, space.copula)]


@lru_cache(KEPT_SEARCHES)
def _exhaustion_centres(covered: CoveredClaims, marginal_copula: Copula) -> list[Array]:
    """Returns the design points in the subspace of the covered claims' own inputs."""
    space = Subspace(covered, marginal_copula)
    if not len(space.rays):
        return []
    return _search(lambda scores: covered.utilisations(space.years(scores)) > 1, space.rays, space.directions)


def distinct(design_points: Sequence[Array]) -> list[Array]:
    kept: list[Array] = []
    for design_point in design_points:
        if all(np.linalg.norm(design_point - other) > SAME_PLACE for other in kept):
            kept.append(design_point)
    return kept


def _search(is_used_up: Callable[[Array], Array], rays: Array, directions: Array) -> list[Array]:
    rng = np.random.default_rng(0)  # Design points are a property of the model, whatever the run's seed.
    starts = _arrivals(is_used_up, rays / np.linalg.norm(rays, axis=1, keepdims=True), rng)
    if not starts:
        return []
    covers, centres = map(np.array, zip(*starts, strict=True))
    probabilities = np.zeros(len(starts))
    for _ in range(STEPS):
        noise = rng.standard_normal((STEP_POINTS // 2, centres.shape[1]))
        points = centres[:, None] + np.vstack([noise, -noise])
        hits = is_used_up(np.vstack(points)).reshape(-1, len(starts), STEP_POINTS)
        for start, cover in enumerate(covers):
            if hits[cover, start].any():
                centres[start], probabilities[start] = _step(
                    points[start, hits[cover, start]], centres[start], directions
                )
    best = np.array([probabilities[covers == cover].max() for cover in covers])
    is_wanted = (best < LIKELIEST) & (probabilities > np.maximum(LEAST_ODDS * best, RAREST))
    return distinct([centres[start] for start in np.argsort(-probabilities) if is_wanted[start]])


def _arrivals(is_used_up: Callable[[Array], Array], rays: Array, rng: np.random.Generator) -> list[tuple[int, Array]]:
    """Returns for each cover the points at which the first few rays exhaust it."""
    stations = rays[:, None] * DISTANCES[:, None]
    points = stations[:, :, None] + rng.standard_normal((RAY_POINTS, rays.shape[1]))
    hits = is_used_up(points.reshape(-1, rays.shape[1])).reshape(-1, *points.shape[:3]).sum(axis=3)
    starts = []
    for cover, counts in enumerate(hits):
        # Events are ordered by their loss to all lines, so a ray may pass through one line's worst with few hits.
        has_arrived = counts >= np.clip(counts.max(), 1, RAY_HITS)
        first = np.argmax(has_arrived, axis=1)
        distances = np.where(has_arrived.any(axis=1), DISTANCES[first], np.inf)
        order = np.lexsort((-counts[np.arange(len(rays)), first], distances))
        near = [stations[ray, first[ray]] for ray in order if distances[ray] < distances.min() + LONGEST_DETOUR]
        starts += [(cover, station) for station in distinct(near)[:MOST_RAYS]]
    return starts


def _step(hits: Array, centre: Array, directions: Array) -> tuple[Array, float]:
    """Returns the hits' mean along the directions under the original distribution, and the probability of a hit.

    A point z that is drawn around c has the likelihood ratio exp(c·c / 2 - c·z).
    """
    logs = centre @ centre / 2 - hits @ centre
    weights = special.softmax(np.minimum(logs, np.sort(logs)[-HEAVIEST:][0]))
    along = directions @ (weights @ hits)
    return np.where(np.abs(along) > NOISE, along, 0) @ directions, float(np.exp(logs).sum() / STEP_POINTS)


def behind(copula: Copula, marginal_copula: Copula, shift: Shift) -> Shift:
    """Returns the shortest shift behind the whole copula that moves some drivers as this one does behind theirs."""
    moved = [name for name in shift if name in copula.drivers]
    if not moved:
        return shift
    wanted = np.array([shift[name] for name in marginal_copula.drivers or moved])
    if marginal_copula.drivers:
        moved, wanted = list(marginal_copula.drivers), marginal_copula.root @ wanted
    rows = copula.root[[copula.drivers.index(name) for name in moved]]
    return {**shift, **dict(zip(copula.drivers, np.linalg.lstsq(rows, wanted, rcond=1e-6)[0], strict=True))}


def default_points(panel: Panel, sources: list[tuple[CoveredClaims, Recoveries]], copula: Copula) -> Iterator[Shift]:
    """Yields design points at which a reinsurer fails: in an ordinary year, and in those in which much is owed."""
    failures: list[Shift] = []
    for way in panel.first_failures():
        if all(max(abs(way[name] - other[name]) for name in way) > LEAST_APART for other in failures):
            failures.append(way)
    stakes = sorted((_year_at_stake(*source, copula) for source in sources), key=lambda pair: -pair[0])
    owing = [year for stake, year in stakes[:MOST_SOURCES] if stake > LEAST_STAKE * stakes[0][0]]
    for failure in failures[:MOST_FAILURES]:
        failure = behind(copula, copula.restricted_to([DEFAULTS]), failure)
        yield failure
        for year in owing:
            yield {name: failure.get(name, 0.0) + year.get(name, 0.0) for name in (*failure, *year)}


@lru_cache(KEPT_SEARCHES)
def _year_at_stake(covered: CoveredClaims, recoveries: Recoveries, copula: Copula) -> tuple[float, Shift]:
    """Returns the mean square of the recoveries above their median, and the mean inputs weighted by that square."""
    space, rng = Subspace(covered, copula), np.random.default_rng(0)
    centres = np.vstack([space.as_rows([{}]), *_exhaustion_centres(covered, space.copula)])
    points = np.repeat(centres, POINTS, axis=0) + rng.standard_normal((len(centres) * POINTS, centres.shape[1]))
    weights = 1 / np.exp(points @ centres.T - (centres**2).sum(1) / 2).mean(axis=1) / len(points)
    owed = recoveries(space.years(points))
    weights *= np.maximum(owed - np.median(owed[:POINTS]), 0) ** 2
    if not weights.any():
        return 0.0, {}
    return float(weights.sum()), space.shift_at(
        weights @ points / weights.sum() @ space.directions.T @ space.directions
    )
