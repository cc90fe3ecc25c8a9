"""Counterparty default risk (Art. 189 to 202)."""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array, stacked
from solvcap.balance_sheet.sheet import Sheet
from solvcap.instruments.base import UNRATED, Category, single_name
from solvcap.solvency_ii.exposures import ExposureTable

# Art. 199: probabilities of default, by credit quality step and, for an unrated reinsurer, by its solvency ratio.
PD_BY_STEP = (0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042)
# The first is for a counterparty of which nothing is known.
PD_UNRATED, PD_UNRATED_BANK = 0.042, 0.005
PD_BY_SOLVENCY_RATIO = (
    (0.75, 0.95, 1.0, 1.22, 1.25, 1.5, 1.75, 1.96),
    (0.042, 0.012, 0.005, 0.0024, 0.002, 0.001, 0.0005, 0.0001),
)
# These are the shares of what is at stake that are lost when a reinsurer fails (Art. 192).
LGD, LGD_IF_PLEDGED = 0.5, 0.9
# This share of the charge that a reinsurer saves is at stake (Art. 192).
MITIGATION_AT_STAKE = 0.5
# These are the charges on receivables (Art. 202).
OVERDUE, NOT_OVERDUE = 0.9, 0.15

# This is its probability of default (PD), and its loss given default (LGD).
Counterparty = tuple[float, Array]


def default_probability(step: int, solvency_ratio: float | None = None) -> float:
    """Returns the probability that a reinsurer fails within a year (Art. 199)."""
    if step != UNRATED:
        return PD_BY_STEP[step]
    return PD_UNRATED if solvency_ratio is None else float(np.interp(solvency_ratio, *PD_BY_SOLVENCY_RATIO))


def reinsurers(sheet: Sheet, recoverables: Array, mitigation: Array) -> list[Counterparty]:
    """Returns each one's PD, and its LGD = 50% × (recoverables + 50% of the charges that it saves) (Art. 192).

    Each has its share of the underwriting charges that all reinsurance saves (Art. 107).
    """
    at_stake = recoverables + MITIGATION_AT_STAKE * mitigation
    return [
        (item.probability, (LGD_IF_PLEDGED if item.has_pledged_assets else LGD) * item.share * at_stake)
        for item in sheet.panel.reinsurers
    ]


def banks(table: ExposureTable) -> list[Counterparty]:
    """Returns a counterparty for each cash asset, or for all those that name one issuer."""
    accounts: dict[tuple[str, float], Array] = {}
    for row, credit in table.debtors(Category.BANK):
        probability = PD_UNRATED_BANK if credit.steps[0] == UNRATED else PD_BY_STEP[credit.steps[0]]
        key = single_name(credit.issuers[0] or table.sheet.positions[row].name), probability
        accounts[key] = accounts.get(key, 0.0) + table.values[row]
    return [(probability, value) for (_, probability), value in accounts.items()]


def standard_deviation(names: Sequence[Counterparty]) -> Array:
    """Returns √(V_inter + V_intra) of Art. 201, where v = PD (1 - PD) for each counterparty.

    V_inter = Σ v_j v_k / (1.25 (PD_j + PD_k) - PD_j PD_k) × LGD_j LGD_k, and V_intra = Σ 1.5 v / (2.5 - PD) × LGD².
    """
    risky = [(probability, loss) for probability, loss in names if probability]
    if not risky:
        return np.zeros(1)
    pd, lgd = np.array([probability for probability, _ in risky]), stacked([loss for _, loss in risky])
    variances = pd * (1 - pd)
    v_inter = np.outer(variances, variances) / (1.25 * np.add.outer(pd, pd) - np.outer(pd, pd))
    v_intra = np.diag(1.5 * variances / (2.5 - pd))
    return np.sqrt(np.einsum("in,in->n", lgd, (v_inter + v_intra) @ lgd))


def type_1(names: Sequence[Counterparty]) -> Array:
    """Returns 3 standard deviations up to 7% of the total LGD, 5 up to 20%, and beyond that the total (Art. 200)."""
    deviation, total = standard_deviation(names), sum((loss for _, loss in names), np.zeros(1))
    return np.select([deviation <= 0.07 * total, deviation <= 0.2 * total], [3 * deviation, 5 * deviation], total)


def type_2(table: ExposureTable) -> Array:
    """Returns 90% of the receivables that are overdue, and 15% of the others (Art. 202)."""
    return table.weighted(
        [
            (NOT_OVERDUE + (OVERDUE - NOT_OVERDUE) * exposures.overdue) * (exposures.category is Category.RECEIVABLE)
            for exposures in table.exposures
        ]
    )
