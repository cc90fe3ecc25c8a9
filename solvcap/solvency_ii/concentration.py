"""Market risk concentrations (Art. 182 to 187). A holding with no issuer is taken as well spread."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from solvcap.arrays import Array, share
from solvcap.instruments.base import UNRATED, Category, single_name
from solvcap.solvency_ii.exposures import ExposureTable
from solvcap.solvency_ii.market import CORPORATE, COVERED, MEMBER_STATE, OTHER_STATE, issuer_kinds

CATEGORIES = (Category.BOND, Category.EQUITY, Category.PROPERTY)
BUILDING = "building"
UNRATED_STEP = 5
_USUAL_THRESHOLDS, _USUAL_FACTORS = (0.03,) * 3 + (0.015,) * 4, (0.12, 0.12, 0.21, 0.27, 0.73, 0.73, 0.73)
# By credit quality step: the share of the assets that is free, and the factor on the excess.
TERMS = {
    CORPORATE: (_USUAL_THRESHOLDS, _USUAL_FACTORS),
    COVERED: ((0.15,) * 7, _USUAL_FACTORS),
    OTHER_STATE: (_USUAL_THRESHOLDS, (0.0, 0.0, 0.12, 0.21, 0.27, 0.73, 0.73)),
    BUILDING: ((0.10,) * 7, (0.12,) * 7),
}
# This keeps a mean of equal steps from being rounded up to the next.
ROUNDING = 1e-9


def single_names(table: ExposureTable) -> dict[tuple[str, str], Array]:
    """Returns two rows for each issuer and kind: its share of each position, and that times its credit quality step."""
    names: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros((2, len(table.values))))
    for category in CATEGORIES:
        for row, credit in table.debtors(category):
            kinds = np.full(len(credit.shares), BUILDING) if category is Category.PROPERTY else issuer_kinds(credit)
            is_charged = (credit.issuers != "") & (kinds != MEMBER_STATE)
            steps = np.where(credit.steps == UNRATED, UNRATED_STEP, credit.steps)
            columns = (column[is_charged].tolist() for column in (credit.issuers, kinds, credit.shares, steps))
            for issuer, kind, part, step in zip(*columns, strict=True):
                names[single_name(issuer), kind][:, row] += part, part * step
    return dict(names)


def concentration(table: ExposureTable, names: Mapping[tuple[str, str], Array]) -> Array:
    """Returns √Σ (g × max(exposure - threshold × assets, 0))² over the single names (Art. 183 to 186).

    The factor g and the threshold are those of the name's mean credit quality step, rounded up.
    """
    assets = table.total(*CATEGORIES)
    largest_shares = share(table.values, assets).max(axis=1, initial=0) if names else np.zeros(0)
    squares = np.zeros(1)
    for (_, kind), rows in names.items():
        thresholds, factors = map(np.array, TERMS[kind])
        if rows[0] @ largest_shares > thresholds.min():
            exposure, weighted = table.weighted(rows)
            steps = np.ceil(share(weighted, exposure) - ROUNDING).astype(int)
            squares = squares + (factors[steps] * np.maximum(exposure - thresholds[steps] * assets, 0)) ** 2
    return np.sqrt(squares)
