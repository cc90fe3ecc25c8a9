"""The self-contained HTML page."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import jinja2
from markupsafe import Markup

from solvcap.errors import RunError
from solvcap.reporting.exhibits import Cards, Prose, Report, Table
from solvcap.reporting.templates import environment
from solvcap.version import __version__


def render_page(report: Report, template: Path | None = None) -> bytes:
    report = replace(report, sections=[section for section in report.sections if section.is_in_page])
    values = {"report": report, "version": __version__, "plotly": _plotly_script()}
    try:
        return environment(template).get_template("report.html").render(values).encode(errors="replace")
    except (jinja2.TemplateError, TypeError, UnicodeError) as error:
        if template is None:
            raise
        raise RunError(f"The page was not written, as a template in {template} failed: {error}") from None


def render_fragment(report: Report) -> str:
    shown = [exhibit for exhibit in report.sections[0].exhibits if isinstance(exhibit, Prose | Cards | Table)]
    return environment(None).get_template("fragment.html").render(report=report, shown=shown)


def _plotly_script() -> Markup:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("The page needs the plotly package. Install it, or leave html out of --format.")
    return Markup((Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))
