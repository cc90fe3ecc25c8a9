"""`market`."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from solvcap.balance_sheet.market import Curve, Market, Volatilities
from solvcap.inputs.document import fold
from solvcap.inputs.schema.base import Breach, NonNegative, Number, Rate, Spec, fraction
from solvcap.inputs.schema.data_files import CurveFile, DataFiles

YieldVolatility = Annotated[Number, fraction(0, 0.1)]


def _form(curve: Any) -> str:
    if not isinstance(curve, Mapping):
        return "<file>" if isinstance(curve, CurveFile) else "<rate>"
    return "<file>" if any(fold(key) in CurveFile.model_fields for key in curve) else "<rates>"


AnyCurve = Annotated[
    Annotated[Rate, Tag("<rate>")]
    | Annotated[dict[NonNegative, Rate], Tag("<rates>")]
    | Annotated[CurveFile, Tag("<file>")],
    Discriminator(_form),
]


class MarketSpec(Spec):
    curve: AnyCurve | None = Field(
        default=None, description="annually compounded spot rates: one, or one for each maturity"
    )
    rate_volatility: YieldVolatility = 0.0
    slope_volatility: YieldVolatility = 0.0
    spread_volatility: YieldVolatility = 0.0

    def breaches(self) -> Iterator[Breach]:
        if self.curve == {}:
            yield ("curve",), "is empty; give a rate, or {maturity: rate, ...}"

    def build(self, files: DataFiles) -> Market:
        volatilities = Volatilities(self.rate_volatility, self.slope_volatility, self.spread_volatility)
        if isinstance(self.curve, CurveFile):
            return Market(files(self.curve), volatilities)
        rates = self.curve if isinstance(self.curve, dict) or self.curve is None else {1.0: self.curve}
        curve = Curve(tuple(sorted(rates)), tuple(rates[maturity] for maturity in sorted(rates))) if rates else Curve()
        return Market(curve, volatilities)
