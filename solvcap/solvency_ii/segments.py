"""The segments of non-life and health business (Annexes II, IV, XIV, XV and XIX)."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from solvcap.arrays import Array
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.rules import RULES

BETWEEN_HEALTH_SEGMENTS = 0.5
PREMIUM_WITH_RESERVE = 0.5
LABELS = {
    "fire_property": "Fire and property",
    "credit_surety": "Credit and surety",
    "marine_aviation_transport": "Marine and transport",
    "np_marine_aviation_transport": "Non-proportional marine",
}


class Module(StrEnum):
    MARKET = "market"
    DEFAULT = "default"
    HEALTH = "health"
    NON_LIFE = "non_life"


@dataclass(frozen=True)
class Segment:
    name: str
    module: Module
    premium_sigma: float  # This is gross.
    cover_factor: float  # This multiplies it under non-proportional reinsurance.
    reserve_sigma: float
    is_long_tailed: bool
    undiversified: Mapping[int, bool]  # It tells, by the year of the rules, whether regions bring no relief.
    mcr_factors: Mapping[int, tuple[float, float]]  # These are on the best estimate, and on the premium.
    premium_column: str  # This is its code in S.05.01.
    provision_column: str  # This is its code in S.17.01.
    mcr_row: str  # This is its code in S.28.01.

    @property
    def label(self) -> str:
        return LABELS.get(self.name) or self.name.replace("np_", "non-proportional ").replace("_", " ").capitalize()


def _segment(row: Mapping[str, str]) -> Segment:
    return Segment(
        row["segment"],
        Module(row["module"]),
        float(row["premium_sigma"]),
        float(row["cover_factor"]),
        float(row["reserve_sigma"]),
        row["credibility"] == "long",
        {year: row[f"undiversified_{year}"] == "1" for year in RULES},
        {year: (float(row[f"alpha_{year}"]), float(row[f"beta_{year}"])) for year in RULES},
        row["s05_column"],
        row["s17_column"],
        row["s28_row"],
    )


SEGMENTS = {row["segment"]: _segment(row) for row in parameters.rows("segments")}
NON_LIFE = [name for name, segment in SEGMENTS.items() if segment.module is Module.NON_LIFE]


def correlations(names: list[str]) -> Array:
    """Returns the correlations between segments of one module."""
    if names and SEGMENTS[names[0]].module is Module.HEALTH:
        return np.where(np.equal.outer(names, names), 1.0, BETWEEN_HEALTH_SEGMENTS)
    return parameters.correlations("non_life_segments", names)
