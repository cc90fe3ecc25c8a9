"""A run's fingerprint: the hashes under which evaluations are stored, which must be those of the files that ran.

Two things show only once a model runs, and are noted in the store for next time: modules that it imports in ways that
cannot be read from its text, and files among its command's arguments that it writes.
"""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from solvcap.diagnostics import Diagnostic
from solvcap.errors import RunError
from solvcap.external.answers import Answer, Batch
from solvcap.external.model_files import UNREADABLE, ModelFiles, sha256
from solvcap.external.store import IMPORTED, WRITTEN, Store, runs_with_notes

Stamp = tuple[int, int, int] | None


class Fingerprint:
    def __init__(self, files: ModelFiles, store_path: Path, identity: Mapping[str, Any], *, is_carried: bool) -> None:
        """`identity` lacks only the files. `is_carried` says that Python files run from the text that was hashed."""
        self._files = files
        self._watched = {name: files.folder / name for name in files.arguments}
        self._watched |= files.paths | {files.name_of(path): path for path in files.further}
        if is_carried:
            self._watched = {name: path for name, path in self._watched.items() if path not in files.texts}
        self._stamps = {name: _stamp(path) for name, path in self._watched.items()}
        self._hashes = files.hashes()
        self.store = self._open(store_path, identity)
        further = {files.name_of(path): files.hash_of(path) for path in files.further}
        self._hashes = further | self.store.notes(IMPORTED) | self._hashes
        self.store.note(IMPORTED, further)
        self._written = set(self.store.notes(WRITTEN))
        self.warnings = [
            Diagnostic(
                "model_output_edited",
                f"{name} has changed since the command last wrote it, and stored evaluations were used all the same. "
                "If the model also reads it, list it under model.depends.",
                "model.depends",
            )
            for name, left in self.store.notes(WRITTEN).items()
            if left and sha256(files.folder / name) not in (left, UNREADABLE)
        ]

    @property
    def hashes(self) -> dict[str, str]:
        outputs = self._written & self._files.arguments
        return {name.removeprefix("./"): digest for name, digest in sorted(self._hashes.items()) if name not in outputs}

    def _open(self, path: Path, identity: Mapping[str, Any]) -> Store:
        """Returns the stored run of these files, leaving aside those that its command wrote."""
        while True:
            wanted = json.loads(json.dumps({**identity, "files": self._hashes}))
            for earlier, written in runs_with_notes(path, WRITTEN):
                if written <= self._files.arguments and _without(earlier, written) == _without(wanted, written):
                    wanted = earlier
                    break
            store = Store(path, wanted)
            imported = {name: then for name, then in store.notes(IMPORTED).items() if name not in self._hashes}
            now = {name: sha256(self._files.folder / name) for name in imported}
            if now == imported:
                return store
            self._hashes |= now

    def check(self, batch: Batch, answer: Answer, run_again: Callable[[Batch], object]) -> None:
        """Raises unless a batch that has just finished ran the files that were hashed."""
        self._check_imports(answer.imports)
        self._note_new_files()
        edited = self._changed()
        # What the model writes changes again when it runs again, and what a person saved does not.
        for trial in (batch.part(slice(1)), batch):
            if edited and not any(map(self._files.is_code, edited)):
                run_again(trial)
                self._note_written([name for name in edited if _stamp(self._watched[name]) != self._stamps[name]])
                edited = [name for name in edited if name not in self._written]
        if edited:
            raise RunError(
                f"{', '.join(name.removeprefix('./') for name in edited)} changed during the run, so the figures would "
                "mix two models. Run again, and leave the model's files as they are until it ends. If the command "
                "itself writes such a file, delete it first."
            )

    def _check_imports(self, imports: Mapping[str, str]) -> None:
        for path, digest in imports.items():
            if not os.path.isfile(path):  # It was made for the moment, or on the worker alone.
                continue
            name = self._files.name_of(Path(path))
            if name not in self._hashes:
                self._hashes[name] = digest
                self.store.note(IMPORTED, {name: digest})
            elif self._hashes[name] != digest:
                raise RunError(
                    f"{path} was changed during the run, or differs between the workers' machines. Run again once it "
                    "is the same everywhere."
                )

    def finish(self) -> None:
        """Notes how the command left its outputs, so that an edit of one can be told from that."""
        self._note_new_files()
        outputs = self._written & self._files.arguments
        self.store.update_notes(WRITTEN, {name: sha256(self._files.folder / name) for name in outputs})

    def _note_new_files(self) -> None:
        absent = self._files.arguments - self._hashes.keys() - self._written
        self._note_written([name for name in absent if os.path.isfile(self._watched[name])])

    def _note_written(self, names: list[str]) -> None:
        self._written.update(names)
        self.store.note(WRITTEN, {name: "" for name in names if name in self._files.arguments})

    def _changed(self) -> list[str]:
        changed = []
        for name, path in self._watched.items():
            if name in self._hashes and name not in self._written and (stamp := _stamp(path)) != self._stamps[name]:
                self._stamps[name] = stamp
                if sha256(path) != self._hashes[name]:
                    changed.append(name)
        return changed


def _stamp(path: Path) -> Stamp:
    """Returns the times and the size, which show cheaply that a file has not been touched."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def _without(identity: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {**identity, "files": {name: digest for name, digest in identity["files"].items() if name not in names}}
