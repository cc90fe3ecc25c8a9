"""Operational risk, the tax adjustment, the MCR, and which own funds are eligible."""

from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array, column
from solvcap.solvency_ii.inputs import FormulaInputs, Tiers
from solvcap.solvency_ii.rules import Rules
from solvcap.solvency_ii.segments import SEGMENTS

INTANGIBLE = 0.8
# These are from Art. 204.
OPERATIONAL, MOST_OPERATIONAL, USUAL_GROWTH = 0.03, 0.3, 1.2
# The MCR lies between these shares of the SCR (Art. 248).
CORRIDOR = 0.25, 0.45
# Art. 129 of the Directive, in euros, as indexed in October 2022.
FLOOR, LIABILITY_FLOOR, REINSURER_FLOOR = 2.7e6, 4.0e6, 3.9e6
LIABILITY_SEGMENTS = {"motor_liability", "general_liability", "credit_surety"}
# Art. 82. Restricted tier 1 counts up to this share of the unrestricted; the others are shares of the requirement.
MOST_RESTRICTED, MOST_LOWER_TIERS, MOST_TIER_3, MOST_TIER_2_FOR_MCR = 0.25, 0.5, 0.15, 0.2


def operational(basic: Array, earned: Array, earned_before: Array, best_estimate: Array) -> Array:
    """Returns min(30% of the basic SCR, 3% of the larger of premiums and best estimates), all gross (Art. 204).

    Growth of the earned premiums beyond 20% counts twice.
    """
    premium = earned + np.maximum(earned - USUAL_GROWTH * earned_before, 0)
    return np.minimum(MOST_OPERATIONAL * basic, OPERATIONAL * np.maximum(premium, best_estimate))


def tax_adjustment(loss: Array, rate: float, capacity: float) -> Array:
    """Returns minus the tax on the loss at one rate, up to what can be justified (Art. 207)."""
    return 0.0 - np.minimum(rate * loss, capacity)


def linear_mcr(segments: list[str], best_estimates: Array, written: Array, rules: Rules) -> Array:
    """Returns Σ alpha × best estimate + beta × written premium, from (segments, n) net amounts (Art. 250)."""
    factors = [SEGMENTS[name].mcr_factors[rules.year] for name in segments]
    alphas, betas = column(alpha for alpha, _ in factors), column(beta for _, beta in factors)
    return (alphas * np.maximum(best_estimates, 0) + betas * np.maximum(written, 0)).sum(axis=0)


def absolute_floor(segments: list[str], inputs: FormulaInputs) -> float:
    if inputs.mcr_floor is not None or inputs.euros_per_unit is None:
        return inputs.mcr_floor or 0.0
    if segments and all(name.startswith("np_") for name in segments):
        return REINSURER_FLOOR / inputs.euros_per_unit
    return (FLOOR if LIABILITY_SEGMENTS.isdisjoint(segments) else LIABILITY_FLOOR) / inputs.euros_per_unit


def minimum_capital(linear: Array, scr: Array, floor: float) -> Array:
    return np.maximum(np.clip(linear, CORRIDOR[0] * scr, CORRIDOR[1] * scr), floor)


@dataclass(frozen=True, eq=False)
class Eligible:
    unrestricted: Array
    restricted: Array
    tier_2: Array
    tier_3: Array
    tier_2_for_mcr: Array

    @classmethod
    def of(cls, own_funds: Array, tiers: Tiers, scr: Array, mcr: Array) -> "Eligible":
        """Restricted tier 1 beyond its limit falls to tier 2, and tier 2 is used before tier 3."""
        unrestricted = own_funds - tiers.restricted - tiers.tier_2 - tiers.tier_3 - tiers.deferred_tax
        restricted = np.minimum(tiers.restricted, MOST_RESTRICTED * np.maximum(unrestricted, 0))
        basic_2 = tiers.tier_2 + tiers.restricted - restricted
        tier_2 = np.minimum(basic_2 + tiers.ancillary_2, MOST_LOWER_TIERS * scr)
        room = np.minimum(MOST_TIER_3 * scr, MOST_LOWER_TIERS * scr - tier_2)
        tier_3 = np.minimum(tiers.tier_3 + tiers.deferred_tax + tiers.ancillary_3, room)
        return cls(unrestricted, restricted, tier_2, tier_3, np.minimum(basic_2, MOST_TIER_2_FOR_MCR * mcr))

    @property
    def for_scr(self) -> Array:
        return self.unrestricted + self.restricted + self.tier_2 + self.tier_3

    @property
    def for_mcr(self) -> Array:
        return self.unrestricted + self.restricted + self.tier_2_for_mcr
