"""Paid evaluations and finished samples in a SQLite file. docs/own-model.md describes its format."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import Fault, InputError, RunError
from solvcap.external.answers import Answer, Batch

FORMAT = 1
APPLICATION_ID = 0x536F6C76  # "Solv"
BUSY_SECONDS = 120
NUMBER = "<f8"
TABLES = (
    "runs (run INTEGER PRIMARY KEY, identity TEXT NOT NULL UNIQUE, components TEXT)",
    "evaluations (run INTEGER, id INTEGER, factors BLOB, losses BLOB NOT NULL, PRIMARY "
    "KEY (run, id, factors)) WITHOUT ROWID",
    "samples (run INTEGER, plan TEXT, details TEXT NOT NULL, losses BLOB NOT NULL, weights "
    "BLOB NOT NULL, PRIMARY KEY (run, plan))",
)


def _blob(values: Array) -> bytes:
    return np.asarray(values, NUMBER).tobytes()


class Store:
    """What is stored for one identity: a model, its factors and a seed. Every write is one transaction."""

    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        self.path, self.identity = path, json.dumps(identity, sort_keys=True)
        with self._transaction() as database:
            self._check_format(database)
            database.execute("INSERT OR IGNORE INTO runs (identity) VALUES (?)", (self.identity,))
            [self._run] = database.execute("SELECT run FROM runs WHERE identity = ?", (self.identity,)).fetchone()

    @property
    def components(self) -> tuple[str, ...]:
        with self._transaction() as database:
            return self._components(database)

    def lookup(self, batch: Batch) -> list[Array | None]:
        """Each scenario's stored losses. Factors match to nine digits, as another machine may round the last ones."""
        found: list[Array | None] = [None] * len(batch.ids)
        query = "SELECT id, factors, losses FROM evaluations WHERE run = ? AND id BETWEEN ? AND ?"
        with self._transaction() as database:
            rows = database.execute(query, (self._run, int(batch.ids[0]), int(batch.ids[-1]))).fetchall()
        if rows:
            ids, factors, losses = zip(*rows, strict=True)
            positions = np.searchsorted(batch.ids, ids)
            stored, wanted = np.frombuffer(b"".join(factors), NUMBER).reshape(len(rows), -1), batch.values[positions]
            same = np.abs(stored - wanted) <= 1e-9 * np.abs(wanted) + 1e-12 * np.median(np.abs(batch.values), axis=0)
            for row in np.flatnonzero(same.all(axis=1)):
                found[positions[row]] = np.frombuffer(losses[row], NUMBER)
        return found

    def save(self, batch: Batch, answer: Answer, *, replace: bool = False) -> None:
        """Unless `replace` is set the first answer stays, so two runs at once go on from the same numbers."""
        with self._transaction() as database:
            components = self._components(database) or answer.components
            if sorted(components) != sorted(answer.components):
                now, before = ", ".join(answer.components), ", ".join(components)
                raise RunError(
                    f"The model returned {now} for {batch.describe()}, but {before} before. Return the same components."
                )
            losses = answer.losses[:, [answer.components.index(name) for name in components]]
            rows = zip(batch.ids.tolist(), map(_blob, batch.values), map(_blob, losses), strict=True)
            database.execute("UPDATE runs SET components = ? WHERE run = ?", (json.dumps(components), self._run))
            statement = f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO evaluations VALUES (?, ?, ?, ?)"
            database.executemany(statement, ((self._run, *row) for row in rows))

    def finished(self, plan: Mapping[str, Any]) -> tuple[Array, Array, dict[str, Any]] | None:
        """The losses, weights and details of a finished run of this plan."""
        query = "SELECT losses, weights, details FROM samples WHERE run = ? AND plan = ?"
        with self._transaction() as database:
            row = database.execute(query, (self._run, json.dumps(plan, sort_keys=True))).fetchone()
        if row is None:
            return None
        weights = np.frombuffer(row[1], NUMBER)
        return np.asfortranarray(np.frombuffer(row[0], NUMBER).reshape(len(weights), -1)), weights, json.loads(row[2])

    def finish(self, plan: Mapping[str, Any], losses: Array, weights: Array, details: Mapping[str, Any]) -> None:
        row = (self._run, json.dumps(plan, sort_keys=True), json.dumps(details), _blob(losses), _blob(weights))
        with self._transaction() as database:
            database.execute("INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?, ?)", row)

    def _components(self, database: sqlite3.Connection) -> tuple[str, ...]:
        [listed] = database.execute("SELECT components FROM runs WHERE run = ?", (self._run,)).fetchone()
        return tuple(json.loads(listed or "[]"))

    def _check_format(self, database: sqlite3.Connection) -> None:
        owner, version = (
            database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
        )
        if not owner and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            for statement in (
                *(f"CREATE TABLE {table}" for table in TABLES),
                f"PRAGMA application_id = {APPLICATION_ID}",
                f"PRAGMA user_version = {FORMAT}",
            ):
                database.execute(statement)
        elif owner != APPLICATION_ID:
            raise InputError(
                Fault("is another program's database; name another file under model.store", file=str(self.path))
            )
        elif version != FORMAT:
            raise InputError(
                Fault(f"has format {version}, and this solvcap reads {FORMAT}; upgrade solvcap", file=str(self.path))
            )

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=BUSY_SECONDS, isolation_level=None)) as database:
                database.execute("BEGIN IMMEDIATE")
                yield database
                database.execute("COMMIT")
        except sqlite3.OperationalError as error:
            fix = "Free some disk space, or name a writable file under model.store."
            raise RunError(f"The store {self.path} cannot be written ({error}). {fix}") from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                Fault(f"is not a readable store ({error}); move it away to start afresh", file=str(self.path))
            ) from None
