"""The entries of `assets`, and the list of their types."""

from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from solvcap.inputs.document import fold
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.base import (
    NO,
    YES,
    Amount,
    Breach,
    Keyword,
    Rate,
    Rating,
    Text,
    Volatility,
    is_percentage,
    step_of,
    tagged,
    to_flag,
    to_number,
)
from solvcap.inputs.schema.bonds import Bond
from solvcap.inputs.schema.data_files import DataFiles, PricesFile
from solvcap.inputs.schema.metadata import Label, ReadAs, Step, Unit
from solvcap.instruments.base import Category, Credit, Exposures, Instrument
from solvcap.instruments.simple import FixedAmount, PricedAsset
from solvcap.market.data import Market
from solvcap.market.factors import EQUITY_PRICE, PROPERTY_PRICE, RiskFactor
from solvcap.market.state import MarketState
from solvcap.solvency_ii.market import EQUITY

EquityClass = Annotated[str, ReadAs(Literal[*EQUITY]), Keyword]


class Stock(AssetSpec):
    type: Literal["stock", "property"]
    value: Amount
    prices: PricesFile | None = Field(default=None, description="a history that gives the drift or volatility left out")
    drift: Annotated[Rate | None, Step.RISKS, Label("Drift, a year")] = Field(default=None, validate_default=True)
    volatility: Annotated[Volatility | None, Label("Volatility, a year")] = Field(default=None, validate_default=True)
    class_: EquityClass | None = Field(
        default=None, alias="class", description="of a stock, for the standard formula; by default type_1"
    )
    issuer: Text | None = Field(default=None, description="the one company or building that it is; by default many")
    rating: Rating | None = Field(default=None, description="of that company")
    table_title: ClassVar = "Equities and property"
    examples: ClassVar = (
        {"type": "stock", "value": 200, "drift": 0.06, "volatility": 0.2},
        {"type": "property", "value": 200, "drift": 0.03, "volatility": 0.1, "issuer": "The tower"},
    )

    def breaches(self) -> Iterator[Breach]:
        if self.class_ and self.type != "stock":
            yield ("class",), "belongs to a stock; remove it"
        if self.rating and not (self.issuer and self.type == "stock"):
            yield ("rating",), "is that of a stock's issuer; give one, or remove it"

    @field_validator("drift", "volatility")
    @classmethod
    def _given_or_fitted(cls, value: float | None, info: ValidationInfo) -> float | None:
        """Checks the field and not the entry, so that a missing one is listed along with the entry's other faults."""
        if value is None and info.data.get("prices", "faulty") is None:
            raise PydanticKnownError("missing")
        return value

    def drift_and_volatility(self, files: DataFiles) -> tuple[float, float]:
        drift, volatility = files(self.prices)[:2] if self.prices else (0.0, 0.0)
        return drift if self.drift is None else self.drift, volatility if self.volatility is None else self.volatility

    def instrument(self, today: MarketState, files: DataFiles) -> Instrument:
        drift, volatility = self.drift_and_volatility(files)
        kind = EQUITY_PRICE if self.type == "stock" else PROPERTY_PRICE
        price = RiskFactor(
            kind, self.name, volatility, drift, is_always_drawn=True, equity_class=self.class_ or "type_1"
        )
        return PricedAsset(
            price, Credit.of_one(step_of(self.rating), "corporate", self.issuer) if self.issuer else None
        )

    def resolve(self, entry: dict[str, Any], value: float, market: Market, files: DataFiles) -> None:
        super().resolve(entry, value, market, files)
        if entry.pop("prices", None):
            entry["drift"], entry["volatility"] = self.drift_and_volatility(files)

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        return None


class Cash(AssetSpec):
    type: Literal["cash"]
    value: Amount
    rate: Annotated[Rate, Step.MARKETS, Label("Rate, a year")] = 0.0
    rating: Rating | None = Field(default=None, description="of the bank")
    issuer: Text | None = Field(default=None, description="the bank; by default, one for this asset alone")
    table_title: ClassVar = "Cash"
    examples: ClassVar = ({"type": "cash", "value": 200, "rate": 0.02, "rating": "A"},)

    def instrument(self, today: MarketState, files: DataFiles) -> Instrument:
        return FixedAmount(
            Exposures(Category.BANK, Credit.of_one(step_of(self.rating), "bank", self.issuer)), self.rate
        )

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        return "cash has no risk; remove this entry"


class Receivable(AssetSpec):
    type: Literal["receivable", "other"]
    value: Amount
    overdue: Annotated[Amount | None, Unit.AMOUNT_OR_PERCENT] = Field(
        default=None, description="an amount, a percentage of the value, or true for all"
    )
    table_title: ClassVar = "Receivables and other assets"
    examples: ClassVar = ({"type": "receivable", "value": 200, "overdue": "10%"}, {"type": "other", "value": 200})
    can_be_traded: ClassVar = False

    @field_validator("overdue", mode="before", json_schema_input_type=float | bool | str | None)
    @classmethod
    def _as_amount(cls, overdue: Any, info: ValidationInfo) -> Any:
        if fold(overdue) in (*YES, *NO) and not fold(overdue).isdecimal():
            return to_flag(overdue) * info.data.get("value", 0)
        return to_number(overdue) * info.data.get("value", 0) if is_percentage(overdue) else overdue

    def breaches(self) -> Iterator[Breach]:
        if self.overdue is not None and self.type != "receivable":
            yield ("overdue",), "belongs to a receivable; remove it"
        elif self.overdue and self.overdue > self.value:
            yield ("overdue",), f"{self.overdue:,.12g} is more than the value, of which it is a part; lower it"
        if self.fixed is False:
            yield ("fixed",), "cannot be false, as such an asset is never traded; remove it, or make the type cash"

    def instrument(self, today: MarketState, files: DataFiles) -> Instrument:
        category = Category.RECEIVABLE if self.type == "receivable" else Category.OTHER
        return FixedAmount(Exposures(category, overdue=self.overdue / self.value if self.overdue else 0.0))

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        return "its value is constant; remove this entry"


TYPES = (Stock, Bond, Cash, Receivable)
AnyAsset = Annotated[AssetSpec, tagged("type", *TYPES)]
