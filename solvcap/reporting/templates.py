"""The page's templates: ours, and a firm's own in their place."""

import re
from pathlib import Path

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from solvcap.errors import Fault, InputError
from solvcap.reporting.render.plots import figure

REPLACEABLE = ("theme.css", "header.html", "report.css", "report.html", "exhibits.html", "report.js")


def template_folder() -> Path:
    """Inside the package when installed from a wheel; beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "templates" if (package / "templates").is_dir() else package.parent / "templates"


def environment(override: Path | None) -> jinja2.Environment:
    """Sandboxed, so that a template that was passed around can change the look and nothing else."""
    loader = jinja2.FileSystemLoader([*([override] if override else []), template_folder()], encoding="utf-8-sig")
    jinja = SandboxedEnvironment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    jinja.filters |= {"figure": figure, "unbroken": _unbroken, "kind": lambda exhibit: type(exhibit).__name__.lower()}
    return jinja


def _unbroken(text: str) -> str:
    """A browser may end a line at the hyphen of -EUR 3m, but not at a minus sign."""
    return re.sub(r"(?<![^\s(])-(?=[A-Z]{3} \d)", "−", text)


def check_templates(override: Path) -> None:
    """Before the run, so that a slip in a template costs no time."""
    names = [name for name in REPLACEABLE if (override / name).is_file()]
    if not names:
        raise InputError(Fault(f"{override} holds no template; add one of {', '.join(REPLACEABLE)}", "--template"))
    for name in names:
        try:
            environment(override).get_template(name)
        except (jinja2.TemplateSyntaxError, UnicodeError, OSError) as error:
            message = f"is not a UTF-8 Jinja template ({error}); correct it"
            raise InputError(Fault(message, "", str(override / name), getattr(error, "lineno", None))) from None
