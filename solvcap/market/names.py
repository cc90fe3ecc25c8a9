"""The names of drivers and components. Users write these, so each is spelt in one place."""

from collections.abc import Hashable
from dataclasses import dataclass

RATES, SLOPE, SPREADS, DEFAULTS = "rates", "slope", "spreads", "defaults"
MARKET_DRIVERS = (RATES, SLOPE, SPREADS, DEFAULTS)
INFLATION, REINSURER_DEFAULT, OPERATIONAL = "inflation", "reinsurer default", "operational"


def shared_treaty(name: str) -> str:
    return f"reinsurance.{name}"


@dataclass(frozen=True)
class LineNames:
    line: str

    @property
    def underwriting(self) -> str:
        return f"{self.line}.underwriting"

    @property
    def reserve(self) -> str:
        return f"{self.line}.reserve"

    @property
    def attritional(self) -> str:
        return f"{self.line}.attritional"

    @property
    def frequency(self) -> str:
        return f"{self.line}.frequency"

    @property
    def severity(self) -> str:
        return f"{self.line}.severity"

    @property
    def premium_provision(self) -> str:
        return f"{self.line}.premium_provision"

    @property
    def total(self) -> Hashable:
        """The input for all single claims together, where none is drawn by itself."""
        return self.line, "total"

    @property
    def smaller_claims(self) -> Hashable:
        return self.line, "smaller claims"
