"""The `plan` of the business, and the `limits` within which the optimiser may change it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import suggest
from solvcap.inputs.schema.base import Breach, Number, Share, SignedAmount, Spec, Text, Whole, fraction, scalar_or
from solvcap.inputs.schema.metadata import Trait, Unit
from solvcap.projection.plan import BusinessPlan, NewClaims

MOST_YEARS = 10
Years = Annotated[Whole, Field(ge=1, le=MOST_YEARS), Unit.YEARS]
Ratio = Annotated[Number, fraction(0, 20), Unit.SHARE]
HIGHEST_RATIO = 50
MOST_CHOICES = 8


def _as_list(growth: Any) -> Any:
    return growth if isinstance(growth, list) else [growth]


Refill = Annotated[Number, fraction(0, 5)]
ByYear = Annotated[
    list[Annotated[Number, fraction(-1, 1)]],
    Field(min_length=1, max_length=MOST_YEARS),
    BeforeValidator(_as_list),
    WithJsonSchema({"type": ["number", "string", "array"]}),
]
AnyGrowth = Annotated[list[float] | dict[str, list[float]], scalar_or(ByYear, dict[Text, ByYear]), Unit.RATE]
AnyRefill = Annotated[float | dict[str, float], scalar_or(Refill, dict[Text, Refill]), Unit.SHARE]


class DividendsSpec(Spec):
    share: Share = Field(description="of the year's profit after tax")
    above_ratio: Ratio = Field(default=1.0, description="as far as the ratio stays above this")


class PlanSpec(Spec):
    years: Years = 5
    growth: AnyGrowth = Field(default=[0.0], description="of volumes from each year to the next; by year or by line")
    tax_rate: Share = 0.0
    dividends: DividendsSpec | None = None
    refill: AnyRefill | None = Field(default=None, description="of reserves by new claims; 1 keeps them level")

    def unknown_names(self, lines: Sequence[str]) -> Iterator[Breach]:
        for key, by_line in (("growth", self.growth), ("refill", self.refill)):
            names = by_line if isinstance(by_line, Mapping) else ()
            for name in names:
                if name not in lines:
                    yield (key,), f"'{name}' is not a line; {suggest(name, lines)}"

    def build(self, sheet: Sheet, years: int, claims: Sequence[float], volume: float = 1.0) -> BusinessPlan:
        """Returns the plan, given each line's expected net claims and the first year's volume over the file's.

        A list of growth that is too short goes on at its last rate.
        """
        growth = np.zeros((years, len(sheet.lines)))
        new_claims = []
        for column, line, expected in zip(growth.T, sheet.lines, claims, strict=True):
            rates = self.growth.get(line.name, [0.0]) if isinstance(self.growth, dict) else self.growth
            column[:] = [*rates, *rates[-1:] * years][:years]
            refill = self.refill.get(line.name) if isinstance(self.refill, dict) else self.refill
            new_claims.append(NewClaims.of(sheet, line, expected, refill))
        volumes = volume * np.vstack([np.ones(len(sheet.lines)), np.cumprod(1 + growth, axis=0)])
        share, above = (self.dividends.share, self.dividends.above_ratio) if self.dividends else (0.0, 0.0)
        return BusinessPlan(volumes, tuple(new_claims), self.tax_rate, share, above)


def _check_ratio(ratio: float) -> float:
    if not 0 < ratio <= HIGHEST_RATIO:
        raise ValueError(f"{ratio:g} is not above 0 and at most {HIGHEST_RATIO}; write 1.5 or 150%")
    return ratio


def _as_pair(ends: Any) -> Any:
    parts = ends.split(":") if isinstance(ends, str) else ends
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        raise ValueError(f"'{ends}' does not have the form LOW:HIGH; write it so, or as [LOW, HIGH]")
    return parts


def _check_order(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"{ends[0]:g} is above {ends[1]:g}; swap them")
    return ends


LeastRatio = Annotated[Number, AfterValidator(_check_ratio), Unit.SHARE]
Range = Annotated[
    tuple[Number, Number],
    BeforeValidator(_as_pair),
    AfterValidator(_check_order),
    WithJsonSchema({"type": ["array", "string"]}),
]


class LimitsSpec(Spec):
    max_capital: SignedAmount | None = None
    min_ratio: LeastRatio | None = Field(default=None, description="of own funds to the simulated capital")
    min_scr_ratio: LeastRatio | None = Field(default=None, description="to the SCR, and to the MCR")
    max_turnover: Share | None = Field(default=None, description="the share of the tradable assets that may be sold")
    duration_gap: Annotated[Range | None, Unit.YEARS] = Field(default=None, description="in years")
    bound: Annotated[dict[Text, Range], Unit.SHARE, Trait.DOTTED_KEYS] = Field(
        default_factory=dict, description="on the share of an asset, or of A+B"
    )
    choose: Annotated[dict[Text, Range], Unit.NUMBER, Trait.DOTTED_KEYS] = Field(
        default_factory=dict, max_length=MOST_CHOICES, description="treaty terms by path"
    )

    def breaches(self) -> Iterator[Breach]:
        for name, (low, high) in self.bound.items():
            if low < 0 or high > 1:
                yield ("bound", name), f"{low:g}:{high:g} is not within 0 to 1; write shares like 0.3 or 30%"
