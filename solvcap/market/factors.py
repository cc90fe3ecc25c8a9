"""The types of risk, and the registry of the risk factors that move the values of positions."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum


class Risk(StrEnum):
    """The types of risk, in the order of the reports. The values are JSON keys."""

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

# These are random inputs in their order. Drivers, which a copula may join, are strings, and private inputs are tuples.
Inputs = Mapping[Hashable, Risk]


def merged(parts: Iterable[Inputs]) -> Inputs:
    return {name: risk for inputs in parts for name, risk in inputs.items()}


def moved_by(inputs: Inputs, risks: frozenset[Risk]) -> Inputs:
    return {name: risk for name, risk in inputs.items() if risk in risks}


@dataclass(frozen=True, eq=False)
class FactorType:
    """What the simulation, stresses and the standard formula need to know of one type of risk factor.

    `key` names it in a stress, where a size is added to it if it `is_shift`, and is otherwise a relative change.
    `submodule` is the part of the formula's market module whose correlations it takes. `adverse_sign` is that of the
    move which loses money, or 0 if that depends on the balance sheet.
    """

    key: str
    risk: Risk
    submodule: str | None = None
    adverse_sign: int = 1
    is_shift: bool = False
    usual_stresses: Mapping[str, float] = field(default_factory=dict, repr=False)
    can_be_stressed: bool = True

    def __post_init__(self) -> None:
        FACTOR_TYPES[self.key] = self

    def __reduce__(self) -> tuple[object, tuple[str]]:
        """Types are compared by identity, so another process must use its own."""
        return _registered, (self.key,)


def _registered(key: str) -> FactorType:
    return FACTOR_TYPES[key]


FACTOR_TYPES: dict[str, FactorType] = {}
INTEREST_RATES = FactorType(
    "rates", Risk.INTEREST_RATE, "interest", 0, True, {"Rates +1 point": 0.01, "Rates -1 point": -0.01}
)
CURVE_SLOPE = FactorType("slope", Risk.INTEREST_RATE, is_shift=True, can_be_stressed=False)
CREDIT_SPREADS = FactorType(
    "spreads", Risk.SPREAD, "spread", 1, True, {"Spreads +1 point": 0.01, "Spreads -0.5 points": -0.005}
)
GOVERNMENT_SPREADS = FactorType("government_spreads", Risk.SPREAD, "spread", 1, True)
EQUITY_PRICE = FactorType("equity", Risk.EQUITY, "equity", -1, usual_stresses={"Equities -25%": -0.25})
PROPERTY_PRICE = FactorType("property", Risk.PROPERTY, "property", -1, usual_stresses={"Property -15%": -0.15})
EXCHANGE_RATE = FactorType("currency", Risk.CURRENCY, "currency", 0, usual_stresses={"Currencies 10% against us": 0.1})
CLAIMS_INFLATION = FactorType("inflation", Risk.INFLATION, None, 1, True, {"Claims inflation +1 point": 0.01})
RESERVE_ESTIMATE = FactorType("reserves", Risk.RESERVE, usual_stresses={"Reserves +5%": 0.05})
POOL_DEFAULTS = FactorType("defaults", Risk.DEFAULT, can_be_stressed=False)
BOND_RETURN = FactorType("return", Risk.BOND_RETURN, "spread", -1, can_be_stressed=False)


@dataclass(frozen=True)
class RiskFactor:
    """One risk factor, such as a stock's price or an exchange rate. `name` is its driver in a portfolio file.

    Its level grows by exp(drift + volatility Z - volatility² / 2) in a year, and a shock of size x multiplies it by
    1 + sensitivity x. A factor with no volatility takes no random input, unless it `is_always_drawn`.
    """

    type: FactorType
    name: str
    volatility: float = 0.0
    drift: float = 0.0
    sensitivity: float = 1.0
    is_always_drawn: bool = False
    equity_class: str = "type_1"

    @property
    def is_drawn(self) -> bool:
        return self.is_always_drawn or self.volatility != 0


def inputs_of(factors: Iterable[RiskFactor]) -> Inputs:
    """Returns the random inputs that a simulated year needs for these factors."""
    return {factor.name: factor.type.risk for factor in factors if factor.is_drawn}
