"""The link from a portfolio's `model` to its store, and to what supplies its answers."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.external.answers import Answer, Batch, counted_columns, left_out_warnings
from solvcap.external.calls import Calls
from solvcap.external.commands import Command
from solvcap.external.exchange import Exchange
from solvcap.external.fingerprint import Fingerprint
from solvcap.external.python_model import PythonFunction
from solvcap.external.repeated_inputs import Copy, find_copies, is_garbled_name, without_repeated_inputs
from solvcap.external.store import Store
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.results_files import read_results
from solvcap.workers import Workers

CHECKED_EVALUATIONS = 5000  # So many evaluations are searched for copies of the factors.


class Connection:
    def __init__(self, portfolio: Portfolio, seed: int) -> None:
        assert portfolio.spec.model
        self._portfolio, self._spec, self._folder = portfolio, portfolio.spec.model, portfolio.origin.folder
        if missing := list(self._spec.missing_files(self._folder)):  # They were there when it was loaded.
            raise InputError(*(portfolio.document.fault(("model", *place), message) for place, message in missing))
        self._checked = 0  # So many evaluations have been searched.
        self._files = self._spec.files(self._folder)
        self._listed = tuple(self._spec.components)  # If any are listed, only these columns are stored.
        self.fingerprint = self._open(seed, self._spec.components or None)
        if self._spec.python and self._listed and not self.store.components:
            whole = self._open(seed, None)  # A run that stored every column has paid for the listed ones too.
            if set(self._listed) <= set(whole.store.components):
                self.fingerprint, self._listed = whole, ()
        elif self.store.is_confirmed is None and self._has_stored_inputs():
            self.fingerprint = self._open(seed, [])  # This opens a new run beside the wrong one.

    @property
    def store(self) -> Store:
        return self.fingerprint.store

    def counted(self) -> tuple[str, ...]:
        """Returns the stored columns that make up the loss. A results file's total is settled as it is read."""
        if self._spec.components or not self._spec.python:
            return tuple(self._spec.components) or self.store.components
        return counted_columns(self.store.components, is_confirmed=bool(self.store.is_confirmed))

    def _open(self, seed: int, components: list[str] | None) -> Fingerprint:
        origin = self._portfolio.origin
        stem = origin.path.stem if origin.path else "portfolio"
        path = self._folder / (self._spec.store or f"{stem}.evaluations.sqlite")
        identity = {"model": self._spec.identity(), "copula": asdict(self._portfolio.copula), "seed": seed}
        if components is not None:
            identity["components"] = components
        return Fingerprint(self._files, path, identity, is_carried=bool(self._spec.python))

    def supplier(self, workers: Workers, report: Callable[[int], None]) -> Calls | Exchange:
        spec = self._spec
        reader = partial(read_results, spec.decimal, tuple(spec.components))
        if spec.exchange is not None:
            return Exchange(self._folder / spec.exchange, reader)
        if spec.command:
            self._files.discard_bytecode()
            command = Command(tuple(spec.command), self._files.folder, spec.timeout, spec.retries, reader)
            return Calls(command, workers, self.fingerprint, spec.batch_size, None, report)  # It has its own timeout.
        function = PythonFunction(self._files.sources(spec.script), spec.function, self._listed)
        return Calls(function, workers, self.fingerprint, spec.batch_size, spec.timeout, report)

    def refuse_copies(self) -> None:
        """Raises where a column of the results may as well be a copy of a factor as a part of the loss."""
        if self._spec.python or self.store.is_confirmed is not False or self._checked >= CHECKED_EVALUATIONS:
            return
        stored = self._first_evaluations()
        if stored is None or len(stored[0].ids) == self._checked:
            return
        self._checked = len(stored[0].ids)
        if ambiguous := [copy for copy in find_copies(*stored) if copy.is_ambiguous]:
            copied = {copy.component for copy in ambiguous}
            others = ", ".join(f'"{name}"' for name in self.store.components if name not in copied)
            message = (
                f"in the results, {'; '.join(map(str, ambiguous))}. Such a column may be a mere copy or a part of the "
                f"loss. List the columns that add up to the loss, as in components: [{others}] if it is a copy, or "
                "add a column 'loss' to the results"
            )
            raise InputError(self._portfolio.document.fault(("model",), message))

    def warnings(self) -> list[Diagnostic]:
        """Returns warnings of columns that were left out of the loss, or counted though they may copy factors."""
        warnings = list(self.fingerprint.warnings)
        if self.store.is_confirmed or self._spec.components:
            return warnings
        components, factors = self.store.components, self._spec.factors
        if left_out := left_out_warnings(components, self.counted()):
            return [*warnings, *left_out]
        if self._spec.python:  # A function's columns keep their names, and it may well return a factor as a loss.
            suspects = [copy.component for copy in self._copies() if copy.component == copy.factor or not copy.factor]
        else:
            named = [name for name in components if any(name == f or is_garbled_name(name, f) for f in factors)]
            suspects = [*(named if len(named) < len(components) else ()), *(copy.component for copy in self._copies())]
        if suspects:
            text = (
                f"Columns with the names or values of factors are counted as parts of the loss: "
                f"{', '.join(dict.fromkeys(suspects))}. List the true parts under model.components, or add a column "
                "'loss'."
            )
            warnings.append(Diagnostic("factors_counted_as_loss", text, "model.components"))
        return warnings

    def _first_evaluations(self) -> tuple[Batch, Answer] | None:
        return self.store.first_evaluations(list(self._spec.factors), CHECKED_EVALUATIONS)

    def _copies(self) -> list[Copy]:
        stored = self._first_evaluations()
        return find_copies(*stored) if stored else []

    def _has_stored_inputs(self) -> bool:
        """Returns whether an earlier release stored as losses what are now known to be copies of the factors."""
        if self._spec.python:
            stored = self._first_evaluations()
            return (
                stored is not None and without_repeated_inputs(stored[1], stored[0]).components != stored[1].components
            )
        return any(copy.factor and is_garbled_name(copy.component, copy.factor) for copy in self._copies())
