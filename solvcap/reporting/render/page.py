"""The self-contained HTML page, from our templates or a firm's own."""

import re
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from uuid import uuid4

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from solvcap.errors import Fault, InputError, RunError
from solvcap.reporting.exhibits import Cards, Prose, Report, Table
from solvcap.reporting.render.plots import figure
from solvcap.version import __version__

REPLACEABLE = ("theme.css", "header.html", "report.css", "report.html", "exhibits.html", "report.js")


def render_page(report: Report, template: Path | None = None) -> bytes:
    report = replace(report, sections=[section for section in report.sections if section.is_in_page])
    # The script is put in last, as bytes: as text, its copies would be the peak of most commands' memory.
    placeholder = uuid4().hex
    values = {"report": report, "version": __version__, "plotly": placeholder}
    try:
        page = environment(template).get_template("report.html").render(values).encode(errors="replace")
        return page.replace(placeholder.encode(), _plotly_script())
    except (jinja2.TemplateError, TypeError, UnicodeError) as error:
        if template is None:
            raise
        raise RunError(f"The page was not written, as a template in {template} failed: {error}") from None


def render_fragment(report: Report) -> str:
    shown = [exhibit for exhibit in report.sections[0].exhibits if isinstance(exhibit, Prose | Cards | Table)]
    return environment(None).get_template("fragment.html").render(report=report, shown=shown)


def _plotly_script() -> bytes:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise RunError("The page needs the plotly package. Install it, or leave html out of --format.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def template_folder() -> Path:
    """Returns the folder of templates, which is inside an installed package and beside one in a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "templates" if (package / "templates").is_dir() else package.parent / "templates"


def environment(override: Path | None) -> jinja2.Environment:
    """Returns a sandboxed environment, so that a template from elsewhere can change the look and nothing else."""
    loader = jinja2.FileSystemLoader([*([override] if override else []), template_folder()], encoding="utf-8-sig")
    jinja = SandboxedEnvironment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    jinja.filters |= {"figure": figure, "unbroken": _unbroken, "kind": lambda exhibit: type(exhibit).__name__.lower()}
    return jinja


def _unbroken(text: str) -> str:
    """Turns the hyphen of -EUR 3m into a minus sign, at which a browser does not end a line."""
    return re.sub(r"(?<![^\s(])-(?=[A-Z]{3} \d)", "−", text)


def check_templates(override: Path) -> None:
    """Refuses a missing or faulty template. It is called before the run, so that a slip costs no time."""
    names = [name for name in REPLACEABLE if (override / name).is_file()]
    if not names:
        raise InputError(Fault(f"{override} holds no template; add one of {', '.join(REPLACEABLE)}", "--template"))
    for name in names:
        try:
            environment(override).get_template(name)
        except (jinja2.TemplateSyntaxError, UnicodeError, OSError) as error:
            message = f"is not a UTF-8 Jinja template ({error}); correct it"
            raise InputError(Fault(message, "", str(override / name), getattr(error, "lineno", None))) from None
