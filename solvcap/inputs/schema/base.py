"""The types of the fields, and the base class of every spec."""

import datetime
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, ClassVar, Self, Union, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    model_validator,
)

from solvcap.calibration.ratings import credit_step
from solvcap.errors import suggest
from solvcap.inputs.document import Location, entry, fold
from solvcap.inputs.schema.metadata import BY_1_POINT, BY_20_PERCENT, NO_SENSITIVITY, ReadAs, Sensitivity, Step, Unit
from solvcap.instruments.base import UNRATED

LARGEST_NUMBER = 1e18
SHARE_TOLERANCE = 0.0051  # Shares are often typed in rounded percentages, so their sum may miss 1 by this much.
NUMBER = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(%?)")
YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
RATINGS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")

# A broken rule has a location below its spec, and a message.
Breach = tuple[Location, str]


class Breaches(ValueError):
    def __init__(self, breaches: list[Breach]) -> None:
        super().__init__()
        self.breaches = breaches


@dataclass(frozen=True)
class Misplaced:
    """A stand-in for the value of an unknown or repeated key, which carries the message through pydantic."""

    message: str


def to_number(value: Any) -> float:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        number = float(min(max(value, -1e300), 1e300)) if isinstance(value, int) else float(value)
    elif isinstance(value, str) and (match := NUMBER.fullmatch(value.strip().replace("−", "-"))):
        number = float(Decimal(match[1]) / (100 if match[2] else 1))
    elif value is None:
        raise ValueError("is blank; give a number")
    else:
        raise ValueError(f"{_shown(value)} is not a number; write it like 1500, 1.5e6, 0.2 or 20%, with no commas")
    if not math.isfinite(number) or abs(number) > LARGEST_NUMBER:
        raise ValueError(f"{value} is not a usable number; give one no larger than {LARGEST_NUMBER:g}")
    return number


def _to_whole(value: Any) -> int:
    if isinstance(value, str) and value.strip().isdecimal() and len(value) < 40:
        return int(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"{value} is not a whole number; give one")
    return int(number)


def _to_text(value: Any) -> str:
    if not isinstance(value, str | int | float) or not (text := str(value).strip()):
        raise ValueError(f"{_shown(value)} is not text; give some, in quotes if it has brackets or a colon")
    if len(text) > 200 or any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in text):
        raise ValueError("must be one line of at most 200 characters, with no control characters")
    return text


def to_flag(value: Any) -> bool:
    if (word := fold(value)) not in (*YES, *NO):
        raise ValueError(f"{_shown(value)} is neither true nor false; write one of those")
    return word in YES


def _to_date(value: Any) -> datetime.date:
    try:
        if re.match(r"\d{4}-\d\d-\d\d", text := str(value).strip()):
            return datetime.datetime.fromisoformat(text).date()
    except ValueError:
        pass
    raise ValueError(f"{_shown(value)} is not a date; write it like 2026-12-31")


def is_percentage(value: Any) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def _shown(value: Any) -> str:
    return {list: "a list", dict: "a mapping", type(None): "a blank"}.get(type(value)) or repr(value)[:60]


def fraction(low: float, high: float, *, open_high: bool = False) -> AfterValidator:
    """Returns a range check for rates and shares, whose message catches a percentage written without its sign."""

    def check(value: float) -> float:
        if low <= value < high or (value == high and not open_high):
            return value
        could_be_percent = abs(value) > 1 and low <= value / 100 <= high
        fix = (
            f"for {value:g}%, write {value / 100:g} or {value:g}%" if could_be_percent else "give a value in that range"
        )
        raise ValueError(f"{value:g} is not from {low:g} to {'below ' if open_high else ''}{high:g}; {fix}")

    return AfterValidator(check)


def distinct_keys(typed: Any, read: ValidatorFunctionWrapHandler) -> Any:
    """Wraps a field whose keys have several spellings, like 1 and 1.0, of which pydantic would keep the last."""
    valid = read(typed)
    if isinstance(valid, dict) and len(valid) < len(typed):
        refuse_repeats((spelling, key) for spelling, value in typed.items() for key in read({spelling: value}))
    return valid


def refuse_repeats(keys: Iterable[tuple[Any, Hashable]]) -> None:
    """Raises ValueError if two spellings mean one key. Each pair holds a spelling and what it means."""
    spellings: dict[Hashable, Any] = {}
    for spelling, key in keys:
        if key in spellings:
            raise ValueError(f"has one key twice, as '{spellings[key]}' and '{spelling}'; keep one")
        spellings[key] = spelling


def _number_schema(kind: str) -> WithJsonSchema:
    return WithJsonSchema({"anyOf": [{"type": kind}, {"type": "string", "pattern": f"^{NUMBER.pattern}$"}]})


def _check_rating(rating: str) -> str:
    if credit_step(rating) is None:
        raise ValueError(f"'{rating}' is no rating; write it like AA-, Baa2, a step from 0 to 6, or unrated")
    return rating


def step_of(rating: str | None) -> int:
    """Returns the credit quality step of a valid rating."""
    step = credit_step(rating) if rating else None
    return UNRATED if step is None else step


