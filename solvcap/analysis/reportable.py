"""What every result can do."""

import os
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar


class Result:
    """Its public methods are `to_dict`, `to_frame` and `write`."""

    command: ClassVar[str]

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
        return _publishing().write_result(self, Path(folder), formats)

    def _repr_html_(self) -> str:
        return _publishing().first_screen(self)


def _publishing() -> Any:
    """By name: reports are built on results, and take a while to import."""
    return import_module("solvcap.reporting.publishing")
