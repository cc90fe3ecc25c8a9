"""Report files. A result that cannot go where it should goes somewhere else, and is never lost."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from solvcap.errors import Fault, InputError, suggest
from solvcap.files import write_atomically

FORMATS = ("html", "xlsx", "json", "csv")


@dataclass(frozen=True)
class Saved:
    path: Path | None
    problem: str = ""


@dataclass(frozen=True)
class Output:
    out: Path
    formats: tuple[str, ...]
    command: str = ""
    template: Path | None = None

    def paths(self, stem: str) -> dict[str, Path]:
        # portfolio.csv may well be the name of a data file.
        sample = "-scenarios" if self.command in ("assess", "optimize") else ""
        return {kind: self.out / f"{stem}{sample if kind == 'csv' else ''}.{kind}" for kind in self.formats}


def read_formats(formats: str | Iterable[str]) -> tuple[str, ...]:
    given = formats if isinstance(formats, Iterable) and not isinstance(formats, str) else str(formats).split(",")
    names = tuple(dict.fromkeys(str(name).strip().lower() for name in given))
    for name in names:
        if name not in FORMATS:
            raise ValueError(f"'{name}' is not a format; {suggest(name, FORMATS)}")
    return names


def to_json(data: Mapping[str, Any]) -> str:
    """The inputs come last, on one line: their tables may have a million numbers."""
    if not data.get("inputs"):
        return json.dumps(data, indent=2, allow_nan=False) + "\n"
    rest = json.dumps({key: value for key, value in data.items() if key != "inputs"}, indent=2, allow_nan=False)
    return f'{rest[:-2]},\n  "inputs": {json.dumps(data["inputs"], allow_nan=False)}\n}}\n'


def check_destination(paths: Iterable[Path], inputs: Iterable[Path], place: str = "--out") -> None:
    """Refuse, before any work, a folder that cannot be made or a report that would replace an input."""
    sources = {path.resolve() for path in inputs}
    for path in paths:
        if path.resolve() in sources:
            raise InputError(Fault(f"the report {path} would replace an input file; choose another folder", place))
        existing = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise InputError(Fault(f"{existing} is not a folder that can be written to; choose another", place))


def save(path: Path, content: bytes) -> Saved:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    except OSError as error:
        problem = f"Could not write {path} ({error.strerror or error}). If it is open in Excel, close it."
    else:
        return Saved(path)
    for fallback in _fallbacks(path):
        try:
            write_atomically(fallback, content)
        except OSError:
            continue
        return Saved(fallback, f"{problem} This run's report is in {fallback} instead.")
    return Saved(None, f"{problem} No other place could be written either: free some disk space and run again.")


def _fallbacks(path: Path) -> Iterator[Path]:
    for folder in (path.parent, Path(tempfile.gettempdir())):
        names = (folder / f"{path.stem}-{number}{path.suffix}" for number in count(2))
        yield next(name for name in names if not os.path.lexists(name))
