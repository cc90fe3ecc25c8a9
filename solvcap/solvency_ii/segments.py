"""The segments of non-life and health business (Annexes II, IV, XIV and XV, as they stand since 2020)."""

from dataclasses import dataclass
from enum import Enum, auto


class Module(Enum):
    MARKET = auto()
    DEFAULT = auto()
    HEALTH = auto()
    NON_LIFE = auto()


@dataclass(frozen=True)
class Segment:
    module: Module
    premium_sigma: float  # gross
    reserve_sigma: float


SEGMENTS = {
    "medical_expense": Segment(Module.HEALTH, 0.05, 0.057),
    "income_protection": Segment(Module.HEALTH, 0.085, 0.14),
    "workers_compensation": Segment(Module.HEALTH, 0.096, 0.11),
    "motor_liability": Segment(Module.NON_LIFE, 0.1, 0.09),
    "other_motor": Segment(Module.NON_LIFE, 0.08, 0.08),
    "marine_aviation_transport": Segment(Module.NON_LIFE, 0.15, 0.11),
    "fire_property": Segment(Module.NON_LIFE, 0.08, 0.1),
    "general_liability": Segment(Module.NON_LIFE, 0.14, 0.11),
    "credit_surety": Segment(Module.NON_LIFE, 0.19, 0.172),
    "legal_expenses": Segment(Module.NON_LIFE, 0.083, 0.055),
    "assistance": Segment(Module.NON_LIFE, 0.064, 0.22),
    "miscellaneous": Segment(Module.NON_LIFE, 0.13, 0.2),
    "np_casualty": Segment(Module.NON_LIFE, 0.17, 0.2),
    "np_marine_aviation_transport": Segment(Module.NON_LIFE, 0.17, 0.2),
    "np_property": Segment(Module.NON_LIFE, 0.17, 0.2),
    "np_health": Segment(Module.HEALTH, 0.17, 0.17),
}
NON_LIFE = [name for name, segment in SEGMENTS.items() if segment.module is Module.NON_LIFE]
# Correlations in quarters: for each non-life segment but the first, with those before it.
QUARTERS = (
    (2,),
    (2, 1),
    (1, 1, 1),
    (2, 1, 1, 1),
    (1, 1, 1, 1, 2),
    (2, 2, 1, 1, 2, 2),
    (1, 2, 2, 2, 1, 1, 1),
    (2, 2, 2, 2, 2, 2, 2, 2),
    (1, 1, 1, 1, 2, 2, 2, 1, 1),
    (1, 1, 2, 2, 1, 1, 1, 1, 2, 1),
    (1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1),
)
BETWEEN_HEALTH_SEGMENTS = 0.5
PREMIUM_WITH_RESERVE = 0.5


def correlation(first: str, second: str) -> float:
    """Of two segments of one module."""
    if first == second:
        return 1.0
    if SEGMENTS[first].module is Module.HEALTH:
        return BETWEEN_HEALTH_SEGMENTS
    earlier, later = sorted((NON_LIFE.index(first), NON_LIFE.index(second)))
    return QUARTERS[later - 1][earlier] / 4
