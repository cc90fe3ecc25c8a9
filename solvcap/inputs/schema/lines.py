"""Entries of `lines`."""

from collections.abc import Iterator

import numpy as np

from solvcap.balance_sheet.assets import FixedReturn
from solvcap.balance_sheet.claims import Collective
from solvcap.balance_sheet.lines import Line, Reserve
from solvcap.inputs.schema.base import Breach, NonNegative, Spec, Text
from solvcap.inputs.schema.distributions import AnyAmount, AnyCount, StudentT


class LineSpec(Spec):
    name: Text
    premium: NonNegative = 0.0
    expenses: NonNegative = 0.0
    frequency: AnyCount | None = None
    severity: AnyAmount | None = None
    reserve: NonNegative | None = None

    def breaches(self) -> Iterator[Breach]:
        if self.frequency or self.severity:
            yield from self.one_of(("frequency", "severity"))
        if self.severity and (
            isinstance(self.severity, StudentT) or self.severity.build().at_score(np.array(-4.5)) < 0
        ):
            yield ("severity",), "gives negative claims; use a distribution of amounts, such as gamma or lognormal"

    def build(self) -> Line:
        collective = None
        if self.frequency and self.severity and self.frequency.build().expected > 0:
            collective = Collective(self.frequency.build(), self.severity.build())
        reserve = None if self.reserve is None else Reserve(self.reserve, FixedReturn(0.0))
        return Line(self.name, self.premium, self.expenses, collective, reserve)
