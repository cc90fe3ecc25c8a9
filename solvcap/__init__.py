"""Solvency capital for insurers: distortion risk measures by importance sampling, with honest error bars."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvcap.analysis import reportable
from solvcap.errors import AwaitingResults, InputError, RunError
from solvcap.version import __version__

if TYPE_CHECKING:
    from solvcap.analysis.assess.command import assess
    from solvcap.analysis.compare.command import compare
    from solvcap.analysis.estimate import estimate
    from solvcap.analysis.optimize.command import optimize
    from solvcap.analysis.project.command import project
    from solvcap.analysis.report import report
    from solvcap.analysis.scr import scr
    from solvcap.analysis.stress.command import stress
    from solvcap.analysis.whatif.command import whatif
    from solvcap.inputs.portfolio import load

__all__ = [
    "AwaitingResults",
    "InputError",
    "RunError",
    "__version__",
    "assess",
    "compare",
    "estimate",
    "load",
    "optimize",
    "project",
    "report",
    "scr",
    "stress",
    "whatif",
]

# These are imported on first use, so that `solvcap --help` does not wait for NumPy and SciPy.
_HOMES = {
    "assess": "analysis.assess.command",
    "compare": "analysis.compare.command",
    "estimate": "analysis.estimate",
    "load": "inputs.portfolio",
    "optimize": "analysis.optimize.command",
    "project": "analysis.project.command",
    "report": "analysis.report",
    "scr": "analysis.scr",
    "stress": "analysis.stress.command",
    "whatif": "analysis.whatif.command",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'solvcap' has no attribute '{name}'")
    return getattr(import_module(f"solvcap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__


def _publisher() -> reportable.Publisher:
    from solvcap.reporting import publishing

    return publishing


# Python runs this file before it loads any result, a pickled one too, so every result can write its reports.
reportable.Result._load_publisher = _publisher
