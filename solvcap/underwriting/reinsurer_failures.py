"""The rare years of some balance sheets that a sampler's pilots would not find or keep."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from solvcap.distributions.copulas import Copula
from solvcap.market.names import DEFAULTS
from solvcap.underwriting.exhaustion import KEPT_SEARCHES, Covered, Shift, Space, behind, exhausting_centres
from solvcap.underwriting.recoveries import Recoveries
from solvcap.underwriting.reinsurers import Panel

POINTS = 256  # around the origin and around each year in which a cover starts or stops paying
MOST_FAILURES, MOST_SOURCES = 3, 4  # ways for the panel to fail, and lines whose recoveries are then at stake
LEAST_APART = 1.0  # in the first gap's score; nearer ways to fail draw much the same years
LEAST_STAKE = 0.01  # of the largest mean square of recoveries


def failing_years(panel: Panel, sources: list[tuple[Covered, Recoveries]], copula: Copula) -> Iterator[Shift]:
    """A reinsurer fails in an ordinary year, and in each kind of year in which much is owed."""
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
def _year_at_stake(covered: Covered, recoveries: Recoveries, copula: Copula) -> tuple[float, Shift]:
    """The mean square of the recoveries above their median, and the mean inputs when years count by that square."""
    space, rng = Space(covered, copula), np.random.default_rng(0)
    centres = np.vstack([space.as_rows([{}]), *exhausting_centres(covered, space.copula)])
    points = np.repeat(centres, POINTS, axis=0) + rng.standard_normal((len(centres) * POINTS, centres.shape[1]))
    weights = 1 / np.exp(points @ centres.T - (centres**2).sum(1) / 2).mean(axis=1) / len(points)
    owed = recoveries(space.years(points))
    weights *= np.maximum(owed - np.median(owed[:POINTS]), 0) ** 2
    if not weights.any():
        return 0.0, {}
    return float(weights.sum()), space.shift_at(weights @ points / weights.sum() @ space.levers.T @ space.levers)
