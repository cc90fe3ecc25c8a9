"""From a portfolio's `model` to its store, and to what supplies its answers."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from solvcap.errors import InputError
from solvcap.external.answers import Answer, Batch
from solvcap.external.commands import Command
from solvcap.external.echoes import Copy, find_copies, is_garbled_name, without_echoes
from solvcap.external.exchange import Exchange
from solvcap.external.fingerprint import Fingerprint
from solvcap.external.functions import PythonFunction
from solvcap.external.store import Store
from solvcap.external.stored_model import Calls, Supplier
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.results_files import read_results
from solvcap.workers import Workers

CHECKED_EVALUATIONS = 5000  # searched for copies of the factors


class Connection:
    def __init__(self, portfolio: Portfolio, seed: int) -> None:
        assert portfolio.spec.model
        self._portfolio, self._spec, self._folder = portfolio, portfolio.spec.model, portfolio.origin.folder
        if missing := list(self._spec.missing_files(self._folder)):  # since it was loaded
            raise InputError(*(portfolio.document.fault(("model", *place), message) for place, message in missing))
        self._checked = 0  # evaluations
        self._files = self._spec.files(self._folder)
        self.fingerprint = self._open(seed, self._spec.components or None)
        if self.store.is_confirmed is None and self._has_stored_echoes():
            self.fingerprint = self._open(seed, [])  # a run of its own, beside the wrong one

    @property
    def store(self) -> Store:
        return self.fingerprint.store

    def _open(self, seed: int, components: list[str] | None) -> Fingerprint:
        origin = self._portfolio.origin
        stem = origin.path.stem if origin.path else "portfolio"
        path = self._folder / (self._spec.store or f"{stem}.evaluations.sqlite")
        identity = {"model": self._spec.identity(), "copula": asdict(self._portfolio.copula), "seed": seed}
        if components is not None:
            identity["components"] = components
        return Fingerprint(self._files, path, identity, is_carried=bool(self._spec.python))

    def supplier(self, workers: Workers, report: Callable[[int], None]) -> Supplier:
        spec = self._spec
        reader = partial(read_results, spec.decimal, tuple(spec.components))
        if spec.exchange is not None:
            return Exchange(self._folder / spec.exchange, reader)
        if spec.command:
            self._files.discard_bytecode()
            command = Command(tuple(spec.command), self._files.folder, spec.timeout, spec.retries, reader)
            return Calls(command, workers, self.fingerprint, spec.batch_size, None, report)  # it keeps its own limit
        function = PythonFunction(self._files.sources(spec.script), spec.function, tuple(spec.components))
        return Calls(function, workers, self.fingerprint, spec.batch_size, spec.timeout, report)

    def refuse_copies(self) -> None:
        """Stop where a column of the results may as well be a copy of a factor as a part of the loss."""
        if self._spec.python or self.store.is_confirmed is not False or self._checked >= CHECKED_EVALUATIONS:
            return
        stored = self._first_evaluations()
        if stored is None or len(stored[0].ids) == self._checked:
            return
        self._checked = len(stored[0].ids)
        if doubtful := [copy for copy in find_copies(*stored) if copy.is_doubtful]:
            copied = {copy.component for copy in doubtful}
            others = ", ".join(f'"{name}"' for name in self.store.components if name not in copied)
            message = (
                f"in the results, {'; '.join(map(str, doubtful))}. Such a column may be a mere copy or a part of the "
                f"loss. List the columns that add up to the loss, as in components: [{others}] if it is a copy, or "
                "add a column 'loss' to the results"
            )
            raise InputError(self._portfolio.document.fault(("model",), message))

    def warnings(self) -> list[str]:
        """Of what was counted in the loss, though it may be a copy of a factor."""
        warnings = list(self.fingerprint.warnings)
        if self.store.is_confirmed:
            return warnings
        components, factors = self.store.components, self._spec.factors
        if self._spec.python:  # a function's columns keep their names, and it may well return a factor as a loss
            suspects = [copy.component for copy in self._copies() if copy.component == copy.factor or not copy.factor]
        else:
            named = [name for name in components if any(name == f or is_garbled_name(name, f) for f in factors)]
            suspects = [*(named if len(named) < len(components) else ()), *(copy.component for copy in self._copies())]
        if suspects:
            warnings.append(
                f"Columns with the names or values of factors are counted as parts of the loss: "
                f"{', '.join(dict.fromkeys(suspects))}. List the true parts under model.components, or add a column "
                "'loss'."
            )
        return warnings

    def _first_evaluations(self) -> tuple[Batch, Answer] | None:
        return self.store.first_evaluations(list(self._spec.factors), CHECKED_EVALUATIONS)

    def _copies(self) -> list[Copy]:
        stored = self._first_evaluations()
        return find_copies(*stored) if stored else []

    def _has_stored_echoes(self) -> bool:
        """Whether an earlier version stored as losses what are now known for copies of the factors."""
        if self._spec.python:
            stored = self._first_evaluations()
            return stored is not None and without_echoes(stored[1], stored[0]).components != stored[1].components
        return any(copy.factor and is_garbled_name(copy.component, copy.factor) for copy in self._copies())