def _rerated(rating: str, sign: int) -> str | None:
    step = step_of(rating)
    return RATINGS[step - sign] if step >= 0 and 0 <= step - sign < len(RATINGS) else None


BY_1_LETTER = Sensitivity("±1 letter", _rerated)

# The first four types have no unit. They get one from the field that uses them, or from the field around it.
NUMBER_SCHEMA = _number_schema("number")
Number = Annotated[float, BeforeValidator(to_number), NUMBER_SCHEMA]
Positive = Annotated[float, Field(gt=0), BeforeValidator(to_number), NUMBER_SCHEMA]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(to_number), NUMBER_SCHEMA]
Whole = Annotated[int, Field(ge=0), BeforeValidator(_to_whole), _number_schema("integer")]
Amount = Annotated[NonNegative, Unit.AMOUNT, NO_SENSITIVITY]
SignedAmount = Annotated[Number, Unit.AMOUNT, NO_SENSITIVITY]
Share = Annotated[Number, fraction(0, 1), Unit.SHARE, NO_SENSITIVITY]
Rate = Annotated[Number, fraction(-0.5, 1, open_high=True), Unit.RATE, BY_1_POINT]
Volatility = Annotated[Number, fraction(0, 3), Unit.RATE, BY_20_PERCENT, Step.RISKS]
Text = Annotated[str, BeforeValidator(_to_text), WithJsonSchema({"type": ["string", "number"]}), Unit.TEXT]
Rating = Annotated[Text, AfterValidator(_check_rating), replace(BY_1_LETTER, needs_formula=True)]
Flag = Annotated[bool, BeforeValidator(to_flag)]
Date = Annotated[datetime.date, BeforeValidator(_to_date)]
Keyword = BeforeValidator(lambda value: fold(value) if isinstance(value, str) else value)


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    markers: ClassVar[tuple[object, ...]] = ()  # These hold for every field that has this spec as its type.

    def breaches(self) -> Iterator[Breach]:
        """Yields the broken rules that join several fields. It is called once each field is valid."""
        yield from ()

    @classmethod
    def can_mix(cls, old: Any, new: Any) -> bool:
        """Returns True if an analysis of change may take some keys from one resolved entry and some from the other."""
        return old is not None and new is not None

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        folded: dict[str, Any] = {}
        for key, value in data.items():
            name = fold(key)
            if name in folded and name in fields:
                folded[f"{key} "] = Misplaced(f"is given twice, as '{name}' too; keep one")
            elif name not in fields:
                is_split_number = value is None and name.rstrip("%").replace(".", "").isdecimal()
                fix = "write numbers with a decimal point and no commas" if is_split_number else suggest(name, fields)
                folded[str(key)] = Misplaced(f"is not a key here; {fix}")
            elif value is None and (fields[name].default == [] or fields[name].default_factory):
                continue  # The section is empty.
            else:
                folded[name] = fold(value) if name in ("type", "distribution") else value
        return folded

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        if breaches := list(self.breaches()):
            raise Breaches(breaches)
        return self

    def one_of(self, *groups: tuple[str, ...]) -> Iterator[Breach]:
        """Yields breaches unless exactly one of these groups of fields is given, and given whole."""
        touched = [group for group in groups if any(getattr(self, name) is not None for name in group)]
        choices = ", or ".join(" and ".join(name.rstrip("_") for name in group) for group in groups)
        if len(touched) != 1:
            yield (), f"{'mixes ways of describing it' if touched else 'is incomplete'}; give either {choices}"
        else:
            yield from (((name,), f"is missing; give {choices}") for name in touched[0] if getattr(self, name) is None)


def tagged(key: str, *specs: type[Spec]) -> ReadAs:
    """Returns the marker of a field that takes any of these specs, which `key` tells apart."""
    by_tag = {tag: spec for spec in specs for tag in get_args(spec.model_fields[key].annotation)}

    def check(data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise ValueError(f"{_shown(data)} is not a mapping; write it like {{{key}: {next(iter(by_tag))}, ...}}")
        if (tag := entry(data, key)) is None:
            raise Breaches([((key,), f"is missing; choose from {', '.join(by_tag)}")])
        if fold(tag) not in by_tag:
            raise Breaches([((key,), f"{_shown(tag)} is not allowed here; {suggest(str(tag), by_tag)}")])
        return data

    def choose(data: Any) -> str:
        spec = by_tag[fold(entry(data, key))] if isinstance(data, Mapping) else type(data)
        return f"<{spec.__name__}>"

    members = tuple(Annotated[spec, Tag(f"<{spec.__name__}>")] for spec in specs)
    return ReadAs(Annotated[Union[members], Discriminator(choose), BeforeValidator(check)])  # noqa: UP007


def scalar_or(scalar: Any, mapping: Any) -> ReadAs:
    """Returns the marker of a field that takes a single value as the short form of a mapping."""
    choose = Discriminator(lambda data: "<mapping>" if isinstance(data, Mapping | Spec) else "<scalar>")
    return ReadAs(Annotated[Annotated[scalar, Tag("<scalar>")] | Annotated[mapping, Tag("<mapping>")], choose])
