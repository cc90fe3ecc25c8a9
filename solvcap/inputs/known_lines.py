"""The lines of a portfolio that is changed many times, so that each change pays only for the line that it moves."""

from dataclasses import replace
from typing import Any

from solvcap.inputs.document import Document
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.lines import LineSpec
from solvcap.inputs.schema.portfolio import PortfolioFile
from solvcap.market.data import Market
from solvcap.underwriting.events import LineEvents
from solvcap.underwriting.lines import Line


class KnownLines:
    """It keeps those of the first portfolio that it sees. That must be a resolved one, whose lines read no files."""

    def __init__(self) -> None:
        self._specs: list[tuple[Any, LineSpec]] = []
        self._lines: dict[str, tuple[LineSpec, Market, Line]] = {}

    def put_into(self, document: Document) -> Document:
        """Each line that is typed as before stands as its validated self."""
        if not self._specs:
            return document
        pairs = zip(document.data["lines"], self._specs, strict=True)
        lines = [spec if entry == typed else entry for entry, (typed, spec) in pairs]
        return replace(document, data=document.data | {"lines": lines})

    def learn(self, document: Document, spec: PortfolioFile) -> None:
        self._specs = self._specs or list(zip(document.data.get("lines") or (), spec.lines, strict=False))

    def built(self, spec: LineSpec, market: Market, files: DataFiles, events: LineEvents | None) -> Line:
        if spec.name in self._lines:
            known_spec, known_market, line = self._lines[spec.name]
            if known_spec is spec and known_market == market and line.events == events:
                return line
        line = spec.build(market, files, events)
        self._lines.setdefault(spec.name, (spec, market, line))
        return line
