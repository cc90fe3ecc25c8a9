"""`limits`: what the optimiser must keep, and what it may choose."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from solvcap.inputs.schema.base import Breach, Number, Share, SignedAmount, Spec, Text
from solvcap.inputs.schema.metadata import Trait, Unit

HIGHEST_RATIO = 50
MOST_CHOICES = 8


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
