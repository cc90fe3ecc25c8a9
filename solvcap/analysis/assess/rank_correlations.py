"""How the components' losses move together."""

from itertools import combinations

import numpy as np
from scipy import stats

from solvcap.analysis.explanations import RankCorrelation
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.measures.figures import Estimate

REPLICATES, FEWEST, MOST = 16, 512, 2048  # and their size, for an error of 0.01 to 0.005


def rank_correlations(
    sheet: Sheet, rng: np.random.Generator, most_numbers: float
) -> tuple[tuple[RankCorrelation, ...], int]:
    """Spearman's, between the losses of the components that vary, and the number of plain years behind them."""
    model, count = SheetModel([sheet]), REPLICATES
    size = int(np.clip(most_numbers / model.dimension / count, FEWEST, MOST))
    columns = np.vstack([model(rng.standard_normal((2 * size, model.dimension))) for _ in range(count // 2)])
    parts = [part for part in model.components[0] if part.amount and np.ptp(columns[:, part.column]) > 1e-12]
    if len(parts) < 2:
        return (), len(columns)
    ranks = stats.rankdata(
        columns[:, [part.column for part in parts]] * np.sign([part.amount for part in parts]), axis=0
    )
    ranks = (ranks - ranks.mean(0)) / ranks.std(0)
    pooled = ranks.T @ ranks / len(ranks)
    deviations = []
    for block in np.split(ranks, count):  # to first order, since a block may hold no claim of a rare line
        products = block.T @ block / size
        deviations.append(products - pooled * np.add.outer(products.diagonal(), products.diagonal()) / 2)
    spread = np.array(deviations)
    pairs = tuple(
        RankCorrelation(parts[i].name, parts[j].name, Estimate(float(pooled[i, j]), spread[:, i, j]).figure())
        for i, j in combinations(range(len(parts)), 2)
    )
    return pairs, len(columns)
