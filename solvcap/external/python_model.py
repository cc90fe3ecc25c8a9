"""The user's Python model, which runs from the very text that was hashed, whatever is on the disk by then.

`install` changes how its process imports, so it is only for a process that serves one model.
"""

import contextlib
import hashlib
import importlib
import os
import site
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import Any

from solvcap.errors import RunError
from solvcap.external.answers import Answer, Batch, call_function, without_total
from solvcap.external.repeated_inputs import without_repeated_inputs

MODULE = "solvcap_model"


@dataclass(frozen=True)
class Sources:
    script: str
    texts: Mapping[str, bytes]  # The keys are absolute paths.


def install(sources: Sources) -> "Importer":
    for finder in sys.meta_path:
        if isinstance(finder, Importer):
            return finder
    importer = Importer(sources)
    usual = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        return importer.compiled(os.path.abspath(loader.path)) or usual(loader, name)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
    sys.meta_path.append(importer)
    sys.path.insert(0, _Folder(sources))
    return importer


class Importer:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self.further: dict[str, str] = {}  # These are the hashes of the user's other imported modules, by path.
        package = os.path.dirname(os.path.dirname(__file__))
        self._libraries = [
            Path(folder) for folder in (sysconfig.get_path("stdlib"), site.getusersitepackages(), package)
        ]

    def compiled(self, path: str) -> CodeType | None:
        """Returns a module's code, or None for an installed library, which is imported as usual."""
        text = self._sources.texts.get(path)
        if text is None:
            if self._is_library(Path(path)):
                return None
            text = Path(path).read_bytes()
            self.further[path] = hashlib.sha256(text).hexdigest()
        return compile(text, path, "exec", dont_inherit=True)

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        """Finds the model itself, and those of its modules that this machine does not have."""
        if name == MODULE:
            return spec_from_file_location(name, self._sources.script)
        for folder in path or [os.path.dirname(self._sources.script)]:
            stem = os.path.join(folder, name.rpartition(".")[2])
            for file in (os.path.join(stem, "__init__.py"), stem + ".py"):
                if file in self._sources.texts:
                    return spec_from_file_location(name, file)
            if any(file.startswith(stem + os.sep) for file in self._sources.texts):
                package = ModuleSpec(name, None, is_package=True)
                package.submodule_search_locations = [stem]
                return package
        return None

    def _is_library(self, path: Path) -> bool:
        is_installed = "site-packages" in path.parts or "dist-packages" in path.parts
        return is_installed or any(map(path.is_relative_to, self._libraries))


class _Folder(str):
    """The model's folder on sys.path.

    multiprocessing and joblib pickle sys.path for each process that they spawn, so this entry takes the sources along.
    """

    sources: Sources

    def __new__(cls, sources: Sources) -> "_Folder":
        folder = super().__new__(cls, os.path.dirname(sources.script))
        folder.sources = sources
        return folder

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, (self.sources,)


def _arrived(sources: Sources) -> _Folder:
    install(sources)
    return _Folder(sources)


@dataclass(frozen=True)
class PythonFunction:
    """The user's function with its sources, so that every worker runs the hashed version. Only a host may call it."""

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
        answer = (
            answer.only(self.components) if self.components else without_repeated_inputs(without_total(answer), batch)
        )
        return replace(answer, imports=dict(importer.further))

    def _load(self) -> Any:
        folder, file = os.path.split(self.sources.script)
        with contextlib.suppress(OSError):  # A remote worker may not have the folder.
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
    """Returns a Series or DataFrame that the model sorted or grouped, back in the order of the scenarios."""
    index = getattr(output, "index", None)
    is_shuffled = hasattr(output, "sort_index") and index is not None and set(index) == set(range(len(index)))
    return output.sort_index() if is_shuffled else output
