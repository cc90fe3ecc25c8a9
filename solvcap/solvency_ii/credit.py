"""Probabilities of default within a year (Art. 199)."""

from solvcap.balance_sheet.positions import UNRATED

BY_STEP = (0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042)
OF_UNRATED = 0.042  # that for a counterparty of which nothing is known


def default_probability(step: int) -> float:
    return OF_UNRATED if step == UNRATED else BY_STEP[step]
