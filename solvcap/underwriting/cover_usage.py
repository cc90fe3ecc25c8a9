"""The utilisation of some lines' covers, and the directions in which the search for design points looks."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from solvcap.arrays import Array
from solvcap.distributions.discrete import Poisson
from solvcap.market.years import Years
from solvcap.underwriting.claims import rank_shift
from solvcap.underwriting.design_points import SearchDirections, Shift
from solvcap.underwriting.line_result import Settled
from solvcap.underwriting.shared_covers import SharedSettled

# A line's claim of this yearly rate counts as a cover's capacity too. Among many lines it is too small a part of the
# tail for the pilots to keep, and yet it may be most of that line's contribution.
LARGE_CLAIM_RATE = 3e-4
LARGE_SCORE = 3.4  # An attritional total with this score counts likewise.
HEAVY = 2.0  # A heavy total lies so many times as far above its median as a normal one would.
RARE_YEAR = 2e-3  # A year with more large claims than usual is this rare, which is well above their rate.
FEW_LINES, MOST_INPUTS_PER_CAUSE = 3, 3  # Over more lines only the simplest rays are tried, for speed.
JUST_BELOW = 1 - 1e-9  # This lets a claim at a cap or an atom pass the threshold.


@dataclass(frozen=True)
class LineCovers:
    settled: Settled

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return tuple(self.settled.inputs)

    def utilisations(self, years: Years) -> Array:
        settlement = years.shared(self.settled)
        claims, utilisations = settlement.claims.single, settlement.utilisations()
        utilisations += [(claims > amount).sum(axis=0) / (usual + 0.5) for amount, usual in self._large_claims]
        if self._has_heavy_attritional:
            utilisations.append(years.score(self.settled.line.names.attritional) / LARGE_SCORE)
        return np.reshape(utilisations, (len(utilisations), years.count))

    @property
    def directions(self) -> SearchDirections:
        is_watched = self.settled.line.programme.treaties or self._large_claims or self._has_heavy_attritional
        return self.all_directions if is_watched else SearchDirections((), ())

    @property
    def all_directions(self) -> SearchDirections:
        """Each input that stands for a total or a count, and the ranks of single claims in blocks of doubling size."""
        line, largest = self.settled.line, self.settled.largest
        count, smaller = line.names.frequency, line.names.smaller_claims
        totals = [name for name in self.inputs if name in (line.names.attritional, line.names.total)]
        counts = [name for name in self.inputs if name in (count, smaller)]
        shifts: list[Shift] = [{name: 1.0} for name in totals + counts]
        rays = shifts[: len(totals)]
        if counts:
            rays += [dict.fromkeys(counts, 1.0), {count: 1.0}]
        sources: list[tuple[Hashable, int]] = [(line.name, largest.size)] if largest else []
        if line.events:
            sources.append((line.events.occurrences.owner, len(line.events.occurrences.inputs)))
        for owner, size in sources:
            ends = sorted({0, size, *(2**power for power in range(size.bit_length()))})
            shifts += [rank_shift(owner, size, start, stop) for start, stop in pairwise(ends)]
            for stop in ends[1:]:
                rays.append(rank_shift(owner, size, 0, stop))
                if counts and owner == line.name:  # Several large claims may need an unusual count as well.
                    rays.append({**rays[-1], count: 1 / math.sqrt(2)})
        shifts += [{name: 1.0} for name in self.settled.multipliers]
        rays += [{name: 1.0} for name in self.settled.multipliers]
        if line.events and (sizes := line.events.uncertainty):
            occurrences = line.events.occurrences
            worst = [*sizes.shared_inputs[:1], *sizes.line_inputs[:1]]
            shifts += [{name: 1.0} for name in (*worst, *sizes.shared_inputs[1:2], *sizes.line_inputs[1:2])]
            rays.append({**rank_shift(occurrences.owner, len(occurrences.inputs), 0, 1), **dict.fromkeys(worst, 1.0)})
        return SearchDirections(shifts, rays)

    @cached_property
    def _large_claims(self) -> list[tuple[float, int]]:
        """A large amount for claims and one for events, each with how many reach it in all but rare years.

        That is none, unless claims are often at their cap. Of claims that are rare at any size, it is the median.
        """
        line, large = self.settled.line, []
        if self.settled.largest and line.collective:
            frequency, severity = line.collective.frequency, line.collective.severity
            share = LARGE_CLAIM_RATE / max(frequency.expected, 2 * LARGE_CLAIM_RATE)
            amount = severity.at_survival(np.array([share]))[0] * JUST_BELOW
            large.append((amount, frequency.thinned(float(severity.survival(np.array(amount))))))
        if line.events and (losses := line.events.losses[:-1]).any():
            rates = np.diff(line.events.occurrences.cumulative_rates, prepend=0)
            order = np.argsort(-losses)[: np.count_nonzero(losses)]
            above = np.cumsum(rates[order])
            amount = losses[order[np.searchsorted(above, min(LARGE_CLAIM_RATE, above[-1] / 2))]] * JUST_BELOW
            large.append((amount, Poisson(float(rates @ (losses > amount)))))
        return [(amount, count.upper_limit(RARE_YEAR)) for amount, count in large if amount > 0 and count.expected > 0]

    @cached_property
    def _has_heavy_attritional(self) -> bool:
        if not (attritional := self.settled.line.attritional):
            return False
        median, usual, large = attritional.at_score(np.array([0, 1, LARGE_SCORE]))
        return bool(large - median > HEAVY * LARGE_SCORE * (usual - median))


@dataclass(frozen=True)
class SharedCovers:
    settled: SharedSettled

    @property
    def inputs(self) -> tuple[Hashable, ...]:
        return tuple(self.settled.inputs)

    def utilisations(self, years: Years) -> Array:
        utilisations = years.shared(self.settled).utilisations()
        return np.reshape(utilisations, (len(utilisations), years.count))

    @property
    def directions(self) -> SearchDirections:
        """The directions of every line. The rays are each line's worst claim, and all the lines' totals together."""
        directions = [LineCovers(settled).all_directions for settled in self.settled.lines]
        shifts = _unique([shift for line in directions for shift in line.shifts])
        lines = [settled.line for settled in self.settled.lines]
        totals = {name for line in lines for name in (line.names.attritional, line.names.total, line.names.frequency)}
        together: Shift = dict.fromkeys((name for name in self.inputs if name in totals), 1.0)
        rays = [ray for line in directions for ray in line.rays if len(lines) <= FEW_LINES or _is_of_one_cause(ray)]
        return SearchDirections(shifts, _unique([*rays, together] if together else rays))


def _unique(shifts: list[Shift]) -> list[Shift]:
    return list({frozenset(shift.items()): shift for shift in shifts}.values())


def _is_of_one_cause(ray: Shift) -> bool:
    """Returns whether the ray moves only one total or multiplier, or one or two large claims."""
    return sum(bool(size) for size in ray.values()) <= MOST_INPUTS_PER_CAUSE
