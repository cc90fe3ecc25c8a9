"""The arguments that every sampling command takes."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ParamSpec, TypedDict, TypeVar

from solvcap.analysis.reportable import Result
from solvcap.analysis.runs.sampling import Resources
from solvcap.engine.problem import Progress
from solvcap.errors import Fault, InputError
from solvcap.inputs.schema.simulation import Simulation
from solvcap.workers import open_workers

P = ParamSpec("P")
R = TypeVar("R")


class SamplingArguments(TypedDict, total=False):
    method: str | None
    precision: float | None
    evaluations: int | None
    seed: int | None


class RunArguments(SamplingArguments, total=False):
    workers: int | None
    scheduler: str | None
    progress: Progress | None


RESOURCES = ("workers", "scheduler", "progress")  # These change no figure.
DESCRIPTIONS = {
    "method": 'str, optional\n    "adaptive", "surrogate", "tilt" or "crude". A file may set this and the next three.',
    "precision": "float, optional\n    The 95% half-width wanted of every measure, as a share of it; else 0.005.",
    "evaluations": "int, optional\n    A budget of model evaluations, in place of a precision.",
    "seed": "int, optional\n    The same seed gives the same figures; else 1.",
    "workers": "int, optional\n    Local processes that evaluate the model.",
    "scheduler": "str, optional\n    The address of a Dask cluster that does.",
    "progress": "callable, optional\n    Called with the evaluations done, and those planned.",
}


def taking(arguments: type) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Spells a public function's `**run` out, in its signature and in the last of its docstring's parameters."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        declared, names = inspect.signature(function), arguments.__annotations__
        added = (
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=a) for n, a in names.items()
        )
        signature = declared.replace(parameters=[*list(declared.parameters.values())[:-1], *added])

        @functools.wraps(function)
        def checked(*args: P.args, **kwargs: P.kwargs) -> R:
            signature.bind(*args, **kwargs)
            result = function(*args, **kwargs)
            if isinstance(result, Result):
                result._note_arguments({name: value for name, value in kwargs.items() if name not in RESOURCES})
            return result

        described = "".join(f"\n{name} : {DESCRIPTIONS[name]}" for name in names)
        checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("\n\nReturns\n", f"{described}\n\nReturns\n")
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


def simulation_for(
    defaults: Simulation, run: Mapping[str, Any], method: str = "adaptive", options: Any = None, **more: Any
) -> Simulation:
    return defaults.overridden(
        method, options, **{name: run.get(name) for name in SamplingArguments.__annotations__}, **more
    )


@contextmanager
def resources_for(run: RunArguments, *, isolated: bool = False) -> Iterator[Resources]:
    if not (run.get("progress") is None or callable(run.get("progress"))):
        raise InputError(Fault("give a function of the evaluations done and those planned, like print", "progress"))
    with open_workers(run.get("workers"), run.get("scheduler"), isolated=isolated) as pool:
        yield Resources(pool, run.get("progress"))
