"""One side of a comparison, which is a portfolio or a stored result."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvcap.errors import Fault, InputError
from solvcap.inputs.portfolio import Origin, Portfolio, loaded
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from solvcap.inputs.schema.stored import FIX, TOO_DEEP, Figures, Inputs, check, check_plain
from solvcap.text import decode, read_bytes
from solvcap.version import RESULT_FORMAT

MOST_BYTES = 2**28


@dataclass(frozen=True, eq=False)
class Version:
    """One side of a comparison. A result of the first release, or of a user's model, has no portfolio or inputs."""

    path: Path | None
    portfolio: Portfolio | None
    inputs: Mapping[str, Any] | None
    stored: Mapping[str, Any] | None = None  # This is the assessment in a stored result.

    @property
    def currency(self) -> str | None:
        return self.portfolio.spec.currency if self.portfolio else (self.stored or {}).get("currency")


def read_version(source: Any) -> Version:
    """Returns the version in a portfolio, a result, its JSON data, or the path of any of those."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    file = str(path or "")
    if path:
        data = _json_in(path)
    elif hasattr(source, "to_dict"):
        data = source.to_dict()
    else:
        data = source
    if isinstance(data, Mapping) and data.keys() >= {"old", "new", "steps"}:
        raise InputError(Fault("is itself a comparison; give a portfolio, or another command's result", file=file))
    if not (isinstance(data, Mapping) and data.keys() & {"run", "base", "assessment"} and "warnings" in data):
        portfolio = loaded(source)
        if portfolio.spec.model:
            fix = "has no inputs to take apart; assess both, and compare their JSON files"
            raise InputError(portfolio.document.fault(("model",), fix))
        return Version(portfolio.origin.path, portfolio, resolved_inputs(portfolio))
    return _stored_version(data, path, file)


def _stored_version(data: Mapping[str, Any], path: Path | None, file: str) -> Version:
    check_plain(data, (), file)
    if (number := data.get("format")) != RESULT_FORMAT:
        is_later = isinstance(number, int) and number > RESULT_FORMAT
        message = f"is a result of format {number}; upgrade solvcap" if is_later else f"names no known format; {FIX}"
        raise InputError(Fault(message, file=file))
    place = next(((key,) for key in ("base", "assessment") if key in data), ())
    stored = data[place[0]] if place else data
    check(Figures, stored, place, file)
    if (inputs := data.get("inputs")) is None:
        if not stored.get("measures"):
            raise InputError(Fault(f"has neither inputs nor measures; {FIX}", file=file))
        return Version(path, None, None, stored)
    check(Inputs, inputs, ("inputs",), file)
    try:
        origin = origin_of(inputs["tables"], Origin(path, str(stored.get("run", {}).get("input_sha256"))))
        portfolio = from_resolved(inputs["portfolio"], origin)
    except InputError as error:
        raise InputError(Fault(f"hold no valid portfolio ({error.faults[0]}); {FIX}", "inputs", file)) from None
    except (KeyError, TypeError, ValueError, AttributeError):  # A table may be of the wrong kind for its place.
        raise InputError(Fault(f"do not fit the portfolio; {FIX}", "inputs.tables", file)) from None
    if portfolio.spec.model:
        raise InputError(Fault(f"hold no balance sheet; {FIX}", "inputs", file))
    # They are resolved again, since a comparison counts on one spelling of each input.
    return Version(path, portfolio, resolved_inputs(portfolio), stored)


def _json_in(path: Path) -> Any:
    if path.suffix.lower() != ".json":
        return None
    text, _ = decode(read_bytes(path, MOST_BYTES), str(path))
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            Fault(f"is not valid JSON ({error.msg}); give it whole", "", str(path), error.lineno)
        ) from None
    except RecursionError:
        raise InputError(Fault(TOO_DEEP, file=str(path))) from None
    except ValueError:  # Python refuses whole numbers of thousands of digits.
        raise InputError(Fault(f"holds a number that is too long; {FIX}", file=str(path))) from None
