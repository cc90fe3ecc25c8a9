"""Rewords pydantic's errors as faults that give the place, the rule and the fix."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import ValidationError

from solvcap.errors import Fault, InputError, suggest
from solvcap.inputs.document import Document
from solvcap.inputs.schema.base import Breaches, Misplaced, Spec, to_number

S = TypeVar("S", bound=Spec)
BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def validate(spec: type[S], document: Document, other_faults: list[Fault] | None = None) -> S:
    """Returns the validated spec, or raises one InputError with every fault in the order of the file."""
    faults = [*document.faults, *(other_faults or [])]
    try:
        valid = spec.model_validate(document.data)
    except ValidationError as error:
        faults += _faults(error.errors(), document)
    if faults:
        raise InputError(*sorted(dict.fromkeys(faults), key=lambda fault: fault.line or 0))
    return valid


def _faults(errors: list[Any], document: Document) -> Iterator[Fault]:
    hints = {(error["loc"][:-1], error["input"].message) for error in errors if isinstance(error["input"], Misplaced)}
    for error in errors:
        location, cause = error["loc"], error.get("ctx", {}).get("error")
        if isinstance(cause, Breaches):
            yield from (document.fault((*location, *below), message) for below, message in cause.breaches)
        elif error["type"] == "missing" and isinstance(location[-1], int):
            yield document.fault(location[:-1], f"has only {len(error['input'])} entries; add what is missing")
        elif error["type"] != "missing":
            yield document.fault(location, _message(error))
        elif not any(parent == location[:-1] and f"'{location[-1]}'?" in hint for parent, hint in hints):
            yield document.fault(location, "is missing; add it")


def _message(error: Any) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(value, Misplaced):
        return value.message
    if kind == "value_error":
        return str(context["error"])
    if bound := next((key for key in BOUNDS if key in context), None):
        return f"{to_number(value):,.12g} is out of range; give a value {BOUNDS[bound]} {context[bound]:,.10g}"
    if kind == "literal_error":
        allowed = re.findall(r"'([^']*)'", context["expected"])
        return f"'{value}' is not allowed here; {_choices(str(value), allowed)}"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "must be a mapping; write it as 'key: value' lines, or as {key: value}"
    if kind in ("list_type", "tuple_type"):
        return "must be a list; start each entry with '- ', or write [a, b]"
    if kind == "too_long":
        return f"has {context['actual_length'] or 'too many'} entries; give at most {context['max_length']:,}"
    if kind == "too_short":
        return f"has too few entries; give at least {context['min_length']}"
    return f"{value!r} is not valid: {error['msg'].lower()}"


def _choices(word: str, choices: list[str]) -> str:
    """Returns a hint. It suggests only a near spelling, since a synonym may lie nearest to the wrong choice."""
    if len(containing := [choice for choice in choices if word.casefold() in choice]) > 1:
        return f"choose from {', '.join(containing)}"
    return suggest(word, choices, likeness=0.7)
