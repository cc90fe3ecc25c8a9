"""The self-contained HTML page."""

from importlib.util import find_spec
from pathlib import Path

import jinja2
from markupsafe import Markup

from solvcap.errors import RunError
from solvcap.reporting.exhibits import Report
from solvcap.reporting.render.plots import figure
from solvcap.reporting.templates import template_folder
from solvcap.version import __version__


def render_page(report: Report) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template_folder()),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"figure": figure, "kind": lambda exhibit: type(exhibit).__name__.lower()}
    page = environment.get_template("report.html").render(report=report, version=__version__, plotly=_plotly_script())
    return page.encode()


def _plotly_script() -> Markup:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("The page needs the plotly package. Install it, or leave html out of --format.")
    return Markup((Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))
