"""The amounts of the formula as they are worked out, with those that are given in their place."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from solvcap.arrays import Array
from solvcap.solvency_ii import tree
from solvcap.solvency_ii.tree import NODES, Node

# What is computed with inputs lacking says little about a catastrophe or a default, and about any other module only if
# it is this much of what is given.
LEAST_PARTIAL_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Volume:
    name: str
    amount: Array


@dataclass(frozen=True)
class ScalingBasis:
    """What a given amount moves in proportion to, and the size of that where it was given.

    With no `volume` it follows its calculated charge. Beside a volume, `known` is the part that was calculated, and so
    moves as calculated.
    """

    given: float
    volume: str | None
    size: float
    known: float | None = None


def is_incomplete(name: str, missing: Collection[str], given: Collection[str]) -> bool:
    """Tells whether a part of it lacks inputs, and no amount that is given further down stands for that part."""
    below = [other for other in given if other != name and tree.is_within(other, name)]
    return any(
        tree.is_within(part, name) and not any(tree.is_within(part, other) for other in below) for part in missing
    )


@dataclass(eq=False)
class Charges:
    """The charges by name. `scaling` is the base's, if this is a scenario, and `missing` names parts with no input."""

    overrides: Mapping[str, float]
    missing: Collection[str] = ()
    scaling_bases: dict[str, ScalingBasis] = field(default_factory=dict)
    amounts: dict[str, Array] = field(default_factory=dict)
    computed: dict[str, Array] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        return self.amounts[name]

    def put(self, name: str, computed: Array, volume: Volume) -> None:
        self.computed[name] = self.amounts[name] = computed
        if name not in self.overrides:
            return
        if name not in self.scaling_bases or self.scaling_bases[name].given != self.overrides[name]:
            self.scaling_bases[name] = self._scaling_basis(name, float(computed[0]), volume)
        basis = self.scaling_bases[name]
        growth = (volume.amount if basis.volume else computed) / basis.size if basis.size else np.ones(1)
        self.amounts[name] = basis.given * growth
        if basis.known is not None and basis.given >= 0:
            self.amounts[name] = np.maximum((basis.given - basis.known) * growth + computed, 0)

    def _scaling_basis(self, name: str, computed: float, volume: Volume) -> ScalingBasis:
        given, is_partial = self.overrides[name], is_incomplete(name, self.missing, self.overrides)
        if is_partial and ("catastrophe" in name or "default" in name):
            return ScalingBasis(given, volume.name, float(volume.amount[0]))
        if computed and (not is_partial or computed >= LEAST_PARTIAL_SHARE * given):
            return ScalingBasis(given, None, computed)
        return ScalingBasis(given, volume.name, float(volume.amount[0]), computed)

    def moves_with_volume(self, name: str) -> bool:
        return name in self.overrides and self.scaling_bases[name].volume is not None

    def put_tree(self, name: str, leaves: Mapping[str, Array], volumes: Mapping[str, Volume]) -> None:
        """Puts a module and all below it. Each part has the volume of the nearest name above it that has one."""
        for child in tree.children(name):
            self.put_tree(child, leaves, volumes)
        nearest = max((other for other in volumes if tree.is_within(name, other)), key=len)
        self.put(name, self.total(name, NODES[name]) if name in NODES else leaves[name], volumes[nearest])

    def total(self, name: str, node: Node) -> Array:
        return node.total({part: self.amounts[f"{name}.{part}"] for part in node.parts})
