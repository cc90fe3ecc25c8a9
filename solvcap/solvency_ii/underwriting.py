"""Premium, reserve and lapse risk, of non-life business and of health business written like it (Art. 115 to 150)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array, column, share, stacked
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii import segments
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.segments import SEGMENTS, Module, Segment
from solvcap.solvency_ii.tree import aggregated
from solvcap.solvency_ii.volumes import Volumes, segments_of

# The charge is this many standard deviations (Art. 115).
MULTIPLE = 3.0
# This share of a volume counts whatever its regions (Art. 116).
UNDIVERSIFIED = 0.75
LAPSING = 0.4
FEWEST_YEARS = 5
# Annex XVII G: the weight of an insurer's own sigma, from that many accident years on.
LONG_CREDIBILITY = (0.34, 0.43, 0.51, 0.59, 0.67, 0.74, 0.81, 0.87, 0.92, 0.96, 1.0)
SHORT_CREDIBILITY = (0.34, 0.51, 0.67, 0.81, 0.92, 1.0)


@dataclass(frozen=True, eq=False)
class SegmentRisks:
    """The (segments, n) volumes V, their sigmas s, and the factor DIV for regions.

    A segment's deviation is √((s_p V_p)² + s_p V_p s_r V_r + (s_r V_r)²) × (0.75 + 0.25 DIV), and a module's charge is
    three times the aggregate of those deviations (Art. 115 to 117, and 146 to 148 for health).
    """

    names: list[str]
    premiums: Array
    reserves: Array
    premium_sigmas: Array
    reserve_sigmas: Array
    diversification: Array

    @classmethod
    def of(cls, sheet: Sheet, inputs: FormulaInputs, lines: Volumes) -> "SegmentRisks":
        names, members = segments_of(sheet)
        total = lines.added_by(members)
        sigmas = list(_sigmas(sheet, inputs))

        def by_segment(each: Array, weights: Array) -> Array:
            weights = np.maximum(weights, 1e-100)
            return members @ (each * weights) / (members @ weights)

        return cls(
            names,
            total.premium_measure,
            np.maximum(total.reserves, 0),
            by_segment(column(premium for premium, _ in sigmas), lines.premium_measure),
            by_segment(column(reserve for _, reserve in sigmas), lines.reserves),
            _diversification(sheet, inputs, lines),
        )

    @property
    def deviations(self) -> Array:
        premium, reserve = self.premium_sigmas * self.premiums, self.reserve_sigmas * self.reserves
        both = np.sqrt(premium**2 + 2 * segments.PREMIUM_WITH_RESERVE * premium * reserve + reserve**2)
        return both * (UNDIVERSIFIED + (1 - UNDIVERSIFIED) * self.diversification)

    def rows_of(self, module: Module) -> Array:
        return np.array([SEGMENTS[name].module is module for name in self.names], dtype=bool)

    def charge(self, module: Module) -> Array:
        names = [name for name in self.names if SEGMENTS[name].module is module]
        return MULTIPLE * aggregated(self.deviations[self.rows_of(module)], segments.correlations(names))

    def alone(self, module: Module) -> tuple[Array, Array]:
        """Returns the charges for premium risk and for reserve risk, each without the other."""
        premium, reserve = replace(self, reserves=0 * self.reserves), replace(self, premiums=0 * self.premiums)
        return premium.charge(module), reserve.charge(module)


def credibility(segment: Segment, accident_years: int) -> float:
    weights = LONG_CREDIBILITY if segment.is_long_tailed else SHORT_CREDIBILITY
    return weights[min(accident_years - FEWEST_YEARS, len(weights) - 1)]


def own_reserve_sigma(segment: Segment, accident_years: int, one_year_cv: float) -> float:
    """Returns the credibility-weighted mean of Merz and Wüthrich's error and the standard sigma (Annex XVII D)."""
    weight = credibility(segment, accident_years)
    return weight * one_year_cv + (1 - weight) * segment.reserve_sigma


def _sigmas(sheet: Sheet, inputs: FormulaInputs) -> Iterator[tuple[float, float]]:
    """Yields each line's sigmas for premium risk and for reserve risk: the insurer's own, or the standard ones."""
    shared = set(sheet.covered_lines)
    covered = {
        line.segment
        for line in sheet.lines
        if line.programme.layers or line.programme.stop_losses or line.name in shared
    }
    for line in sheet.lines:
        stated, premium, reserve = inputs.of(line.name), 0.0, 0.0
        if line.segment:
            segment = SEGMENTS[line.segment]
            factor = (
                segment.cover_factor if line.segment in covered or not inputs.rules.cover_factor_needs_cover else 1.0
            )
            premium, reserve = segment.premium_sigma * factor, segment.reserve_sigma
        yield (
            premium if stated.premium_sigma is None else stated.premium_sigma,
            reserve if stated.reserve_sigma is None else stated.reserve_sigma,
        )


def _diversification(sheet: Sheet, inputs: FormulaInputs, lines: Volumes) -> Array:
    """Returns DIV = Σ (a region's volume)² / (all regions' volume)² for each segment (Annex III).

    It is 1 for a segment with a line whose regions are unknown, or with a sigma of the insurer's own.
    """
    names, members = segments_of(sheet)
    volumes = lines.premium_measure + np.maximum(lines.reserves, 0)
    factors = [np.ones(1)] * len(names)
    for index, (name, rows) in enumerate(zip(names, map(np.flatnonzero, members), strict=True)):
        stated = [inputs.of(sheet.lines[row].name) for row in rows]
        has_own_sigma = any(line.premium_sigma is not None or line.reserve_sigma is not None for line in stated)
        if all(line.regions for line in stated) and not (
            has_own_sigma or SEGMENTS[name].undiversified[inputs.rules.year]
        ):
            regions = sorted({region for line in stated for region in line.regions})
            region_shares = np.array([[line.regions.get(region, 0.0) for line in stated] for region in regions])
            by_region = region_shares @ volumes[rows]
            factors[index] = share((by_region**2).sum(axis=0), by_region.sum(axis=0) ** 2, 1.0)
    return stacked(factors)
