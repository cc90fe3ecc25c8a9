"""The types of risk. Every random input of a part belongs to one."""

from collections.abc import Hashable, Iterable, Mapping
from enum import StrEnum


class Risk(StrEnum):
    """In the order of the reports. The values are JSON keys."""

    EQUITY = "equity"
    PROPERTY = "property"
    INTEREST_RATE = "interest_rate"
    SPREAD = "spread"
    DEFAULT = "default"
    BOND_RETURN = "bond_return"
    CURRENCY = "currency"
    PREMIUM = "premium"
    CATASTROPHE = "catastrophe"
    SECONDARY_UNCERTAINTY = "secondary_uncertainty"
    SEVERITY = "severity"
    RESERVE = "reserve"
    INFLATION = "inflation"
    REINSURER_DEFAULT = "reinsurer_default"
    OPERATIONAL = "operational"


ALL_RISKS = frozenset(Risk)
# A part's inputs, in order. Drivers, which a copula may join, are strings; private inputs are tuples.
Inputs = Mapping[Hashable, Risk]


def merged(parts: Iterable[Inputs]) -> Inputs:
    return {name: risk for inputs in parts for name, risk in inputs.items()}


def moved_by(inputs: Inputs, risks: frozenset[Risk]) -> Inputs:
    return {name: risk for name, risk in inputs.items() if risk in risks}
