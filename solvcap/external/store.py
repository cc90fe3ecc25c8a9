"""Paid evaluations, the rounds that asked for them, and finished samples. docs/own-model.md describes the format."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import Fault, InputError, RunError
from solvcap.external.answers import Answer, Batch, is_total

NUMBER = "<f8"
# These are the kinds of note: the first three on the model, and the last on each plan's run.
IMPORTED, WRITTEN, RESULTS, CHECKPOINT = "imported", "written", "results", "course"
FORMAT = 1
APPLICATION_ID = 0x536F6C76  # This spells "Solv".
BUSY_SECONDS = 120
TABLES = (
    "runs (run INTEGER PRIMARY KEY, identity TEXT NOT NULL UNIQUE, components TEXT)",
    "evaluations (run INTEGER, id INTEGER, factors BLOB, losses BLOB NOT NULL, "
    "PRIMARY KEY (run, id, factors)) WITHOUT ROWID",
    "samples (run INTEGER, plan TEXT, details TEXT NOT NULL, losses BLOB NOT NULL, weights BLOB NOT NULL, "
    "PRIMARY KEY (run, plan))",
    # Stores of earlier releases get the tables below when they are opened, and stay readable by what wrote them.
    "notes (run INTEGER, kind TEXT, name TEXT, value TEXT NOT NULL, PRIMARY KEY (run, kind, name))",
    "scores (run INTEGER, sample TEXT, scores BLOB NOT NULL, PRIMARY KEY (run, sample))",
    "rounds (round INTEGER PRIMARY KEY, run INTEGER, plan TEXT, position INTEGER, details TEXT NOT NULL, "
    "UNIQUE (run, plan, position))",
    "scenarios (round INTEGER, row INTEGER, id INTEGER NOT NULL, factors BLOB NOT NULL, scores BLOB NOT NULL, "
    "weight REAL, is_asked INTEGER NOT NULL, PRIMARY KEY (round, row))",
)


@dataclass(frozen=True, eq=False)
class StoredRound:
    scenarios: Batch
    scores: Array
    weights: Array  # The first so many scenarios have one.
    is_asked: Array  # This is false where an earlier run had paid for the scenario.
    details: Mapping[str, Any]


def _blob(values: Array) -> bytes:
    return np.asarray(values, NUMBER).tobytes()


def _table(blobs: Sequence[bytes]) -> Array:
    return np.frombuffer(b"".join(blobs), NUMBER).reshape(len(blobs), -1)


def _digest(losses: Array, weights: Array) -> str:
    return hashlib.sha256(_blob(losses) + _blob(weights)).hexdigest()


class Store:
    """What is stored for one identity: a model, its factors and a seed. Every write is one transaction."""

    def __init__(self, path: Path, identity: Mapping[str, Any]) -> None:
        self.path, self.identity = path, json.dumps(identity, sort_keys=True)
        self._database: sqlite3.Connection | None = None
        with transaction(self.path) as database:
            check_format(database, path)
            database.execute("INSERT OR IGNORE INTO runs (identity) VALUES (?)", (self.identity,))
            [self._run] = database.execute("SELECT run FROM runs WHERE identity = ?", (self.identity,)).fetchone()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        """Yields the transaction that is under way, or else a new one."""
        outer = self._database
        with nullcontext(outer) if outer else transaction(self.path) as self._database:
            try:
                yield self._database
            finally:
                self._database = outer

    def _sql(self, statement: str, *values: Any) -> list[Any]:
        """Returns the rows of a statement whose first parameter is this store's run."""
        with self._transaction() as database:
            return database.execute(statement, (self._run, *values)).fetchall()

    @property
    def components(self) -> tuple[str, ...]:
        [[listed]] = self._sql("SELECT components FROM runs WHERE run = ?")
        return tuple(json.loads(listed or "[]"))

    @property
    def is_confirmed(self) -> bool | None:
        """True if the last answer's components were confirmed. It is None in a store from before that was noted."""
        return json.loads(self.notes(RESULTS).get("confirmed", "null"))

    def lookup(self, batch: Batch) -> list[Array | None]:
        """Returns each scenario's stored losses, or None where it has none."""
        query = "SELECT id, factors, losses FROM evaluations WHERE run = ? AND id BETWEEN ? AND ?"
        rows = self._sql(query, int(batch.ids.min()), int(batch.ids.max()))
        stored = {(number, factors): np.frombuffer(losses, NUMBER) for number, factors, losses in rows}
        return [stored.get(key) for key in zip(batch.ids.tolist(), map(_blob, batch.values), strict=True)]

    def save(self, batch: Batch, answer: Answer, *, replace: bool = False) -> None:
        """Stores an answer. Unless `replace` is set the first stays, so two runs at once use the same numbers."""
        with self._transaction() as database:
            answer = self._reconciled(batch, answer, replace=replace)
            components = self.components or answer.components
            if sorted(components) != sorted(answer.components):
                now, before = ", ".join(answer.components), ", ".join(components)
                raise RunError(
                    f"The model returned {now} for {batch.describe()}, but {before} before. Return the same components."
                )
            losses = answer.losses[:, [answer.components.index(name) for name in components]]
            rows = list(zip(batch.ids.tolist(), map(_blob, batch.values), map(_blob, losses), strict=True))
            corrected = "SELECT 1 FROM evaluations WHERE run = ? AND id = ? AND factors = ? AND losses != ?"
            if replace and any(self._sql(corrected, *row) for row in rows):
                self._forget_samples()
            self._set_components(components)
            statement = f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO evaluations VALUES (?, ?, ?, ?)"
            database.executemany(statement, ((self._run, *row) for row in rows))
            self.note(RESULTS, {"confirmed": json.dumps(answer.is_confirmed)}, replace=True)

    def _reconciled(self, batch: Batch, answer: Answer, *, replace: bool) -> Answer:
        """Returns the answer with the stored components, or changes those, where the two may rightly differ."""
        if answer.total is not None:
            # A results file's other columns may add up to its total at first, and then no longer.
            if answer.components == ("loss",) and self.is_confirmed and self.components != ("loss",):
                self._rewrite_losses(["loss"], np.sum)
                self._forget_samples()
            if self.components == ("loss",):
                answer = Answer(("loss",), answer.total[:, None], is_confirmed=True)
        # While a run holds only its first round, a corrected answer may have other components.
        is_corrected = replace and batch.ids[0] == 1 and sorted(self.components) != sorted(answer.components)
        if is_corrected and self._sql("SELECT count(*) FROM evaluations WHERE run = ?") == [(len(batch.ids),)]:
            self._sql("DELETE FROM evaluations WHERE run = ?")
            self._forget_samples()
            self._set_components(())
        # A function's total is left out of a batch in which the other columns add up to it. Once they have failed to
        # in any batch, every stored row gets its total back.
        stored = self.components
        differing = set(stored) ^ set(answer.components)
        if not stored or len(differing) != 1 or not is_total(total := differing.pop()):
            return answer
        if total in stored and answer.is_confirmed:
            return Answer((*answer.components, total), np.column_stack([answer.losses, answer.losses.sum(axis=1)]))
        if total not in stored and self.is_confirmed:
            self._rewrite_losses([*stored, total], lambda losses: np.append(losses, losses.sum()))
        return answer

    def _rewrite_losses(self, components: Sequence[str], rewrite: Callable[[Array], Any]) -> None:
        with self._transaction() as database:
            database.create_function("rewritten", 1, lambda losses: _blob(rewrite(np.frombuffer(losses, NUMBER))))
            self._sql("UPDATE evaluations SET losses = rewritten(losses) WHERE run = ?")
            self._set_components(components)

    def _set_components(self, components: Sequence[str]) -> None:
        self._sql("UPDATE runs SET components = ?2 WHERE run = ?1", json.dumps(components))

    def _forget_samples(self) -> None:
        """Drops every plan's sample, as any may hold old losses. Each is made again from its rounds when needed."""
        self._sql("DELETE FROM samples WHERE run = ?")

    def first_evaluations(self, names: Sequence[str], count: int) -> tuple[Batch, Answer] | None:
        return self._evaluations(names, "ORDER BY id LIMIT ?", count)

    def evaluations_between(self, names: Sequence[str], first: int, last: int) -> tuple[Batch, Answer] | None:
        """Returns the evaluations with these ids. Each plan numbers its scenarios from 1, so several may share one."""
        return self._evaluations(names, "AND id BETWEEN ? AND ? ORDER BY id", first, last)

    def loose_evaluations(self, names: Sequence[str]) -> tuple[Batch, Answer] | None:
        """Returns the evaluations that no stored round holds, from an earlier release or from an exchange folder."""
        in_rounds = "SELECT id, factors FROM scenarios JOIN rounds USING (round) WHERE run = ?1"
        loose = f"SELECT id, factors FROM evaluations WHERE run = ?1 EXCEPT {in_rounds}"
        return self._evaluations(names, f"AND (id, factors) IN ({loose}) ORDER BY id")

    @property
    def last_id(self) -> int:
        return self._sql("SELECT max(id) FROM evaluations WHERE run = ?")[0][0] or 0

    def _evaluations(self, names: Sequence[str], clause: str, *numbers: int) -> tuple[Batch, Answer] | None:
        with self._transaction():
            if not (rows := self._sql(f"SELECT id, factors, losses FROM evaluations WHERE run = ? {clause}", *numbers)):
                return None
            ids, factors, losses = zip(*rows, strict=True)
            return Batch(np.array(ids), names, _table(factors)), Answer(self.components, _table(losses))

    def rounds(self, plan: str, names: Sequence[str]) -> list[StoredRound]:
        heads = "SELECT round, details FROM rounds WHERE run = ? AND plan = ? ORDER BY position"
        query = "SELECT id, factors, scores, weight, is_asked FROM scenarios WHERE round = ? ORDER BY row"
        rounds = []
        with self._transaction() as database:
            for key, text in self._sql(heads, plan):
                ids, factors, scores, weights, is_asked = zip(*database.execute(query, (key,)), strict=True)
                scenarios = Batch(np.array(ids), names, _table(factors))
                given = np.array([weight for weight in weights if weight is not None])
                rounds.append(StoredRound(scenarios, _table(scores), given, np.array(is_asked, bool), json.loads(text)))
        return rounds

    def begin_run(self, plan: str, checkpoint: str, rounds: Sequence[StoredRound]) -> None:
        """Notes a plan's checkpoint and first rounds, unless another run has begun it meanwhile."""
        with self._transaction():
            if plan not in self.notes(CHECKPOINT):
                self.note(CHECKPOINT, {plan: checkpoint})
                for position, stored in enumerate(rounds):
                    self.add_round(plan, position, stored)

    def add_round(self, plan: str, position: int, new: StoredRound) -> StoredRound:
        """Returns the first round that was stored in this position, so that two runs at once ask for the same."""
        head, batch = (self._run, plan, position, json.dumps(new.details)), new.scenarios
        with self._transaction() as database:
            added = database.execute("INSERT OR IGNORE INTO rounds VALUES (NULL, ?, ?, ?, ?)", head)
            if not added.rowcount:
                return self.rounds(plan, batch.names)[position]
            blobs = map(_blob, batch.values), map(_blob, new.scores)
            columns = zip_longest(batch.ids.tolist(), *blobs, new.weights.tolist(), new.is_asked.tolist())
            rows = ((added.lastrowid, row, *values) for row, values in enumerate(columns))
            database.executemany("INSERT INTO scenarios VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        return new

    def forget_rounds(self, plan: str) -> None:
        """Drops a plan's rounds and its checkpoint. Their evaluations stay."""
        rounds = "FROM rounds WHERE run = ? AND plan = ?"
        with self._transaction():
            self._sql(f"DELETE FROM scenarios WHERE round IN (SELECT round {rounds})", plan)
            self._sql(f"DELETE {rounds}", plan)
            self._sql("DELETE FROM notes WHERE run = ? AND name = ? AND kind = ?", plan, CHECKPOINT)

    def round_details(self) -> list[dict[str, Any]]:
        """Returns the details of every plan's rounds."""
        return [json.loads(details) for [details] in self._sql("SELECT details FROM rounds WHERE run = ?")]

    def notes(self, kind: str) -> dict[str, str]:
        return dict(self._sql("SELECT name, value FROM notes WHERE run = ? AND kind = ?", kind))

    def note(self, kind: str, values: Mapping[str, str], *, replace: bool = False) -> None:
        """Stores notes by name. Unless `replace` is set, the first value of a name stays."""
        statement = f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO notes VALUES (?, ?, ?, ?)"
        self._for_each(statement, [(self._run, kind, name, value) for name, value in values.items()])

    def update_notes(self, kind: str, values: Mapping[str, str]) -> None:
        """Changes these notes in every run that has them."""
        rows = [(value, kind, name) for name, value in values.items()]
        self._for_each("UPDATE notes SET value = ? WHERE kind = ? AND name = ?", rows)

    def _for_each(self, statement: str, rows: Sequence[Sequence[Any]]) -> None:
        if rows:
            with self._transaction() as database:
                database.executemany(statement, rows)

    def finished(self, plan: Mapping[str, Any]) -> tuple[Array, Array, dict[str, Any]] | None:
        """Returns the losses, weights and details of a finished run of this plan."""
        query = "SELECT losses, weights, details FROM samples WHERE run = ? AND plan = ?"
        for losses, blob, details in self._sql(query, json.dumps(plan, sort_keys=True)):
            weights = np.frombuffer(blob, NUMBER)
            table = np.frombuffer(losses, NUMBER).reshape(len(weights), -1)
            return np.asfortranarray(table), weights, json.loads(details)
        return None

    def finish(self, plan: Mapping[str, Any], losses: Array, weights: Array, details: Mapping[str, Any]) -> None:
        """Stores a finished sample. One that is too large for a row is left out, and rebuilt by the next run."""
        row = json.dumps(plan, sort_keys=True), json.dumps(details), _blob(losses), _blob(weights)
        with suppress(TooLarge):
            self._sql("INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?, ?)", *row)

    def finished_plans(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Returns each finished run's plan and details."""
        rows = self._sql("SELECT plan, details FROM samples WHERE run = ?")
        return [(json.loads(plan), json.loads(details)) for plan, details in rows]

    def scores(self, losses: Array, weights: Array) -> Array | None:
        """Returns the independent normal scores behind a finished sample, if they were kept."""
        rows = self._sql("SELECT scores FROM scores WHERE run = ? AND sample = ?", _digest(losses, weights))
        return np.frombuffer(rows[0][0], NUMBER).reshape(len(weights), -1) if rows else None

    def keep_scores(self, losses: Array, weights: Array, scores: Array) -> None:
        with suppress(TooLarge):
            self._sql("INSERT OR REPLACE INTO scores VALUES (?, ?, ?)", _digest(losses, weights), _blob(scores))


def runs_with_notes(path: Path, kind: str) -> list[tuple[dict[str, Any], set[str]]]:
    """Returns the identity of each run that has notes of this kind, with their names."""
    query = "SELECT identity, name FROM runs JOIN notes USING (run) WHERE kind = ? ORDER BY run"
    names: dict[str, set[str]] = {}
    with transaction(path) as database:
        check_format(database, path)
        for identity, name in database.execute(query, (kind,)):
            names.setdefault(identity, set()).add(name)
    return [(json.loads(identity), found) for identity, found in names.items()]


class TooLarge(RunError):
    """A row is larger than SQLite can hold."""


def check_format(database: sqlite3.Connection, path: Path) -> None:
    owner, version = (database.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version"))
    if not owner and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        database.execute(f"PRAGMA user_version = {FORMAT}")
    elif owner != APPLICATION_ID:
        raise InputError(Fault("is another program's database; name another file under model.store", file=str(path)))
    elif version != FORMAT:
        raise InputError(
            Fault(f"has format {version}, and this solvcap reads {FORMAT}; upgrade solvcap", file=str(path))
        )
    for table in TABLES:
        database.execute(f"CREATE TABLE IF NOT EXISTS {table}")


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield database
            database.execute("COMMIT")
    except (sqlite3.DatabaseError, OverflowError) as error:
        raise _explained(error, path) from None


def _explained(error: Exception, path: Path) -> Exception:
    """Returns the error to show. Only a damaged store is to be moved away, as any other holds paid evaluations."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # This drops the extended part of the code.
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
