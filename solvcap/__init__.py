"""Solvency capital for insurers: distortion risk measures by importance sampling, with honest error bars."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvcap.errors import AwaitingResults, InputError, RunError
from solvcap.version import __version__

if TYPE_CHECKING:
    from solvcap.analysis.assessment import assess
    from solvcap.analysis.comparison import whatif
    from solvcap.analysis.estimation import estimate
    from solvcap.analysis.optimisation import optimize
    from solvcap.inputs.portfolio import load

__all__ = [
    "AwaitingResults",
    "InputError",
    "RunError",
    "__version__",
    "assess",
    "estimate",
    "load",
    "optimize",
    "whatif",
]

# Imported on first use, so that `solvcap --help` does not wait for NumPy and SciPy.
_HOMES = {
    "assess": "analysis.assessment",
    "estimate": "analysis.estimation",
    "load": "inputs.portfolio",
    "optimize": "analysis.optimisation",
    "whatif": "analysis.comparison",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'solvcap' has no attribute '{name}'")
    return getattr(import_module(f"solvcap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
