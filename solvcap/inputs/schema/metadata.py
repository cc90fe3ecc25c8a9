"""What the schema says of each input beyond its type: its unit, label, sensitivity and step of change.

These are markers in a field's `Annotated` type, as in `spread: Annotated[Rate, Step.MARKETS]`. The last marker of each
kind counts, and a field that has none takes that of the field around it. `SchemaField` reads them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from functools import cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, GetCoreSchemaHandler

from solvcap.inputs.document import entry, fold


class Unit(Enum):
    AMOUNT = auto()
    AMOUNT_OR_PERCENT = auto()  # A percent sign makes it a share of another amount, such as the premium.
    RATE = auto()
    SHARE = auto()
    FRACTION = auto()  # It is at most 1 in size, but is not shown in percent, as a correlation is not.
    YEARS = auto()
    COUNT = auto()
    NUMBER = auto()  # It has no dimension, as a distribution's shape has none.
    TEXT = auto()
    PATH = auto()


MONEY = (Unit.AMOUNT, Unit.AMOUNT_OR_PERCENT)
PERCENTAGES = (Unit.RATE, Unit.SHARE)


class Step(StrEnum):
    """The steps of an analysis of change, in their order."""

    MARKETS = "markets"
    ASSETS = "assets"
    VOLUMES = "volumes"
    RESERVES = "reserves"
    REINSURANCE = "reinsurance"
    RISKS = "risk parameters"
    DEPENDENCE = "dependence"
    RULES = "rules"
    GIVEN = "given amounts"
    NONE = "none"  # The input moves neither own funds nor capital.


@dataclass(frozen=True)
class Sensitivity:
    """How far the sensitivities move an input. `move` takes its value and -1 or 1, and gives None if it cannot move."""

    words: str
    move: Callable[[Any, int], Any]
    needs_formula: bool = False  # Only the standard formula reads the input.


def relative(share: float) -> Sensitivity:
    return Sensitivity(f"±{share:.0%}", lambda value, sign: value * (1 + sign * share))


def absolute(size: float, words: str = "") -> Sensitivity:
    return Sensitivity(f"±{words or size}", lambda value, sign: value + sign * size)


NO_SENSITIVITY = Sensitivity("", lambda value, sign: value)
BY_5_PERCENT, BY_10_PERCENT, BY_20_PERCENT, BY_A_THIRD = map(relative, (0.05, 0.1, 0.2, 0.33))
BY_1_POINT, BY_10_POINTS, BY_1_YEAR = absolute(0.01, "1 point"), absolute(0.1, "10 points"), absolute(1, "1 year")


@dataclass(frozen=True)
class Label:
    """The heading of an input in the reports, where its key would not say enough."""

    text: str


class Trait(Enum):
    """Further markers. A field does not pass these on to its parts."""

    ABOUT_CLAIMS = auto()  # The reports list it in the table of claims.
    SOURCE_OF_CLAIMS = auto()  # It is listed there too, and adding or removing it is a change of volumes.
    DOTTED_KEYS = auto()  # Its keys hold dots, so a path does not split there.
    ROW_FOR_EACH_KEY = auto()  # The reports list its keys one by one.


class Parts:
    """Markers for some keys of a shared spec in one of its uses, as in `Parts(mean=[BY_1_POINT])`."""

    def __init__(self, **markers: Sequence[object]) -> None:
        self.markers = markers


@dataclass(frozen=True, eq=False)
class ReadAs:
    """The type by which pydantic reads a field, where it is built at run time and a type checker cannot follow it."""

    annotation: Any

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return handler.generate_schema(self.annotation)


class SchemaField:
    """One place in the schema, with its markers and those that it inherits.

    A field that takes several forms, such as a number or a mapping, has the unit, step and label of the first.
    Raises TypeError for a field with no step, and for a number with no unit or no sensitivity.
    """

    def __init__(
        self, annotation: Any, markers: Sequence[Any] = (), parent: "SchemaField | None" = None, key: str = ""
    ) -> None:
        annotation, markers = _unwrapped(annotation, markers)
        members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else ()
        forms = (SchemaField(member, markers, parent, key).forms for member in members if member is not NoneType)
        self.forms: list[SchemaField] = [form for nested in forms for form in nested] or [self]
        self.key = key
        self.path: tuple[str, ...] = (*parent.path, key) if parent else ()
        self.annotation: Any = self.forms[0].annotation if members else annotation
        self.kind: Any = get_origin(self.annotation) or self.annotation
        self.spec: Any = self.kind if isinstance(self.kind, type) and issubclass(self.kind, BaseModel) else None
        self.markers: Sequence[Any] = (
            self.forms[0].markers if members else (*getattr(self.spec, "markers", ()), *markers)
        )
        self.unit: Unit = self._last(Unit, parent and parent.unit)
        self.step: Step = self._last(Step, parent and parent.step)
        self.sensitivity: Sensitivity = self._last(Sensitivity, parent and parent.sensitivity)
        self.label: str = self._last(Label, Label("")).text
        needed = ("step", "unit", "sensitivity") if self.kind in (int, float) else ("step",)
        if parent and (missing := [name for name in needed if getattr(self, name) is None]):
            raise TypeError(f"{'.'.join(self.path)} has no {' and no '.join(missing)}; declare it in the field's type")

    def _last(self, kind: type, default: Any) -> Any:
        return next((marker for marker in reversed(self.markers) if isinstance(marker, kind)), default)

    @cached_property
    def fields(self) -> dict[str, "SchemaField"]:
        """The fields of a spec by their keys, and those of a tuple by their positions from 1."""
        if self.kind is tuple:
            return {str(k): SchemaField(arg, (), self, str(k)) for k, arg in enumerate(get_args(self.annotation), 1)}
        overrides = self._last(Parts, Parts()).markers
        infos = {info.alias or name: info for name, info in self.spec.model_fields.items()} if self.spec else {}
        return {
            key: SchemaField(info.annotation, (*info.metadata, *overrides.get(key, ())), self, key)
            for key, info in infos.items()
        }

    @cached_property
    def item(self) -> "SchemaField | None":
        """The field of each entry in a list, or in a mapping whose keys the user chooses."""
        collection = next((form for form in self.forms if form.kind in (list, dict)), None)
        return collection and SchemaField(get_args(collection.annotation)[-1], (), collection, "*")

    @cached_property
    def tags(self) -> tuple[str, ...]:
        """The values of `type` or `distribution` that select this spec."""
        tag = self.fields.get("type") or self.fields.get("distribution")
        return get_args(tag.annotation) if tag and tag.kind is Literal else ()

    def form_of(self, value: Any) -> "SchemaField":
        """Returns the form that a value takes. The value need not be valid."""
        if len(self.forms) == 1 or not isinstance(value, Mapping):
            return self.forms[0]
        tag = fold(entry(value, "type") or entry(value, "distribution"))
        mappings = [form for form in self.forms if form.spec or form.kind is dict] or self.forms
        return max(mappings, key=lambda form: (tag in form.tags, any(fold(key) in form.fields for key in value)))

    def at(self, *path: str | int) -> "SchemaField":
        """Returns the field that these keys lead to. A key that the schema lacks, like half a name, is passed over."""
        field = self
        for step in path:
            key = str(step + 1) if isinstance(step, int) else fold(step)
            field = next((form.fields[key] for form in field.forms if key in form.fields), None) or field.item or field
        return field

    def walk(self) -> Iterator["SchemaField"]:
        """Yields every form of this field, and of all the fields inside it."""
        for form in self.forms:
            yield form
            for part in [form.item] if form.item else form.fields.values():
                yield from part.walk()


def _unwrapped(annotation: Any, markers: Sequence[Any]) -> tuple[Any, Sequence[Any]]:
    """Returns the bare type, and its markers from the innermost to the outermost."""
    if get_origin(annotation) is Annotated:
        return _unwrapped(annotation.__origin__, (*annotation.__metadata__, *markers))
    if actual := next((marker for marker in markers if isinstance(marker, ReadAs)), None):
        return _unwrapped(actual.annotation, [marker for marker in markers if marker is not actual])
    return annotation, markers
