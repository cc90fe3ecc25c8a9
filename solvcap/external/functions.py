"""The user's Python function, as a callable from a batch to an answer. It can be pickled."""

import contextlib
import importlib
import os
import sys
from dataclasses import dataclass, replace
from typing import Any

from solvcap.errors import RunError
from solvcap.external.answers import Answer, Batch, call_function, without_total
from solvcap.external.echoes import without_echoes
from solvcap.external.sources import MODULE, Sources, install


@dataclass(frozen=True)
class PythonFunction:
    """It carries its sources, so every worker runs the version that the store was keyed by. Call it only in a host."""

    sources: Sources
    name: str
    components: tuple[str, ...] = ()

    def __call__(self, batch: Batch) -> Answer:
        import pandas as pd

        importer = install(self.sources)
        function = self._load()

        def evaluate(part: Batch) -> Any:
            return _in_order(function(pd.DataFrame(part.values.copy(), columns=list(part.names))))

        answer = call_function(evaluate, batch)
        answer = answer.only(self.components) if self.components else without_echoes(without_total(answer), batch)
        return replace(answer, imports=dict(importer.further))

    def _load(self) -> Any:
        folder, file = os.path.split(self.sources.script)
        with contextlib.suppress(OSError):  # a remote worker may not have the folder
            if MODULE not in sys.modules:
                os.chdir(folder)
        try:
            module = importlib.import_module(MODULE)
        except (Exception, SystemExit) as error:
            raise RunError(f"{file} could not be imported: {type(error).__name__}: {error}") from error
        if not callable(function := getattr(module, self.name, None)):
            raise RunError(f"{file} has no function '{self.name}'. Correct the name under model.python.")
        return function


def _in_order(output: Any) -> Any:
    """A Series or DataFrame that the model sorted or grouped, back in the order of the scenarios."""
    index = getattr(output, "index", None)
    is_shuffled = hasattr(output, "sort_index") and index is not None and set(index) == set(range(len(index)))
    return output.sort_index() if is_shuffled else output
