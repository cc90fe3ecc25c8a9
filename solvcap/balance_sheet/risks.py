"""The types of risk. Every random input of a part belongs to one."""

from collections.abc import Hashable, Mapping
from enum import StrEnum


class Risk(StrEnum):
    """In the order of the reports. The values are JSON keys."""

    EQUITY = "equity"
    PROPERTY = "property"
    INTEREST_RATE = "interest_rate"
    SPREAD = "spread"
    DEFAULT = "default"
    BOND_RETURN = "bond_return"
    PREMIUM = "premium"
    RESERVE = "reserve"


ALL_RISKS = frozenset(Risk)
# A part's inputs, in order. Drivers, which a copula may join, are strings; private inputs are tuples.
Inputs = Mapping[Hashable, Risk]


def moved_by(inputs: Inputs, risks: frozenset[Risk]) -> Inputs:
    return {name: risk for name, risk in inputs.items() if risk in risks}
