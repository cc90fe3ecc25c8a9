"""Market risk concentrations (Art. 182 to 187). A holding with no issuer is taken as well spread."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import UNRATED, Category, Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.amounts import Amounts, share
from solvcap.solvency_ii.market import CORPORATE, COVERED, MEMBER_STATE, OTHER_STATE, held, issuer_kinds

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
ROUNDING = 1e-9  # so that a mean of equal steps is not rounded up to the next


def single_names(sheet: Sheet) -> dict[tuple[str, str], Array]:
    """For each issuer and kind: its share of each asset, and that times its credit quality step."""
    names: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros((2, len(sheet.assets))))
    for index, asset in enumerate(sheet.assets):
        for issuer, kind, part, step in _exposures(asset):
            name = " ".join(issuer.casefold().split())
            names[name, kind][:, index] += part, part * step
    return dict(names)


def concentration(sheet: Sheet, amounts: Amounts, names: Mapping[tuple[str, str], Array]) -> Array:
    base = held(sheet, amounts, Category.BOND, Category.EQUITY, Category.PROPERTY)
    largest_shares = share(amounts.assets, base).max(axis=1, initial=0)
    squares = np.zeros(1)
    for (_, kind), table in names.items():
        thresholds, factors = map(np.array, TERMS[kind])
        if table[0] @ largest_shares > thresholds.min():
            exposure, weighted = table @ amounts.assets
            steps = np.ceil(share(weighted, exposure) - ROUNDING).astype(int)
            squares = squares + (factors[steps] * np.maximum(exposure - thresholds[steps] * base, 0)) ** 2
    return np.sqrt(squares)


def _exposures(asset: Position) -> Iterator[tuple[str, str, float, int]]:
    category, credit = asset.classification.category, asset.classification.credit
    if credit is None or category is Category.BANK:
        return
    kinds = np.full(len(credit.shares), BUILDING) if category is Category.PROPERTY else issuer_kinds(credit)
    rows = (credit.issuers != "") & (kinds != MEMBER_STATE)
    steps = np.where(credit.steps == UNRATED, UNRATED_STEP, credit.steps)
    yield from zip(*(part[rows].tolist() for part in (credit.issuers, kinds, credit.shares, steps)), strict=True)
