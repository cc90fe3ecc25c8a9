"""The writing of report files, for the command line and for Python alike.

A report that cannot go where it should goes somewhere else, and is never lost.
"""

import csv
import io
import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from solvcap.arrays import Array
from solvcap.errors import Fault, InputError, RunError, suggest
from solvcap.files import write_atomically
from solvcap.reporting.exhibits import Report

FORMATS = ("html", "xlsx", "json", "csv")
ROWS_AT_A_TIME = 20_000


@dataclass(frozen=True)
class Output:
    """The files to write: their folder, the start of their names, and their formats."""

    folder: Path
    stem: str
    formats: tuple[str, ...]
    command: str = ""
    template: Path | None = None

    @classmethod
    def of_command(
        cls, command: str, source: Path | None, folder: Path, formats: tuple[str, ...], template: Path | None = None
    ) -> "Output":
        name = source.stem if source else "portfolio"
        stem = {"assess": name, "estimate": "estimate"}.get(command, f"{name}-{command}")
        return cls(folder, stem, formats, command, template)

    @property
    def paths(self) -> dict[str, Path]:
        # portfolio.csv may well be the name of a data file.
        sample = "-scenarios" if self.command in ("assess", "optimize") else ""
        return {kind: self.folder / f"{self.stem}{sample if kind == 'csv' else ''}.{kind}" for kind in self.formats}

    def check(self, inputs: Iterable[Path], place: str = "--out") -> None:
        """Refuses, before any work, a folder that cannot be made or a report that would replace an input."""
        sources = {path.resolve() for path in inputs}
        for path in self.paths.values():
            if path.resolve() in sources:
                raise InputError(Fault(f"the report {path} would replace an input file; choose another folder", place))
            existing = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
            if not existing.is_dir() or not os.access(existing, os.W_OK):
                raise InputError(Fault(f"{existing} is not a folder that can be written to; choose another", place))

    def write(self, report: Report, result: Any, data: dict[str, Any]) -> tuple[list[Path], list[str]]:
        """Returns the paths written and the problems met. A file that fails does not stop the others."""
        written, problems = [], []
        for kind, path in self.paths.items():
            try:
                saved, problem = _save(path, self._render(kind, report, result, data))
            except RunError as error:
                saved, problem = None, str(error)
            written += [saved] if saved else []
            problems += [problem] if problem else []
        return written, problems

    def _render(self, kind: str, report: Report, result: Any, data: dict[str, Any]) -> bytes:
        if kind == "html":
            from solvcap.reporting.render.page import render_page

            return render_page(report, self.template)
        if kind == "xlsx":
            from solvcap.reporting.render.workbook import render_workbook

            return render_workbook(report)
        if kind == "csv":
            return _scenarios_csv(report.scenarios()) if report.scenarios else _frame_csv(result.to_frame())
        return to_json(data).encode()


def read_formats(formats: str | Iterable[str]) -> tuple[str, ...]:
    given = formats if isinstance(formats, Iterable) and not isinstance(formats, str) else str(formats).split(",")
    names = tuple(dict.fromkeys(str(name).strip().lower() for name in given))
    for name in names:
        if name not in FORMATS:
            raise ValueError(f"'{name}' is not a format; {suggest(name, FORMATS)}")
    return names


def to_json(data: Mapping[str, Any]) -> str:
    """Returns indented JSON, but with the inputs last and on one line, as they may hold a million numbers."""
    if not data.get("inputs"):
        return json.dumps(data, indent=2, allow_nan=False) + "\n"
    rest = json.dumps({key: value for key, value in data.items() if key != "inputs"}, indent=2, allow_nan=False)
    return f'{rest[:-2]},\n  "inputs": {json.dumps(data["inputs"], allow_nan=False)}\n}}\n'


def report_of(result: Any, command: str) -> Report:
    """Returns the result's report. `command` says how to repeat the run."""
    if result.command == "scr":  # The other reports import the sampler, which is slow to load.
        from solvcap.reporting.scr_report import scr_report

        return scr_report(result, command)
    from solvcap.reporting.documents import REPORTS

    return REPORTS[result.command](result, command)


def write_result(result: Any, folder: str | os.PathLike[str], formats: str | Iterable[str], call: str) -> list[Path]:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(Fault('give a path, like "reports"', "folder"))
    try:
        output = Output.of_command(result.command, result.sources[0], Path(folder), read_formats(formats))
    except ValueError as error:
        raise InputError(Fault(str(error), "formats")) from None
    output.check(filter(None, result.sources), "folder")
    written, problems = output.write(report_of(result, call), result, result.to_dict())
    if problems:
        raise RunError("\n".join(problems))
    return written


def first_screen(result: Any, call: str) -> str:
    """Returns the report's first section as HTML, for a notebook."""
    from solvcap.reporting.render.page import render_fragment

    return render_fragment(report_of(result, call))


def _save(path: Path, content: bytes) -> tuple[Path | None, str]:
    """Writes to the path, or else beside it or to the temporary folder. Returns where it went, and any problem."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
        return path, ""
    except OSError as error:
        problem = f"Could not write {path} ({error.strerror or error}). If it is open in Excel, close it."
    for folder in (path.parent, Path(tempfile.gettempdir())):
        names = (folder / f"{path.stem}-{number}{path.suffix}" for number in count(2))
        fallback = next(name for name in names if not os.path.lexists(name))
        with suppress(OSError):
            write_atomically(fallback, content)
            return fallback, f"{problem} This run's report is in {fallback} instead."
    return None, f"{problem} No other place could be written either: free some disk space and run again."


def _scenarios_csv(columns: Mapping[str, Array]) -> bytes:
    """Returns the weighted scenarios as CSV, from which a validator can recompute every measure."""
    content = io.BytesIO()
    text = io.TextIOWrapper(content, encoding="utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for start in range(0, len(columns["loss"]), ROWS_AT_A_TIME):
        writer.writerows(
            zip(*(values[start : start + ROWS_AT_A_TIME].tolist() for values in columns.values()), strict=True)
        )
    text.flush()
    return content.getvalue()


def _frame_csv(frame: Any) -> bytes:
    """Returns a table as CSV. Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    return frame.map(inert).to_csv(index=False).encode("utf-8-sig")
