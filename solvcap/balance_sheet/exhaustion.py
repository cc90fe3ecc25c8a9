"""Years in which a layer's reinstatements run out.

They take several large claims at once, and the net loss gives no sign on the way there, so a search would not find
them. The model therefore says where they lie.
"""

import math
from collections.abc import Callable, Hashable

import numpy as np
from scipy import special

from solvcap.balance_sheet.claims import FEWEST_KEPT, rank_inputs
from solvcap.balance_sheet.reinsurance import ExcessOfLoss

# Outside these distances from the origin, such a year is found anyway or too remote to matter.
NEAREST, FURTHEST = 2.5, 8.5

Scout = dict[Hashable, float]  # inputs that are not named are at zero


def exhausting_year(layer: ExcessOfLoss, year_with: Callable[[int, float], Scout]) -> Scout | None:
    """The likeliest way to use the layer up. `year_with` gives inputs for so many claims of at least that amount."""
    if layer.reinstatements is None:
        return None
    capacity = layer.aggregate_deductible + layer.limit * (1 + len(layer.reinstatements))
    counts = range(math.floor(capacity / layer.limit) + 1, FEWEST_KEPT + 1)
    years = [year_with(count, layer.retention + capacity / count * 1.001) for count in counts]
    best = min(years, key=lambda year: math.hypot(*year.values()), default={})
    return best if NEAREST < math.hypot(*best.values()) < FURTHEST else None


def early_arrivals(owner: Hashable, count: int, expected: float) -> Scout:
    """Gaps so short that `count` claims arrive where `expected` are usual."""
    score = -special.ndtri(-np.expm1(-0.6 * expected / count))
    return dict.fromkeys(rank_inputs(owner, count), max(float(score), 0.0))
