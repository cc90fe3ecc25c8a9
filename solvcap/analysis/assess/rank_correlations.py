"""How the components' losses move together."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from solvcap.analysis.explanations import RankCorrelation
from solvcap.arrays import Array
from solvcap.balance_sheet.model import Component
from solvcap.measures.figures import Estimate
from solvcap.measures.ranks import mean_ranks

MOST_YEARS = 2048  # of each replicate, for an error of about 0.005


def rank_correlations(components: Sequence[Component], years: Array, count: int) -> tuple[RankCorrelation, ...]:
    """Spearman's, between the losses of the components that vary, from `count` equal replicates of plain years."""
    columns = np.vstack([own[:MOST_YEARS] for own in np.split(years, count)])
    size = len(columns) // count
    parts = [part for part in components if part.amount and np.ptp(columns[:, part.column]) > 1e-12]
    if len(parts) < 2:
        return ()
    ranks = np.array([mean_ranks(columns[:, part.column] * np.sign(part.amount)) for part in parts]).T
    ranks = (ranks - ranks.mean(0)) / ranks.std(0)
    pooled = ranks.T @ ranks / len(ranks)
    deviations = []
    for block in np.split(ranks, count):  # to first order, since a block may hold no claim of a rare line
        products = block.T @ block / size
        deviations.append(products - pooled * np.add.outer(products.diagonal(), products.diagonal()) / 2)
    spread = np.array(deviations)
    return tuple(
        RankCorrelation(parts[i].name, parts[j].name, Estimate(float(pooled[i, j]), spread[:, i, j]).figure())
        for i, j in combinations(range(len(parts)), 2)
    )
