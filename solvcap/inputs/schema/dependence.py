"""`dependence`."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from solvcap.distributions.copulas import Copula, is_correlation_matrix, nearest_correlation_matrix
from solvcap.inputs.schema.base import Breach, Keyword, Number, Spec, Text, fraction


class DependenceSpec(Spec):
    copula: Annotated[Literal["gaussian", "t"], Keyword] = "gaussian"
    df: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    drivers: list[Text] | None = Field(
        default=None, description="those that the copula joins; by default those in correlations"
    )
    correlations: list[tuple[Text, Text, Annotated[Number, fraction(-1, 1)]]] = Field(default=[])

    def breaches(self) -> Iterator[Breach]:
        if (self.copula == "t") != (self.df is not None):
            yield (
                ("df",),
                "is missing; a t copula needs it" if self.df is None else "belongs to a t copula; add 'copula: t'",
            )
        if self.copula == "t" and not (self.drivers or self.correlations):
            yield ("copula",), "joins no drivers; list them under drivers or correlations"
        breaches = list(self._pair_breaches())
        yield from breaches
        if not breaches and (message := inconsistency(self.build())):
            yield ("correlations",), message

    def _pair_breaches(self) -> Iterator[Breach]:
        first_entry: dict[frozenset[str], int] = {}
        for index, (first, second, _) in enumerate(self.correlations):
            place = ("correlations", index)
            if first == second:
                yield place, f"pairs '{first}' with itself; remove it"
            elif (earlier := first_entry.setdefault(frozenset((first, second)), index)) != index:
                yield place, f"pairs '{first}' and '{second}' again, after entry {earlier + 1}; keep one"
            for name in (first, second):
                if self.drivers is not None and name not in self.drivers:
                    yield place, f"'{name}' is not among the drivers; add it there"

    def build(self) -> Copula:
        named = self.drivers or [name for first, second, _ in self.correlations for name in (first, second)]
        return Copula(tuple(dict.fromkeys(named)), tuple(self.correlations), self.df)


def inconsistency(copula: Copula) -> str | None:
    """What to tell the user about correlations that cannot all hold."""
    if is_correlation_matrix(copula.matrix):
        return None
    nearest = nearest_correlation_matrix(copula.matrix)
    moves = np.triu(np.abs(nearest - copula.matrix), 1)
    pairs = np.argwhere(moves >= min(5e-4, moves.max()))
    listed = [f"[{copula.drivers[i]}, {copula.drivers[j]}, {nearest[i, j]:.3f}]" for i, j in pairs[:45]]
    more = f" and {len(pairs) - len(listed)} more" if len(pairs) > len(listed) else ""
    return f"these correlations cannot all hold; the nearest valid values are {', '.join(listed)}{more}"
