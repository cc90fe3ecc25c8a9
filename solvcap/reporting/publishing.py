"""From a result to its report files, for the command line and for Python alike."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from solvcap.errors import Fault, InputError, RunError
from solvcap.reporting.exhibits import Report
from solvcap.reporting.output import Output, check_destination, read_formats, save, to_json


@dataclass
class Published:
    written: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def report_of(result: Any, command: str) -> Report:
    """Returns the result's report. `command` says how to repeat the run."""
    if result.command == "scr":  # The other reports import the sampler, which is slow to load.
        from solvcap.reporting.scr_report import scr_report

        return scr_report(result, command)
    from solvcap.reporting.documents import REPORTS

    return REPORTS[result.command](result, command)


def stem_of(file: Path | None, command: str) -> str:
    name = file.stem if file else "portfolio"
    return name if command == "assess" else f"{name}-{command}"


def save_reports(report: Report, result: Any, data: dict[str, Any], output: Output, stem: str) -> Published:
    """A file that fails does not stop the others."""
    published = Published()
    for kind, path in output.paths(stem).items():
        try:
            saved = save(path, _render(kind, report, result, data, output.template))
        except RunError as error:
            published.problems.append(str(error))
            continue
        if saved.path:
            published.written.append(saved.path)
        if saved.problem:
            published.problems.append(saved.problem)
    return published


def _render(kind: str, report: Report, result: Any, data: dict[str, Any], template: Path | None) -> bytes:
    if kind == "html":
        from solvcap.reporting.render.page import render_page

        return render_page(report, template)
    if kind == "xlsx":
        from solvcap.reporting.render.workbook import render_workbook

        return render_workbook(report)
    if kind == "csv":
        from solvcap.reporting.render.scenarios import render_frame, render_scenarios

        return render_scenarios(report.scenarios()) if report.scenarios else render_frame(result.to_frame())
    return to_json(data).encode()


def write_result(result: Any, folder: str | os.PathLike[str], formats: str | Iterable[str], call: str) -> list[Path]:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(Fault('give a path, like "reports"', "folder"))
    try:
        output = Output(Path(folder), read_formats(formats), result.command)
    except ValueError as error:
        raise InputError(Fault(str(error), "formats")) from None
    sources = result.sources
    stem = "estimate" if result.command == "estimate" else stem_of(sources[0], result.command)
    check_destination(output.paths(stem).values(), filter(None, sources), "folder")
    published = save_reports(report_of(result, call), result, result.to_dict(), output, stem)
    if published.problems:
        raise RunError("\n".join(published.problems))
    return published.written


def first_screen(result: Any, call: str) -> str:
    from solvcap.reporting.render.page import render_fragment

    return render_fragment(report_of(result, call))
