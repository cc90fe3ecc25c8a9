"""The validated portfolio, and the functions that load it."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.distributions.copulas import Copula
from solvcap.errors import Fault, InputError
from solvcap.inputs.assembly import assemble, check_layers_are_reached
from solvcap.inputs.dependence import dependence_of
from solvcap.inputs.document import Document, plain
from solvcap.inputs.edits import edited
from solvcap.inputs.formula_inputs import formula_warnings, read_formula_inputs
from solvcap.inputs.known_lines import KnownLines
from solvcap.inputs.references import reference_faults
from solvcap.inputs.schema.data_files import DataFiles, FileRecord
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.measures import build_measures
from solvcap.inputs.schema.portfolio import PortfolioFile
from solvcap.inputs.yaml_reader import MAX_BYTES, parse
from solvcap.measures.distortions import Measure
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.statement import Statement
from solvcap.text import ASSUMED_CODE_PAGE, decode, read_bytes

MOVES_THE_FORMULA = re.compile(r"assets|lines|reinsur|valuation_date|market.curve|solvency_ii.rules")


@dataclass(frozen=True)
class Origin:
    """The source of a portfolio, with the data files that have been read for it."""

    path: Path | None
    sha256: str
    notes: tuple[Diagnostic, ...] = ()
    read_files: dict[str, Any] = field(default_factory=dict, repr=False)
    comments: Mapping[int, str] = field(default_factory=dict, repr=False)  # The keys are line numbers.
    known_lines: KnownLines | None = field(default=None, repr=False, compare=False)

    @property
    def folder(self) -> Path:
        """The folder to which the portfolio's paths are relative."""
        return self.path.parent if self.path else Path()


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A validated portfolio, ready for any command."""

    spec: PortfolioFile = field(repr=False)
    sheet: Sheet = field(repr=False)
    measures: tuple[Measure, ...] = field(repr=False)
    document: Document = field(repr=False)
    origin: Origin
    changes: Mapping[str, Any]
    files: tuple[FileRecord, ...] = field(repr=False)
    asset_warnings: tuple[Diagnostic, ...] = field(default=(), repr=False)
    dependence_warnings: tuple[Diagnostic, ...] = field(default=(), repr=False)
    files_that_ran: Mapping[str, str] | None = field(default=None, repr=False)
    formula_inputs: FormulaInputs | None = field(default=None, repr=False)
    base: "Portfolio | None" = field(default=None, repr=False)  # A scenario's given amounts move from its base's.

    @cached_property
    def solvency(self) -> Statement | None:
        """The Solvency II figures, which need the treaties to have their premiums."""
        return (
            Statement(self.sheet, self.formula_inputs, self.base.solvency if self.base else None)
            if self.formula_inputs
            else None
        )

    @property
    def name(self) -> str:
        return self.spec.name or (self.origin.path.stem if self.origin.path else "Portfolio")

    @property
    def own_funds(self) -> float:
        if self.solvency:
            return self.solvency.own_funds
        return self.sheet.own_funds if self.spec.own_funds is None else self.spec.own_funds

    @property
    def model_files(self) -> Mapping[str, str]:
        """The hashes of the files that make up a model of the user's own. In a result, as they were when it ran."""
        if self.files_that_ran is not None:
            return self.files_that_ran
        return self.spec.model.files(self.origin.folder).hashes() if self.spec.model else {}

    @property
    def copula(self) -> Copula:
        return self.sheet.copula

    @property
    def input_sha256(self) -> str:
        """The hash of the file, and of the changes by path if there are any."""
        return _hash_of([self.origin.sha256, self.changes]) if self.changes else self.origin.sha256

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        of_files = (text.under(record.name) for record in self.files for text in record.warnings)
        of_formula = (*(self.solvency.warnings() if self.solvency else ()), *formula_warnings(self.spec))
        if (
            self.formula_inputs
            and self.formula_inputs.overrides
            and not self.base
            and any(map(MOVES_THE_FORMULA.match, self.changes))
        ):
            text = "The amounts under solvency_ii.given stay as they are in a changed file. A what-if moves them."
            of_formula += (Diagnostic("given_amounts_held", text, "solvency_ii.given"),)
        return (*of_formula, *self.origin.notes, *of_files, *self.asset_warnings, *self.dependence_warnings)

    def with_changes(self, changes: Mapping[str, Any]) -> "Portfolio":
        return built(edited(self.document, changes), self.origin, {**self.changes, **changes}) if changes else self

    def with_sheet(self, sheet: Sheet) -> "Portfolio":
        """Returns the portfolio with another sheet. A preset is made anew, as it turns on which way markets hurt."""
        if not self.spec.dependence.preset:
            return replace(self, sheet=sheet)
        files = DataFiles(self.origin.folder, self.origin.read_files)
        joined = dependence_of(self.spec, sheet, self.document, files)
        return replace(self, sheet=replace(sheet, copula=joined.copula), dependence_warnings=joined.warnings)


