"""The parts of a stored result that are read again. Only solvcap writes them, so nothing is coerced."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from solvcap.errors import Fault, InputError
from solvcap.inputs.document import MAX_DEPTH
from solvcap.inputs.schema.base import LARGEST_NUMBER
from solvcap.instruments.base import UNRATED
from solvcap.market.data import LONGEST_MATURITY

MOST_LEVELS = MAX_DEPTH + 4  # A result holds its portfolio a few levels down.
LARGEST_FIGURE = 1e100
FIX = "give the result as solvcap wrote it"
TOO_DEEP = f"is nested deeper than any result or portfolio; {FIX}"
EXPECTED = {"float_type": "a number", "int_type": "a whole number", "string_type": "text", "list_type": "a list"}
EXPECTED |= dict.fromkeys(("dict_type", "model_type", "model_attributes_type"), "a mapping")

Amount = Annotated[float, Field(ge=0, le=LARGEST_NUMBER)]
Label = Annotated[str, Field(pattern=r"^[^\x00-\x1f\ufffe\uffff]*$")]


class _Stored(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _Measure(_Stored):
    label: Label
    value: float | None  # It is None where it is infinite.
    standard_error: Annotated[float, Field(ge=0)] | None = None
    interval: Annotated[list[float | None], Field(min_length=2, max_length=2)] | None = None
    solvency_ratio: float | None = None

    @model_validator(mode="after")
    def _has_its_error(self) -> Self:
        if self.value is not None and (self.standard_error is None or not self.interval or None in self.interval):
            raise ValueError("lacks its standard_error or its interval")
        return self


class _Formula(_Stored):
    scr: float
    ratio: float | None
    mcr: float | None = None
    mcr_ratio: float | None = None
    eligible_own_funds: float | None = None
    eligible_for_mcr: float | None = None


class _Run(_Stored):
    input_sha256: Label | None = None


class Figures(_Stored):
    """The figures of a stored assessment. Those of `scr` have no measures."""

    name: Label = ""
    currency: Label | None = None
    own_funds: float
    measures: list[_Measure] = []
    solvency_ii: _Formula = Field(default=None)  # type: ignore[assignment]  # It may be left out, but is never null.
    run: _Run = Field(default_factory=_Run)


class _Table(_Stored):
    @model_validator(mode="after")
    def _is_square(self) -> Self:
        if len({len(column) for _, column in self if isinstance(column, list)}) > 1:
            raise ValueError("has columns of different lengths")
        return self


class _Holdings(_Table):
    kind: Literal["holdings"]
    values: list[Amount]
    maturities: list[Annotated[float, Field(ge=0, le=LONGEST_MATURITY)]]
    coupons: list[Annotated[float, Field(ge=0, le=1)]]
    spreads: list[Annotated[float, Field(ge=-1, le=1)]]
    steps: list[Annotated[int, Field(ge=UNRATED, le=6)] | None] | None = None
    sectors: list[Label | None] | None = None
    issuers: list[str | None] | None = None
    currencies: list[Label | None] | None = None
    treatments: list[Label | None] | None = None

    @model_validator(mode="after")
    def _has_value(self) -> Self:
        if not any(self.values):
            raise ValueError("holds no bond")
        return self


class _Events(_Table):
    kind: Literal["events"]
    ids: list[str]
    years: list[str] | None = None
    rates: list[Amount]
    losses: list[Amount]
    independent: list[Amount] | None = None
    correlated: list[Amount] | None = None
    exposures: list[Amount | None] | None = None

    @model_validator(mode="after")
    def _has_probabilities(self) -> Self:
        if self.years and not all(self.rates):
            raise ValueError("gives a year no chance")
        return self


class Inputs(_Stored):
    portfolio: dict[str, Any]
    tables: dict[str, Annotated[_Holdings | _Events, Field(discriminator="kind")]]


def check(schema: type[BaseModel], data: Any, place: tuple[str, ...], file: str) -> None:
    """Raises InputError at the first place where stored data does not fit the schema."""
    try:
        schema.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        steps = (str(step + 1) if isinstance(step, int) else step for step in first["loc"])
        problem = f"is not {EXPECTED[first['type']]}" if first["type"] in EXPECTED else "is not valid"
        problem = {"missing": "is missing", "value_error": first["msg"].partition(", ")[2]}.get(first["type"], problem)
        raise InputError(Fault(f"{problem}; {FIX}", ".".join([*place, *steps]), file)) from None


def check_plain(node: Any, place: tuple[str, ...], file: str) -> None:
    """Raises InputError unless the data can be written again: shallow, with finite numbers and encodable text."""
    if len(place) > MOST_LEVELS:
        raise InputError(Fault(TOO_DEEP, file=file))
    if isinstance(node, Mapping):
        for key, item in node.items():
            check_plain(key, place, file)
            check_plain(item, (*place, str(key)), file)
    elif isinstance(node, list):
        for position, item in enumerate(node, 1):
            check_plain(item, (*place, str(position)), file)
    elif isinstance(node, int | float) and not abs(node) <= LARGEST_FIGURE:
        raise InputError(Fault(f"is not a usable number; {FIX}", ".".join(place), file))
    elif isinstance(node, str) and not node.isascii() and node != node.encode(errors="replace").decode():
        raise InputError(Fault(f"is not valid text; {FIX}", ".".join(place), file))
