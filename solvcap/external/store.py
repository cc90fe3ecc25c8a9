"""Paid evaluations and finished samples in a SQLite file. docs/own-model.md describes its format."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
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
    "evaluations (run INTEGER, id INTEGER, factors BLOB, losses BLOB NOT NULL, "
    "PRIMARY KEY (run, id, factors)) WITHOUT ROWID",
    "samples (run INTEGER, plan TEXT, details TEXT NOT NULL, losses BLOB NOT NULL, weights BLOB NOT NULL, "
    "PRIMARY KEY (run, plan))",
)
# Stores from before these tables were added get them when they are opened, and stay readable by what wrote them.
LATER_TABLES = (
    "notes (run INTEGER, kind TEXT, name TEXT, value TEXT NOT NULL, PRIMARY KEY (run, kind, name))",
    "scores (run INTEGER, sample TEXT, scores BLOB NOT NULL, PRIMARY KEY (run, sample))",
)
IMPORTED, WRITTEN, RESULTS = "imported", "written", "results"  # the kinds of note on the model
ORIGIN, BEGUN, FINISHED = "origin", "begun", "finished"  # and on its runs


class TooLarge(RunError):
    """More than SQLite holds in one row."""


def _blob(values: Array) -> bytes:
    return np.asarray(values, NUMBER).tobytes()


def _digest(losses: Array, weights: Array) -> str:
    return hashlib.sha256(_blob(losses) + _blob(weights)).hexdigest()


class Store:
    """What is stored for one identity: a model, its factors and a seed. Every write is one transaction."""

    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        self.path, self.identity = path, json.dumps(identity, sort_keys=True)
        with _transaction(self.path) as database:
            _check_format(database, path)
            database.execute("INSERT OR IGNORE INTO runs (identity) VALUES (?)", (self.identity,))
            [self._run] = database.execute("SELECT run FROM runs WHERE identity = ?", (self.identity,)).fetchone()

    @property
    def components(self) -> tuple[str, ...]:
        with _transaction(self.path) as database:
            return self._components(database)

    def lookup(self, batch: Batch) -> list[Array | None]:
        """Each scenario's stored losses. Factors match to nine digits, as another machine may round the last ones."""
        found: list[Array | None] = [None] * len(batch.ids)
        query = "SELECT id, factors, losses FROM evaluations WHERE run = ? AND id BETWEEN ? AND ?"
        with _transaction(self.path) as database:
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
        with _transaction(self.path) as database:
            if answer.total is not None and self._components(database) == ("loss",):  # begun without components
                answer = Answer(("loss",), answer.total[:, None], is_confirmed=True)
            if replace and sorted(self._components(database)) != sorted(answer.components):
                self._forget_if_only(database, batch)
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
            note = (self._run, RESULTS, "confirmed", json.dumps(answer.is_confirmed))
            database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?, ?, ?)", note)

    def rows_under(self, scenario: int | None) -> int:
        """How many evaluations have this id, or any. Each plan numbers its scenarios from 1."""
        query = "SELECT count(*) FROM evaluations WHERE run = ?1 AND (?2 IS NULL OR id = ?2)"
        with _transaction(self.path) as database:
            return database.execute(query, (self._run, scenario)).fetchone()[0]

    def first_evaluations(self, names: Sequence[str], count: int) -> tuple[Batch, Answer] | None:
        return self._evaluations(names, "ORDER BY id LIMIT ?", count)

    def evaluations_between(self, names: Sequence[str], first: int, last: int) -> tuple[Batch, Answer] | None:
        return self._evaluations(names, "AND id BETWEEN ? AND ? ORDER BY id", first, last)

    def _evaluations(self, names: Sequence[str], clause: str, *numbers: int) -> tuple[Batch, Answer] | None:
        query = f"SELECT id, factors, losses FROM evaluations WHERE run = ? {clause}"
        with _transaction(self.path) as database:
            rows = database.execute(query, (self._run, *numbers)).fetchall()
            components = self._components(database)
        if not rows:
            return None
        ids, *blobs = zip(*rows, strict=True)
        factors, losses = (np.frombuffer(b"".join(column), NUMBER).reshape(len(rows), -1) for column in blobs)
        return Batch(np.array(ids), names, factors), Answer(components, losses)

    @property
    def is_confirmed(self) -> bool | None:
        """As the last answer was; None in a store from before that was noted."""
        return json.loads(self.notes(RESULTS).get("confirmed", "null"))

    def notes(self, kind: str) -> dict[str, str]:
        with _transaction(self.path) as database:
            return dict(database.execute("SELECT name, value FROM notes WHERE run = ? AND kind = ?", (self._run, kind)))

    def note(self, kind: str, values: Mapping[str, str], *, replace: bool = False) -> None:
        """Unless `replace` is set, the first value of a name stays."""
        if values:
            with _transaction(self.path) as database:
                rows = [(self._run, kind, name, value) for name, value in values.items()]
                database.executemany(
                    f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO notes VALUES (?, ?, ?, ?)", rows
                )

    def update_notes(self, kind: str, values: Mapping[str, str]) -> None:
        """In every run that has them."""
        if values:
            with _transaction(self.path) as database:
                rows = [(value, kind, name) for name, value in values.items()]
                database.executemany("UPDATE notes SET value = ? WHERE kind = ? AND name = ?", rows)

    def finished(self, plan: Mapping[str, Any]) -> tuple[Array, Array, dict[str, Any]] | None:
        """The losses, weights and details of a finished run of this plan."""
        query = "SELECT losses, weights, details FROM samples WHERE run = ? AND plan = ?"
        with _transaction(self.path) as database:
            row = database.execute(query, (self._run, json.dumps(plan, sort_keys=True))).fetchone()
        if row is None:
            return None
        weights = np.frombuffer(row[1], NUMBER)
        return np.asfortranarray(np.frombuffer(row[0], NUMBER).reshape(len(weights), -1)), weights, json.loads(row[2])

    def finish(self, plan: Mapping[str, Any], losses: Array, weights: Array, details: Mapping[str, Any]) -> None:
        """A sample too large for a row is left out: the next run rebuilds it from the evaluations."""
        row = (self._run, json.dumps(plan, sort_keys=True), json.dumps(details), _blob(losses), _blob(weights))
        with suppress(TooLarge), _transaction(self.path) as database:
            database.execute("INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?, ?)", row)

    def finished_plans(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each finished run's plan and details."""
        with _transaction(self.path) as database:
            rows = database.execute("SELECT plan, details FROM samples WHERE run = ?", (self._run,)).fetchall()
        return [(json.loads(plan), json.loads(details)) for plan, details in rows]

    def scores(self, losses: Array, weights: Array) -> Array | None:
        """The independent normal scores behind a finished sample, if they were kept."""
        query = "SELECT scores FROM scores WHERE run = ? AND sample = ?"
        with _transaction(self.path) as database:
            row = database.execute(query, (self._run, _digest(losses, weights))).fetchone()
        return np.frombuffer(row[0], NUMBER).reshape(len(weights), -1) if row else None

    def keep_scores(self, losses: Array, weights: Array, scores: Array) -> None:
        row = (self._run, _digest(losses, weights), _blob(scores))
        with suppress(TooLarge), _transaction(self.path) as database:
            database.execute("INSERT OR REPLACE INTO scores VALUES (?, ?, ?)", row)

    def _forget_if_only(self, database: sqlite3.Connection, batch: Batch) -> None:
        """While a run holds only its first round, a corrected answer may have other components."""
        [count] = database.execute("SELECT count(*) FROM evaluations WHERE run = ?", (self._run,)).fetchone()
        if batch.ids[0] == 1 and count == len(batch.ids):
            database.execute("DELETE FROM evaluations WHERE run = ?", (self._run,))
            database.execute("DELETE FROM samples WHERE run = ?", (self._run,))
            database.execute("UPDATE runs SET components = NULL WHERE run = ?", (self._run,))

    def _components(self, database: sqlite3.Connection) -> tuple[str, ...]:
        [listed] = database.execute("SELECT components FROM runs WHERE run = ?", (self._run,)).fetchone()
        return tuple(json.loads(listed or "[]"))


def runs_with_notes(path: Path, kind: str) -> list[tuple[dict[str, Any], set[str]]]:
    """The identity of each run that has notes of this kind, and their names."""
    query = "SELECT identity, name FROM runs JOIN notes USING (run) WHERE kind = ? ORDER BY run"
    names: dict[str, set[str]] = {}
    with _transaction(path) as database:
        _check_format(database, path)
        for identity, name in database.execute(query, (kind,)):
            names.setdefault(identity, set()).add(name)
    return [(json.loads(identity), found) for identity, found in names.items()]


def _check_format(database: sqlite3.Connection, path: Path) -> None:
    owner, version = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
    if not owner and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        for table in TABLES:
            database.execute(f"CREATE TABLE {table}")
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
    elif owner != APPLICATION_ID:
        raise InputError(Fault("is another program's database; name another file under model.store", file=str(path)))
    elif version != FORMAT:
        raise InputError(
            Fault(f"has format {version}, and this solvcap reads {FORMAT}; upgrade solvcap", file=str(path))
        )
    for table in LATER_TABLES:
        database.execute(f"CREATE TABLE IF NOT EXISTS {table}")


@contextmanager
def _transaction(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield database
            database.execute("COMMIT")
    except (sqlite3.DatabaseError, OverflowError) as error:
        raise _explained(error, path) from None


def _explained(error: Exception, path: Path) -> Exception:
    """Only a damaged store is to be moved away: any other still holds paid evaluations."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # less the extended part
    if isinstance(error, OverflowError) or code == sqlite3.SQLITE_TOOBIG:
        return TooLarge(
            f"The store {path} is sound, but cannot hold so large a row ({error}). Return fewer components."
        )
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL):
        fix = (
            "Close the program that has it open, such as a database browser, or let the other run end; then run again."
        )
        return RunError(f"The store {path} is locked by another program. {fix}")
    if code == sqlite3.SQLITE_FULL:
        fix = "Free some disk space, or move it to a larger disk and name it under model.store."
    elif code == sqlite3.SQLITE_IOERR:
        fix = (
            "Check its disk for free space, a quota or a limit on file size, or move it and name it under model.store."
        )
    elif isinstance(error, sqlite3.OperationalError):
        fix = "Check that its folder exists and that you may write there, or name another file under model.store."
    else:
        return InputError(Fault(f"is not a readable store ({error}); move it away to start afresh", file=str(path)))
    return RunError(f"The store {path} cannot be written ({error}). {fix}")
