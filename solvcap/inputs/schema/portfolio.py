"""The top level of the portfolio file, and the rules that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from solvcap.inputs.schema.assets import AnyAsset
from solvcap.inputs.schema.base import Breach, NonNegative, Number, Share, Spec, Text, Whole
from solvcap.inputs.schema.dependence import DependenceSpec
from solvcap.inputs.schema.lines import LineSpec
from solvcap.inputs.schema.market import MarketSpec
from solvcap.inputs.schema.measures import MeasureList
from solvcap.inputs.schema.model import ModelSpec
from solvcap.inputs.schema.simulation import Simulation

FORMAT = 1
MAX_ASSETS = 200
MAX_LINES = 100


def _check_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this solvcap reads format {FORMAT}, not {version}; upgrade solvcap, or correct the number")
    return version


class ScenarioSpec(Spec):
    name: Text
    allocation: dict[Text, Share] = Field(default_factory=dict, description="shares of total assets")
    set: dict[Text, Any] = Field(default_factory=dict, description="other inputs by path")


class PortfolioFile(MeasureList):
    """A solvcap portfolio: a balance sheet or a model, and the risk measures wanted of it."""

    format: Annotated[Whole, AfterValidator(_check_format)] = FORMAT
    name: Text | None = None
    currency: Text | None = None
    assets: list[AnyAsset] = Field([], max_length=MAX_ASSETS)
    lines: list[LineSpec] = Field([], max_length=MAX_LINES)
    other_liabilities: NonNegative = 0.0
    market: MarketSpec = Field(default_factory=MarketSpec)
    dependence: DependenceSpec = Field(default_factory=DependenceSpec)
    model: ModelSpec | None = None
    own_funds: Number | None = None
    scenarios: list[ScenarioSpec] = Field([], max_length=100)
    simulation: Simulation = Field(default_factory=Simulation)

    def breaches(self) -> Iterator[Breach]:
        if self.model:
            if self.own_funds is None:
                yield ("own_funds",), "is missing; a model needs it for the solvency ratio"
            for name in sorted(self.model_fields_set & {"assets", "lines", "other_liabilities", "market", "scenarios"}):
                yield (name,), "belongs to a balance sheet, and this file has a model; keep one or the other"
        elif self.own_funds is not None:
            yield (
                ("own_funds",),
                "follows from the balance sheet; remove it, or give a model in place of assets and lines",
            )
        elif not self.assets and not self.lines:
            yield (), "describes nothing to assess; add assets or lines ('solvcap init' writes an example)"
