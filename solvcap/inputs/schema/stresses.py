"""The entries of `stresses`."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.stress import StressEvent
from solvcap.errors import suggest
from solvcap.inputs.schema.base import (
    Amount,
    Breach,
    Keyword,
    Number,
    Spec,
    Text,
    fraction,
    is_percentage,
    scalar_or,
    to_number,
)
from solvcap.inputs.schema.metadata import Unit
from solvcap.market.factors import FACTOR_TYPES, RESERVE_ESTIMATE
from solvcap.market.names import LineNames
from solvcap.market.shocks import LEAST_SHIFT, MOST_SHIFT, Move, Shock
from solvcap.underwriting.treaties import Per

Shift = Annotated[Number, fraction(LEAST_SHIFT, MOST_SHIFT), Unit.RATE]
Change = Annotated[Number, fraction(-1, 4), Unit.SHARE]
ChangeByLine = Annotated[float | dict[str, float], scalar_or(Change, dict[Text, Change])]


class StressSpec(Spec):
    name: Text
    rates: Shift | None = Field(default=None, description="added to every spot rate")
    spreads: Shift | None = Field(default=None, description="added to those of the bonds that have one")
    government_spreads: Shift | None = Field(
        default=None, description="added to that of every government bond, which `spreads` then leaves alone"
    )
    inflation: Shift | None = Field(default=None, description="added to that of claims, in every future year")
    equity: Change | None = None
    property: Change | None = None
    volume: Change | None = Field(default=None, description="of next year's business")
    reserves: ChangeByLine | None = None
    currency: dict[Text, Change] | None = None
    claim: dict[Text, Amount] | None = Field(default=None, description="gross, by line: the parts of one loss")
    per: Annotated[Literal["risk", "event"], Keyword] | None = Field(
        default=None,
        description="the kind of that loss; by default an event, unless its one line has only single claims",
    )
    default: list[Text] | None = Field(default=None, description="one reinsurer, or several")

    @field_validator("default", mode="before", json_schema_input_type=str | list[str] | None)
    @classmethod
    def _as_list(cls, names: Any) -> Any:
        return [names] if isinstance(names, str | int) else names

    @field_validator("claim", mode="before")
    @classmethod
    def _no_percentage(cls, claims: Any) -> Any:
        if isinstance(claims, dict) and any(is_percentage(amount) and to_number(amount) for amount in claims.values()):
            raise ValueError("is an amount, and no share of anything; write it like {Property: 250}")
        return claims

    def breaches(self) -> Iterator[Breach]:
        if self.per and not self.claim:
            yield ("per",), "says what kind of loss the claim is, and there is none; add one, or remove it"

    def kind_of_claim(self, sheet: Sheet) -> Per:
        hit = [line.kinds_of_loss for line in sheet.lines if (self.claim or {}).get(line.name)]
        return Per(self.per or (Per.RISK if hit == [{Per.RISK}] else Per.EVENT))

    def unknown_names(self, lines: Sequence[str], currencies: Sequence[str], panel: Sequence[str]) -> Iterator[Breach]:
        uses = (
            ("reserves", self.reserves if isinstance(self.reserves, dict) else (), lines, "a line"),
            ("claim", self.claim or (), lines, "a line"),
            ("currency", self.currency or (), currencies, "in market.currencies"),
            ("default", self.default or (), panel, "among the reinsurers"),
        )
        for key, names, known, what in uses:
            for name in names:
                if name not in known:
                    yield (key,), f"'{name}' is not {what}; {suggest(name, known)}"

    def build(self, sheet: Sheet) -> StressEvent:
        """Every type of risk factor that can be stressed has the field of its key here."""
        moves = []
        for factor_type in (factor_type for factor_type in FACTOR_TYPES.values() if factor_type.can_be_stressed):
            given = getattr(self, factor_type.key)
            for name, size in given.items() if isinstance(given, dict) else [(None, given)] * (given is not None):
                driver = LineNames(name).reserve if name and factor_type is RESERVE_ESTIMATE else name
                moves.append(Move(factor_type, size, driver))
        default = dict.fromkeys(self.default or (), 1.0)
        return StressEvent(
            Shock(tuple(moves)), self.claim or {}, default, self.volume or 0.0, self.kind_of_claim(sheet)
        )
