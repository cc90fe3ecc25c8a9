"""Running a Python model from the very text that was hashed, whatever is on the disk or in __pycache__ by then.

`install` changes how its process imports, so it is only for a process that serves one model.
"""

import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import Any

MODULE = "solvcap_model"


@dataclass(frozen=True)
class Sources:
    script: str
    texts: Mapping[str, bytes]  # by absolute path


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
        self.further: dict[str, str] = {}  # the hashes of the user's other modules that were imported, by path
        libraries = [
            sysconfig.get_path("stdlib"),
            site.getusersitepackages(),
            os.path.dirname(os.path.dirname(__file__)),
        ]
        self._libraries = [Path(folder) for folder in libraries]

    def compiled(self, path: str) -> CodeType | None:
        """None for an installed library, which is imported as usual."""
        text = self._sources.texts.get(path)
        if text is None:
            if self._is_library(Path(path)):
                return None
            text = Path(path).read_bytes()
            self.further[path] = hashlib.sha256(text).hexdigest()
        return compile(text, path, "exec", dont_inherit=True)

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        """The model itself, and those of its modules that this machine does not have."""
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
