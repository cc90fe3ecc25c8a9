"""`market`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from solvcap.balance_sheet.market import Curve, Market, Volatilities
from solvcap.inputs.schema.base import Breach, Number, Positive, Rate, Spec, fraction, scalar_or

YieldVolatility = Annotated[Number, fraction(0, 0.1)]
if TYPE_CHECKING:
    AnyCurve = float | dict[float, float]
else:
    AnyCurve = scalar_or(Rate, dict[Positive, Rate])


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

    def build(self) -> Market:
        rates = self.curve if isinstance(self.curve, dict) or self.curve is None else {1.0: self.curve}
        curve = Curve(tuple(sorted(rates)), tuple(rates[maturity] for maturity in sorted(rates))) if rates else None
        return Market(curve, Volatilities(self.rate_volatility, self.slope_volatility, self.spread_volatility))
