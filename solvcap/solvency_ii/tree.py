"""How charges add up: sqrt(Σ correlation × charge × charge), module by module."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from solvcap.arrays import Array
from solvcap.solvency_ii.rules import Rules

MARKET_PARTS = ("interest", "equity", "property", "spread", "concentration", "currency")
PERILS = ("windstorm", "earthquake", "flood", "hail", "subsidence")
MAN_MADE = ("motor", "marine", "aviation", "fire", "liability", "credit")
CATASTROPHE, NATURAL = "non_life.catastrophe", "non_life.catastrophe.natural"
WITH_FALLING_RATES = 0.5


@dataclass(frozen=True)
class Node:
    """Pairs that are not listed are uncorrelated. The parts of `inner` are first made one, in the first's place."""

    parts: tuple[str, ...]
    correlations: Mapping[tuple[str, str], float] = field(default_factory=dict)
    inner: tuple[str, ...] = ()

    def between(self, first: str, second: str) -> float:
        """Returns the correlation of two different parts."""
        return self.correlations.get((first, second)) or self.correlations.get((second, first), 0.0)

    def total(self, charges: Mapping[str, Array]) -> Array:
        """Returns √Σ correlation × charge × charge, from the charges by their parts' names."""
        terms = {part: charges[part] for part in self.parts if part not in self.inner[1:]}
        if self.inner:
            terms[self.inner[0]] = root_of_squares(*(charges[part] for part in self.inner))
        pairs = sum(2 * size * terms[first] * terms[second] for (first, second), size in self.correlations.items())
        return np.sqrt(sum(term**2 for term in terms.values()) + pairs)


def root_of_squares(*charges: Array) -> Array:
    return np.sqrt(sum((charge**2 for charge in charges), np.zeros(1)))


def aggregated(charges: Array, correlations: Array) -> Array:
    """Returns √Σ correlation × charge × charge, from (parts, n) charges."""
    return np.sqrt(np.einsum("in,in->n", charges, correlations @ charges)) if len(charges) else np.zeros(1)


def market(rules: Rules, *, rates_fall: bool) -> Node:
    """Returns the market module. Rates go with the other risks only where their fall hurts (Art. 164)."""
    pairs = {("equity", "property"): 0.75, ("equity", "spread"): 0.75, ("property", "spread"): 0.5}
    pairs |= {(part, "currency"): 0.25 for part in MARKET_PARTS[:4]}
    if rates_fall:
        pairs |= {("interest", part): WITH_FALLING_RATES for part in ("equity", "property")}
        pairs["interest", "spread"] = rules.spread_with_falling_rates
    return Node(MARKET_PARTS, pairs)


_MODULES = ("market", "default", "life", "health", "non_life")
# Annex IV of Directive 2009/138/EC.
BASIC = Node(
    _MODULES,
    dict.fromkeys(combinations(_MODULES[:4], 2), 0.25) | {("market", "non_life"): 0.25, ("default", "non_life"): 0.5},
)
_UNDERWRITING = ("premium_reserve", "lapse", "catastrophe")
NODES = {
    "default": Node(("type_1", "type_2"), {("type_1", "type_2"): 0.75}),
    "health": Node(_UNDERWRITING, {("premium_reserve", "catastrophe"): 0.25}, inner=_UNDERWRITING[:2]),
    "health.catastrophe": Node(("mass_accident", "accident_concentration", "pandemic")),
    "non_life": Node(_UNDERWRITING, {("premium_reserve", "catastrophe"): 0.25}),
    CATASTROPHE: Node(("natural", "non_proportional", "man_made", "other"), {("natural", "non_proportional"): 1.0}),
    NATURAL: Node(PERILS),
    f"{CATASTROPHE}.man_made": Node(MAN_MADE),
}


def children(name: str) -> list[str]:
    parts = MARKET_PARTS if name == "market" else NODES[name].parts if name in NODES else ()
    return [f"{name}.{part}" for part in parts]


def family(name: str) -> Iterator[str]:
    """Yields the name and all below it, each before its parts."""
    yield name
    for child in children(name):
        yield from family(child)


def is_within(name: str, other: str) -> bool:
    return f"{name}.".startswith(f"{other}.")


MODULES = (
    *(name for module in BASIC.parts for name in family(module)),
    *("intangible", "operational", "tax_adjustment", "add_on"),
)
RISK_MARGIN, LINEAR_MCR = "risk_margin", "linear_mcr"
CAN_BE_GIVEN = (*MODULES, RISK_MARGIN, LINEAR_MCR)