NO_ALLOCATION = "has no assets to allocate; use 'solvcap assess --set' to vary it"
Source = Portfolio | Mapping[str, Any] | str | os.PathLike[str]


def load(source: Source, *, set: Mapping[str, Any] | None = None) -> Portfolio:
    """Read and validate a portfolio.

    A portfolio keeps the data that it was loaded with; loading it again reads the data files that have changed.

    Parameters
    ----------
    source : path, mapping or an earlier result of `load`
        A mapping has the shape of the file.
    set : mapping, optional
        Changes by path, as in `{"assets.Stock.volatility": 0.25}`.

    Returns
    -------
    A portfolio for any of the other functions. Raises `InputError`, with every fault.

    Examples
    --------
    >>> solvcap.load("portfolios/multiline.yaml", set={"other_liabilities": 100}).own_funds
    320.0
    """
    if not isinstance(set, Mapping | None):
        raise InputError(Fault('give a mapping from paths to values, like {"other_liabilities": 100}', "set"))
    changes = plain(set or {})
    if isinstance(source, Portfolio):
        read = source.origin.read_files
        unchanged = {key: (result, record) for key, (result, record) in read.items() if not record.has_changed}
        if len(unchanged) == len(read):
            return source.with_changes(changes)
        origin = replace(source.origin, read_files=unchanged)
        return built(edited(source.document, changes), origin, {**source.changes, **changes})
    if isinstance(source, Mapping):
        document = Document(plain(source))
        origin = Origin(None, _hash_of(document.data))
    elif isinstance(source, str | os.PathLike):
        document, origin = _read(Path(source))
    else:
        raise InputError(f"a portfolio is a path or a mapping, not {type(source).__name__}")
    if not isinstance(document.data, dict):
        message = "holds no portfolio; start it with 'assets:' or 'lines:' ('solvcap init' writes an example)"
        raise InputError(Fault(message, file=document.file, line=1))
    return built(edited(document, changes), origin, changes)


def loaded(source: Source) -> Portfolio:
    """Returns the portfolio. A loaded one stays as it is, so that a base and its scenarios rest on the same data."""
    return source if isinstance(source, Portfolio) else load(source)


def load_balance_sheet(source: Source, why_no_model: str = NO_ALLOCATION) -> Portfolio:
    """Returns the portfolio, or refuses one that holds a model with that message."""
    portfolio = loaded(source)
    if portfolio.spec.model:
        raise InputError(portfolio.document.fault(("model",), why_no_model))
    return portfolio


def _read(path: Path) -> tuple[Document, Origin]:
    content = read_bytes(path, MAX_BYTES)
    text, encoding = decode(content, str(path))
    warning = f"{path.name} is not UTF-8 and was read as Windows-1252. If names look wrong, save it as UTF-8."
    notes = (Diagnostic("encoding_assumed", warning),) if encoding == ASSUMED_CODE_PAGE else ()
    comments = {k: line.rpartition(" # ")[2] for k, line in enumerate(text.split("\n"), 1) if " # " in line}
    return parse(text, str(path)), Origin(path, hashlib.sha256(content).hexdigest(), notes, comments=comments)


def built(document: Document, origin: Origin, changes: Mapping[str, Any]) -> Portfolio:
    """Returns the portfolio that a document describes, after validating it and reading its data files."""
    known = origin.known_lines or KnownLines()
    spec = validate(PortfolioFile, known.put_into(document), reference_faults(document))
    known.learn(document, spec)
    files = DataFiles(origin.folder, origin.read_files, valuation_date=spec.valuation_date)
    sheet = assemble(spec, document, files, known)
    joined = dependence_of(spec, sheet, document, files)
    sheet = replace(sheet, copula=joined.copula)
    measures = build_measures(spec.measures)
    warnings = tuple(warning for asset in spec.assets for warning in asset.warnings(sheet.market, files))
    formula_inputs = read_formula_inputs(spec, document, files)
    check_layers_are_reached(sheet, formula_inputs, document)
    records = tuple(files.records)
    return Portfolio(
        spec,
        sheet,
        measures,
        document,
        origin,
        changes,
        records,
        warnings,
        joined.warnings,
        formula_inputs=formula_inputs,
    )


def _hash_of(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()
