"""The lines of a portfolio that is changed many times, so that each change pays only for the line that it moves."""

from dataclasses import replace
from typing import Any

from solvcap.balance_sheet.positions import Position
from solvcap.inputs.document import Document
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.lines import LineSpec
from solvcap.inputs.schema.portfolio import PortfolioFile
from solvcap.market.state import MarketState
from solvcap.underwriting.events import LineEvents
from solvcap.underwriting.lines import Line


class KnownLines:
    """The lines of the first portfolio that it sees, which must be a resolved one that reads no files."""

    def __init__(self) -> None:
        self._specs: list[tuple[Any, LineSpec]] = []
        self._lines: dict[str, tuple[LineSpec, MarketState, Line, list[Position]]] = {}

    def put_into(self, document: Document) -> Document:
        """Returns the document with its validated spec in place of each line that is typed as before."""
        if not self._specs:
            return document
        pairs = zip(document.data["lines"], self._specs, strict=True)
        lines = [spec if entry == typed else entry for entry, (typed, spec) in pairs]
        return replace(document, data=document.data | {"lines": lines})

    def learn(self, document: Document, spec: PortfolioFile) -> None:
        self._specs = self._specs or list(zip(document.data.get("lines") or (), spec.lines, strict=False))

    def built(
        self, spec: LineSpec, today: MarketState, files: DataFiles, events: LineEvents | None
    ) -> tuple[Line, list[Position]]:
        """Returns the line and its provisions."""
        if spec.name in self._lines:
            known_spec, known_state, line, provisions = self._lines[spec.name]
            if known_spec is spec and known_state == today and line.events == events:
                return line, provisions
        line = spec.build(files, events)
        provisions = list(spec.provisions(line, today, files))
        self._lines.setdefault(spec.name, (spec, today, line, provisions))
        return line, provisions
