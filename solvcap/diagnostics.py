"""Warnings that carry a code and a place, so that no program has to read their English."""

from typing import Self


class Diagnostic(str):
    """A warning's text, with the `code` of its kind and the `path` of the input that it is about, if any.

    Codes are public and keep their meaning, whereas the text may be reworded in any release.
    """

    code: str
    path: str | None

    def __new__(cls, code: str, text: str, path: str | None = None) -> Self:
        diagnostic = super().__new__(cls, text)
        diagnostic.code, diagnostic.path = code, path
        return diagnostic

    def __getnewargs__(self) -> tuple[str, str, str | None]:  # type: ignore[override]
        return self.code, str(self), self.path

    def reworded(self, text: str) -> "Diagnostic":
        return Diagnostic(self.code, text, self.path)

    def under(self, heading: str) -> "Diagnostic":
        """Returns the same warning, headed by the name of the file or the scenario that gave it."""
        return self.reworded(f"{heading}: {self}")
