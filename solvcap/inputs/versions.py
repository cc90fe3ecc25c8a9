"""One of two portfolios that are to be compared: a portfolio, or a stored result."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from solvcap.errors import Fault, InputError
from solvcap.inputs.portfolio import Origin, Portfolio, loaded
from solvcap.inputs.resolved import from_resolved, origin_of, resolved_inputs
from solvcap.text import decode, read_bytes
from solvcap.version import RESULT_FORMAT

MOST_BYTES = 2**28


@dataclass(frozen=True, eq=False)
class Version:
    """A result of the first release, or of a model of the user's own, has no portfolio and no inputs."""

    path: Path | None
    portfolio: Portfolio | None
    inputs: Mapping[str, Any] | None
    stored: Mapping[str, Any] | None = None  # the assessment in a result


def read_version(source: Any) -> Version:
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
    if data.get("format") != RESULT_FORMAT:
        raise InputError(Fault(f"is a result of format {data.get('format')}; upgrade solvcap", file=file))
    stored = data.get("base") or data.get("assessment") or data
    try:
        if not (inputs := data.get("inputs")):
            # Taken by name first, so that a result without them is refused here.
            return Version(path, None, None, {key: stored[key] for key in ("own_funds", "measures")} | dict(stored))
        origin = origin_of(inputs["tables"], Origin(path, str(stored.get("run", {}).get("input_sha256"))))
        return Version(path, from_resolved(inputs["portfolio"], origin), inputs, stored)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise InputError(Fault(f"is not a whole result ({error}); give it as solvcap wrote it", file=file)) from None


def _json_in(path: Path) -> Any:
    if path.suffix.lower() != ".json":
        return None
    try:
        return json.loads(decode(read_bytes(path, MOST_BYTES), str(path))[0])
    except json.JSONDecodeError as error:
        raise InputError(
            Fault(f"is not valid JSON ({error.msg}); give it whole", "", str(path), error.lineno)
        ) from None
