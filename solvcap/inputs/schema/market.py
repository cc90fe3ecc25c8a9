"""The `market` section."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, field_validator

from solvcap.inputs.document import fold
from solvcap.inputs.schema.base import (
    Breach,
    NonNegative,
    Number,
    Rate,
    Spec,
    Text,
    Volatility,
    distinct_keys,
    fraction,
)
from solvcap.inputs.schema.data_files import CurveFile, DataFiles
from solvcap.inputs.schema.metadata import BY_20_PERCENT, Label, Sensitivity, Step, Trait, Unit
from solvcap.market.data import Curve, Market, Volatilities
from solvcap.market.factors import EXCHANGE_RATE, RiskFactor

YieldVolatility = Annotated[Number, fraction(0, 0.1), Unit.RATE, BY_20_PERCENT, Step.RISKS]


def _shifted(curve: float | dict[str, float], sign: int) -> Any:
    size = sign * 0.005
    return {key: rate + size for key, rate in curve.items()} if isinstance(curve, dict) else curve + size


def _form(curve: Any) -> str:
    if not isinstance(curve, Mapping):
        return "<file>" if isinstance(curve, CurveFile) else "<rate>"
    return "<file>" if any(fold(key) in CurveFile.model_fields for key in curve) else "<rates>"


AnyCurve = Annotated[
    Annotated[Rate, Tag("<rate>")]
    | Annotated[dict[NonNegative, Rate], Tag("<rates>")]
    | Annotated[CurveFile, Tag("<file>")],
    Discriminator(_form),
    Sensitivity("±0.5 points", _shifted),
    Step.MARKETS,
    Label("Spot rates, by maturity in years"),
]


class CurrencySpec(Spec):
    volatility: Volatility


class MarketSpec(Spec):
    curve: AnyCurve | None = Field(
        default=None, description="annually compounded spot rates: one, or one for each maturity"
    )
    rate_volatility: YieldVolatility = 0.0
    slope_volatility: YieldVolatility = 0.0
    spread_volatility: YieldVolatility = 0.0
    inflation_volatility: Annotated[Number, fraction(0, 0.3), Unit.RATE, BY_20_PERCENT] = Field(
        default=0.0, description="of claims, a year"
    )
    currencies: Annotated[dict[Text, CurrencySpec], Trait.ROW_FOR_EACH_KEY] = Field(
        default_factory=dict, max_length=50, description="the foreign ones"
    )

    _distinct = field_validator("curve", mode="wrap")(distinct_keys)

    def breaches(self) -> Iterator[Breach]:
        if self.curve == {}:
            yield ("curve",), "is empty; give a rate, or {maturity: rate, ...}"
        if len({name.casefold() for name in self.currencies}) < len(self.currencies):
            yield ("currencies",), "names a currency twice; keep one"

    def build(self, files: DataFiles, home_currency: str | None) -> Market:
        sizes = (self.rate_volatility, self.slope_volatility, self.spread_volatility, self.inflation_volatility)
        currencies = tuple(RiskFactor(EXCHANGE_RATE, name, rate.volatility) for name, rate in self.currencies.items())
        return Market(self._curve(files), Volatilities(*sizes), currencies, home_currency)

    def _curve(self, files: DataFiles) -> Curve:
        if isinstance(self.curve, CurveFile):
            return files(self.curve)
        rates = self.curve if isinstance(self.curve, dict) or self.curve is None else {1.0: self.curve}
        return Curve(tuple(sorted(rates)), tuple(rates[maturity] for maturity in sorted(rates))) if rates else Curve()
