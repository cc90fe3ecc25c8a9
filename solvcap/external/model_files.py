"""The files that make up a model, found and hashed without running anything."""

import ast
import contextlib
import glob
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from importlib.util import cache_from_source
from itertools import pairwise
from pathlib import Path

from solvcap.external.commands import find_program
from solvcap.external.python_model import Sources

UNREADABLE = "unreadable"
SCRIPT_SUFFIXES = (".py", ".r", ".jl", ".m", ".js", ".sh", ".bat", ".cmd", ".ps1", ".vbs", ".sas", ".jar", ".exe")


@dataclass
class ModelFiles:
    """A model's files at one moment. Python files are read once, so their hashes are those of `texts`."""

    folder: Path
    depends: Sequence[str]
    paths: dict[str, Path] = field(default_factory=dict)  # The keys are the names in a store's identity.
    further: set[Path] = field(default_factory=set)  # This code has no such name.
    arguments: set[str] = field(default_factory=set)  # These words of the command may name data to read or write.
    texts: dict[Path, bytes] = field(default_factory=dict)

    @classmethod
    def find(cls, folder: Path, script: str | None, command: Sequence[str], depends: Sequence[str]) -> "ModelFiles":
        """Returns the code, and every file but logs that the command or `depends` names."""
        files = cls(folder.absolute(), depends)
        words = [part for word in command for part in (word, word.partition("=")[2]) if not part.endswith(".log")]
        for name in (script or "", *words, *depends):
            if os.path.isfile(files.folder / name):
                files.paths[name] = files.folder / name
        if command and (program := shutil.which(find_program(command[0], files.folder))):
            files.paths.setdefault(command[0], Path(program).absolute())
            files.further.add(Path(program).absolute())
        files.arguments = {word for word in words if word and not _is_script(word)} - {*command[:1], *depends}
        files._add_imports(command)
        files.further -= set(files.paths.values())
        return files

    def _add_imports(self, command: Sequence[str]) -> None:
        for script in [path for path in self.paths.values() if path.suffix == ".py"]:
            modules = _imported([script], script.parent, self._text)
            self.further |= modules  # Those of two folders may share a name.
            self.paths |= {path.relative_to(script.parent).as_posix(): path for path in modules - {script}}
        for flag, name in pairwise(command):
            if flag == "-m" and name.partition(".")[0].isidentifier():
                self.further |= _imported(_module_files(self.folder, name), self.folder, self._text)

    def _text(self, path: Path) -> bytes:
        if path not in self.texts:
            self.texts[path] = path.read_bytes()
        return self.texts[path]

    def is_code(self, name: str) -> bool:
        return name not in self.arguments and (_is_script(name) or name not in self.depends)

    def hash_of(self, path: Path) -> str:
        return hashlib.sha256(self.texts[path]).hexdigest() if path in self.texts else sha256(path)

    def hashes(self) -> dict[str, str]:
        return {name: self.hash_of(path) for name, path in sorted(self.paths.items())}

    def name_of(self, path: Path) -> str:
        """Returns the path relative to the folder where it can be, so that a store may move with its model."""
        try:
            return "./" + Path(os.path.relpath(path, self.folder)).as_posix()
        except ValueError:  # It is on another drive.
            return path.as_posix()

    def sources(self, script: str) -> Sources:
        self._text(self.folder / script)
        texts = {os.path.abspath(path): text for path, text in self.texts.items()}
        return Sources(os.path.abspath(self.folder / script), texts)

    def discard_bytecode(self) -> None:
        """Deletes cached modules, which Python takes for current if a source of the same size was saved that second."""
        for path in self.texts:
            folders = {path.parent / "__pycache__", Path(cache_from_source(path)).parent}
            for cached in (file for folder in folders for file in folder.glob(f"{glob.escape(path.stem)}.*.pyc")):
                with contextlib.suppress(OSError):
                    cached.unlink()


def sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return UNREADABLE


def _is_script(word: str) -> bool:
    return word.lower().endswith(SCRIPT_SUFFIXES)


def _imported(scripts: Iterable[Path], folder: Path, read: Callable[[Path], bytes]) -> set[Path]:
    """Returns the scripts, and the modules in the folder that they import at any depth."""
    found, waiting = set(), list(scripts)
    while waiting:
        if (path := waiting.pop()) in found:
            continue
        found.add(path)
        try:
            nodes = list(ast.walk(ast.parse(read(path))))
        except (SyntaxError, ValueError, OSError):
            continue
        names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
        names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module}
        waiting += [file for name in names for file in _module_files(folder, name)]
    return found


def _module_files(folder: Path, name: str) -> list[Path]:
    """Returns the file of a module, or all those of its package."""
    top = folder / name.partition(".")[0]
    return [file for file in (top.with_suffix(".py"), *top.glob("**/*.py")) if file.is_file()]
