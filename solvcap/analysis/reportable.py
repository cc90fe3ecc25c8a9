"""The base classes of results."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from solvcap.diagnostics import Diagnostic
from solvcap.serialisation import JsonData, Serialisable
from solvcap.version import RESULT_FORMAT

if TYPE_CHECKING:
    import pandas as pd

    from solvcap.inputs.portfolio import Portfolio

LONGEST_ARGUMENT = 500  # A report abbreviates an argument that has more characters.


class Publisher(Protocol):
    """What a result needs of the reports. They are built on results, so the package's `__init__` supplies this."""

    def write_result(
        self, result: Any, folder: str | os.PathLike[str], formats: str | Iterable[str], call: str
    ) -> list[Path]: ...

    def first_screen(self, result: Any, call: str) -> str: ...


class JsonResult(Serialisable):
    """A result whose JSON states its format, and lists its warnings both as texts and with their codes."""

    _format: ClassVar = RESULT_FORMAT

    if TYPE_CHECKING:

        @property
        def warnings(self) -> tuple[Diagnostic, ...]: ...

    @property
    def _diagnostics(self) -> list[dict[str, Any]]:
        return [{"code": warning.code, "path": warning.path, "text": warning} for warning in self.warnings]


class Result(JsonResult):
    """The result of a command. Its public methods are `to_dict`, `to_frame` and `write`."""

    command: ClassVar[str]
    _load_publisher: ClassVar[Callable[[], Publisher]]
    _arguments: Mapping[str, str] = MappingProxyType({})

    def _note_arguments(self, arguments: Mapping[str, Any]) -> None:
        """Keeps the call's arguments as text, so that the reports can say how to repeat it."""
        texts = {name: _literal(value) for name, value in arguments.items() if value is not None}
        object.__setattr__(self, "_arguments", texts)

    @property
    def _call(self) -> str:
        run = getattr(self, "run", None)
        arguments = {**self._arguments, **({"seed": run.seed} if run else {})}
        return f"solvcap.{self.command}(...{''.join(f', {name}={text}' for name, text in arguments.items())})"

    @property
    def sources(self) -> list[Path | None]:
        """Returns the file that the reports are named after, if any, and then others that they must not replace."""
        return [None]

    def _table(self) -> Any:
        """Returns the main table, as a list of rows or a mapping of columns."""
        raise NotImplementedError

    def to_frame(self) -> "pd.DataFrame":
        """Returns the main table, whose rows the docstring of the result's class describes."""
        import pandas as pd

        return pd.DataFrame(self._table())

    def write(
        self, folder: str | os.PathLike[str], formats: str | Iterable[str] = ("html", "xlsx", "json")
    ) -> list[Path]:
        """Write the reports, as the command does.

        Parameters
        ----------
        folder : path
            It is made if need be. Files are named after the portfolio's.
        formats : names, or one text with commas
            Of "html", "xlsx" and "json"; and "csv": an assessment's weighted scenarios, or else `to_frame`.

        Returns
        -------
        The paths that were written.

        Examples
        --------
        >>> [path.name for path in solvcap.scr("portfolios/solvency_ii.yaml").write("reports", ["json"])]
        ['solvency_ii-scr.json']
        """
        return Result._load_publisher().write_result(self, folder, formats, self._call)

    def _repr_html_(self) -> str:
        return Result._load_publisher().first_screen(self, self._call)


class PortfolioResult(Result):
    """A result that is about one portfolio."""

    if TYPE_CHECKING:

        @property
        def portfolio(self) -> "Portfolio": ...

    @property
    def currency(self) -> str | None:
        return self.portfolio.spec.currency

    @property
    def sources(self) -> list[Path | None]:
        return [self.portfolio.origin.path, *(record.path for record in self.portfolio.files)]

    @property
    def _inputs(self) -> JsonData | None:
        from solvcap.inputs.resolved import resolved_inputs  # `import solvcap` loads this module, and must be quick.

        return JsonData(inputs) if (inputs := resolved_inputs(self.portfolio)) else None


def _literal(value: Any) -> str:
    """Returns an argument as Python text. Dots stand for a whole portfolio, or another result."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    is_literal = isinstance(value, str | int | float | list | tuple | dict)
    return repr(value) if is_literal and len(repr(value)) <= LONGEST_ARGUMENT else "..."
