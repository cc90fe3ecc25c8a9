"""Counterparty default risk (Art. 189 to 202)."""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.positions import UNRATED, Category
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.amounts import Amounts, stacked

# Art. 199: probabilities of default, by credit quality step and, for an unrated reinsurer, by its solvency ratio.
BY_STEP = (0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042)
OF_UNRATED, OF_UNRATED_BANK = 0.042, 0.005  # the first is for a counterparty of which nothing is known
BY_SOLVENCY_RATIO = (
    (0.75, 0.95, 1.0, 1.22, 1.25, 1.5, 1.75, 1.96),
    (0.042, 0.012, 0.005, 0.0024, 0.002, 0.001, 0.0005, 0.0001),
)
LOST, LOST_IF_PLEDGED = 0.5, 0.9  # of what is at stake with a reinsurer that fails
OF_MITIGATION = 0.5  # the share of the charge that it saves which is at stake
OVERDUE, NOT_OVERDUE = 0.9, 0.15  # the charges on receivables

Counterparty = tuple[float, Array]  # its probability of default, and the loss if it does


def default_probability(step: int, solvency_ratio: float | None = None) -> float:
    """Of a reinsurer, within a year."""
    if step != UNRATED:
        return BY_STEP[step]
    return OF_UNRATED if solvency_ratio is None else float(np.interp(solvency_ratio, *BY_SOLVENCY_RATIO))


def reinsurers(sheet: Sheet, recoverables: Array, mitigation: Array) -> list[Counterparty]:
    """Each has its share of the underwriting charge that all reinsurance saves (Art. 107)."""
    at_stake = recoverables + OF_MITIGATION * mitigation
    return [
        (item.probability, (LOST_IF_PLEDGED if item.has_pledged_assets else LOST) * item.share * at_stake)
        for item in sheet.panel.reinsurers
    ]


def banks(sheet: Sheet, amounts: Amounts) -> list[Counterparty]:
    """Each cash asset is one, but for those with the same issuer."""
    accounts: dict[tuple[str, float], Array] = {}
    for asset, value in zip(sheet.assets, amounts.assets, strict=True):
        if asset.classification.category is Category.BANK and (credit := asset.classification.credit):
            probability = OF_UNRATED_BANK if credit.steps[0] == UNRATED else BY_STEP[credit.steps[0]]
            key = (str(credit.issuers[0] or asset.name).casefold(), probability)
            accounts[key] = accounts.get(key, 0.0) + value
    return [(probability, value) for (_, probability), value in accounts.items()]


def standard_deviation(names: Sequence[Counterparty]) -> Array:
    """Art. 201."""
    risky = [(chance, loss) for chance, loss in names if chance]
    if not risky:
        return np.zeros(1)
    chances = np.array([chance for chance, _ in risky])
    losses = stacked([loss for _, loss in risky])
    variances = chances * (1 - chances)
    between = np.outer(variances, variances) / (1.25 * np.add.outer(chances, chances) - np.outer(chances, chances))
    return np.sqrt(np.einsum("in,in->n", losses, (between + np.diag(1.5 * variances / (2.5 - chances))) @ losses))


def type_1(names: Sequence[Counterparty]) -> Array:
    """Art. 200. It jumps where the deviation passes 7% of all that can be lost."""
    deviation, total = standard_deviation(names), sum((loss for _, loss in names), np.zeros(1))
    return np.select([deviation <= 0.07 * total, deviation <= 0.2 * total], [3 * deviation, 5 * deviation], total)


def type_2(sheet: Sheet, amounts: Amounts) -> Array:
    factors = [
        NOT_OVERDUE + (OVERDUE - NOT_OVERDUE) * facts.overdue if facts.category is Category.RECEIVABLE else 0.0
        for facts in (asset.classification for asset in sheet.assets)
    ]
    return np.array(factors) @ amounts.assets
