"""What every result can do."""

import os
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from types import MappingProxyType
from typing import Any, ClassVar

LONGEST_ARGUMENT = 500  # characters


class Result:
    """Its public methods are `to_dict`, `to_frame` and `write`."""

    command: ClassVar[str]
    _arguments: Mapping[str, str] = MappingProxyType({})

    def _note_arguments(self, arguments: Mapping[str, Any]) -> None:
        """As text, for the reports to say how to repeat the call. Results are frozen otherwise."""
        texts = {name: _literal(value) for name, value in arguments.items() if value is not None}
        object.__setattr__(self, "_arguments", texts)

    @property
    def _call(self) -> str:
        run = getattr(self, "run", None)
        arguments = {**self._arguments, **({"seed": run.seed} if run else {})}
        return f"solvcap.{self.command}(...{''.join(f', {name}={text}' for name, text in arguments.items())})"

    @property
    def sources(self) -> list[Path | None]:
        """The file that its reports are named after, if any, and then others that they must not replace."""
        portfolio = getattr(self, "portfolio", None)
        return [portfolio.origin.path, *(record.path for record in portfolio.files)] if portfolio else [None]

    def to_dict(self) -> dict[str, Any]:
        raise NotImplementedError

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
        return _publishing().write_result(self, folder, formats, self._call)

    def _repr_html_(self) -> str:
        return _publishing().first_screen(self, self._call)


def _literal(value: Any) -> str:
    """Dots stand for a whole portfolio, or another result."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    is_literal = isinstance(value, str | int | float | list | tuple | dict)
    return repr(value) if is_literal and len(repr(value)) <= LONGEST_ARGUMENT else "..."


def _publishing() -> Any:
    """By name: reports are built on results, and take a while to import."""
    return import_module("solvcap.reporting.publishing")
