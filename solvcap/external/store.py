"""Paid evaluations, the rounds that asked for them, and finished samples. docs/own-model.md describes the format."""

import hashlib
import json
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import RunError
from solvcap.external.answers import Answer, Batch, is_total
from solvcap.external.database import TooLarge, check_format, transaction

NUMBER = "<f8"
IMPORTED, WRITTEN, RESULTS = "imported", "written", "results"  # the kinds of note on the model
COURSE = "course"  # and on each plan's run


@dataclass(frozen=True, eq=False)
class StoredRound:
    scenarios: Batch
    scores: Array
    weights: Array  # of as many scenarios, from the first on, as have one
    is_asked: Array  # false where an earlier run had paid for the scenario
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
        with transaction(self.path) as database:
            check_format(database, path)
            database.execute("INSERT OR IGNORE INTO runs (identity) VALUES (?)", (self.identity,))
            [self._run] = database.execute("SELECT run FROM runs WHERE identity = ?", (self.identity,)).fetchone()

    @property
    def components(self) -> tuple[str, ...]:
        with transaction(self.path) as database:
            return self._components(database)

    def lookup(self, batch: Batch) -> list[Array | None]:
        """Each scenario's stored losses."""
        query = "SELECT id, factors, losses FROM evaluations WHERE run = ? AND id BETWEEN ? AND ?"
        with transaction(self.path) as database:
            rows = database.execute(query, (self._run, int(batch.ids.min()), int(batch.ids.max())))
            stored = {(number, factors): np.frombuffer(losses, NUMBER) for number, factors, losses in rows}
        return [stored.get(key) for key in zip(batch.ids.tolist(), map(_blob, batch.values), strict=True)]

    def save(self, batch: Batch, answer: Answer, *, replace: bool = False) -> None:
        """Unless `replace` is set the first answer stays, so two runs at once go on from the same numbers."""
        with transaction(self.path) as database:
            if answer.total is not None and answer.components == ("loss",) and self._is_confirmed(database):
                self._keep_only_totals(database)
            if answer.total is not None and self._components(database) == ("loss",):  # begun without components
                answer = Answer(("loss",), answer.total[:, None], is_confirmed=True)
            if replace and sorted(self._components(database)) != sorted(answer.components):
                self._forget_if_only(database, batch)
            answer = self._with_the_same_total(database, answer)
            components = self._components(database) or answer.components
            if sorted(components) != sorted(answer.components):
                now, before = ", ".join(answer.components), ", ".join(components)
                raise RunError(
                    f"The model returned {now} for {batch.describe()}, but {before} before. Return the same components."
                )
            losses = answer.losses[:, [answer.components.index(name) for name in components]]
            rows = list(zip(batch.ids.tolist(), map(_blob, batch.values), map(_blob, losses), strict=True))
            if replace:
                self._forget_samples_if_corrected(database, rows)
            database.execute("UPDATE runs SET components = ? WHERE run = ?", (json.dumps(components), self._run))
            statement = f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO evaluations VALUES (?, ?, ?, ?)"
            database.executemany(statement, ((self._run, *row) for row in rows))
            note = (self._run, RESULTS, "confirmed", json.dumps(answer.is_confirmed))
            database.execute("INSERT OR REPLACE INTO notes VALUES (?, ?, ?, ?)", note)

    def first_evaluations(self, names: Sequence[str], count: int) -> tuple[Batch, Answer] | None:
        return self._evaluations(names, "ORDER BY id LIMIT ?", count)

    def evaluations_between(self, names: Sequence[str], first: int, last: int) -> tuple[Batch, Answer] | None:
        """Each plan numbers its scenarios from 1, so several may have one id."""
        return self._evaluations(names, "AND id BETWEEN ? AND ? ORDER BY id", first, last)

    def loose_evaluations(self, names: Sequence[str]) -> tuple[Batch, Answer] | None:
        """Those that no stored round holds: an earlier release stored them, or they came from an exchange folder."""
        in_rounds = "SELECT id, factors FROM scenarios JOIN rounds USING (round) WHERE run = ?1"
        loose = f"SELECT id, factors FROM evaluations WHERE run = ?1 EXCEPT {in_rounds}"
        return self._evaluations(names, f"AND (id, factors) IN ({loose}) ORDER BY id")

    @property
    def last_id(self) -> int:
        with transaction(self.path) as database:
            return database.execute("SELECT max(id) FROM evaluations WHERE run = ?", (self._run,)).fetchone()[0] or 0

    def _evaluations(self, names: Sequence[str], clause: str, *numbers: int) -> tuple[Batch, Answer] | None:
        query = f"SELECT id, factors, losses FROM evaluations WHERE run = ? {clause}"
        with transaction(self.path) as database:
            rows = database.execute(query, (self._run, *numbers)).fetchall()
            components = self._components(database)
        if not rows:
            return None
        ids, factors, losses = zip(*rows, strict=True)
        return Batch(np.array(ids), names, _table(factors)), Answer(components, _table(losses))

    def rounds(self, plan: str, names: Sequence[str]) -> list[StoredRound]:
        heads = "SELECT round, details FROM rounds WHERE run = ? AND plan = ? ORDER BY position"
        query = "SELECT id, factors, scores, weight, is_asked FROM scenarios WHERE round = ? ORDER BY row"
        rounds = []
        with transaction(self.path) as database:
            for key, details in database.execute(heads, (self._run, plan)).fetchall():
                ids, factors, scores, weights, is_asked = zip(*database.execute(query, (key,)), strict=True)
                scenarios = Batch(np.array(ids), names, _table(factors))
                given = np.array([weight for weight in weights if weight is not None])
                rounds.append(
                    StoredRound(scenarios, _table(scores), given, np.array(is_asked, bool), json.loads(details))
                )
        return rounds

    def begin_course(self, plan: str, course: str, rounds: Sequence[StoredRound]) -> None:
        """Unless another run has begun it meanwhile."""
        with transaction(self.path) as database:
            note = (self._run, COURSE, plan, course)
            if database.execute("INSERT OR IGNORE INTO notes VALUES (?, ?, ?, ?)", note).rowcount:
                for position, stored in enumerate(rounds):
                    self._add_round(database, plan, position, stored)

    def add_round(self, plan: str, position: int, new: StoredRound) -> StoredRound:
        """Returns the first that was stored in this position, so that two runs at once ask for the same."""
        with transaction(self.path) as database:
            is_first = self._add_round(database, plan, position, new)
        return new if is_first else self.rounds(plan, new.scenarios.names)[position]

    def _add_round(self, database: sqlite3.Connection, plan: str, position: int, new: StoredRound) -> bool:
        head = (self._run, plan, position, json.dumps(new.details))
        added = database.execute("INSERT OR IGNORE INTO rounds VALUES (NULL, ?, ?, ?, ?)", head)
        if added.rowcount:
            scenarios = zip(
                new.scenarios.ids.tolist(), map(_blob, new.scenarios.values), map(_blob, new.scores), strict=True
            )
            columns = zip_longest(scenarios, new.weights.tolist(), new.is_asked.tolist())
            rows = ((added.lastrowid, row, *scenario, *rest) for row, (scenario, *rest) in enumerate(columns))
            database.executemany("INSERT INTO scenarios VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        return bool(added.rowcount)

    def forget_rounds(self, plan: str) -> None:
        """With the note of their course. Their evaluations stay."""
        rounds, key = "FROM rounds WHERE run = ? AND plan = ?", (self._run, plan)
        with transaction(self.path) as database:
            database.execute(f"DELETE FROM scenarios WHERE round IN (SELECT round {rounds})", key)
            database.execute(f"DELETE {rounds}", key)
            database.execute("DELETE FROM notes WHERE run = ? AND name = ? AND kind = ?", (*key, COURSE))

    def round_details(self) -> list[dict[str, Any]]:
        """Of every plan's rounds."""
        with transaction(self.path) as database:
            return [
                json.loads(row[0]) for row in database.execute("SELECT details FROM rounds WHERE run = ?", (self._run,))
            ]

    @property
    def is_confirmed(self) -> bool | None:
        """As the last answer was; None in a store from before that was noted."""
        with transaction(self.path) as database:
            return self._is_confirmed(database)

    def notes(self, kind: str) -> dict[str, str]:
        with transaction(self.path) as database:
            return dict(database.execute("SELECT name, value FROM notes WHERE run = ? AND kind = ?", (self._run, kind)))

    def note(self, kind: str, values: Mapping[str, str], *, replace: bool = False) -> None:
        """Unless `replace` is set, the first value of a name stays."""
        if values:
            with transaction(self.path) as database:
                rows = [(self._run, kind, name, value) for name, value in values.items()]
                database.executemany(
                    f"INSERT OR {'REPLACE' if replace else 'IGNORE'} INTO notes VALUES (?, ?, ?, ?)", rows
                )

    def update_notes(self, kind: str, values: Mapping[str, str]) -> None:
        """In every run that has them."""
        if values:
            with transaction(self.path) as database:
                rows = [(value, kind, name) for name, value in values.items()]
                database.executemany("UPDATE notes SET value = ? WHERE kind = ? AND name = ?", rows)

    def finished(self, plan: Mapping[str, Any]) -> tuple[Array, Array, dict[str, Any]] | None:
        """The losses, weights and details of a finished run of this plan."""
        query = "SELECT losses, weights, details FROM samples WHERE run = ? AND plan = ?"
        with transaction(self.path) as database:
            row = database.execute(query, (self._run, json.dumps(plan, sort_keys=True))).fetchone()
        if row is None:
            return None
        weights = np.frombuffer(row[1], NUMBER)
        return np.asfortranarray(np.frombuffer(row[0], NUMBER).reshape(len(weights), -1)), weights, json.loads(row[2])

    def finish(self, plan: Mapping[str, Any], losses: Array, weights: Array, details: Mapping[str, Any]) -> None:
        """A sample too large for a row is left out: the next run rebuilds it from the evaluations."""
        row = (self._run, json.dumps(plan, sort_keys=True), json.dumps(details), _blob(losses), _blob(weights))
        with suppress(TooLarge), transaction(self.path) as database:
            database.execute("INSERT OR REPLACE INTO samples VALUES (?, ?, ?, ?, ?)", row)

    def finished_plans(self) -> list[tuple[dict[str, Any], dict[str, Any]]]:
        """Each finished run's plan and details."""
        with transaction(self.path) as database:
            rows = database.execute("SELECT plan, details FROM samples WHERE run = ?", (self._run,)).fetchall()
        return [(json.loads(plan), json.loads(details)) for plan, details in rows]

    def scores(self, losses: Array, weights: Array) -> Array | None:
        """The independent normal scores behind a finished sample, if they were kept."""
        query = "SELECT scores FROM scores WHERE run = ? AND sample = ?"
        with transaction(self.path) as database:
            row = database.execute(query, (self._run, _digest(losses, weights))).fetchone()
        return np.frombuffer(row[0], NUMBER).reshape(len(weights), -1) if row else None

    def keep_scores(self, losses: Array, weights: Array, scores: Array) -> None:
        row = (self._run, _digest(losses, weights), _blob(scores))
        with suppress(TooLarge), transaction(self.path) as database:
            database.execute("INSERT OR REPLACE INTO scores VALUES (?, ?, ?)", row)

    def _with_the_same_total(self, database: sqlite3.Connection, answer: Answer) -> Answer:
        """A function's total is left out of a batch in which the other columns add up to it.

        Once they have failed to in any batch, every stored row gets its total back.
        """
        stored = self._components(database)
        differing = set(stored) ^ set(answer.components)
        if not stored or len(differing) != 1 or not is_total(total := differing.pop()):
            return answer
        if total in stored and answer.is_confirmed:
            return Answer((*answer.components, total), np.column_stack([answer.losses, answer.losses.sum(axis=1)]))
        if total not in stored and self._is_confirmed(database):
            database.create_function("with_sum", 1, lambda losses: losses + _blob(np.frombuffer(losses, NUMBER).sum()))
            database.execute("UPDATE evaluations SET losses = with_sum(losses) WHERE run = ?", (self._run,))
            database.execute("UPDATE runs SET components = ? WHERE run = ?", (json.dumps([*stored, total]), self._run))
        return answer

    def _keep_only_totals(self, database: sqlite3.Connection) -> None:
        """For results whose other columns added up to their total at first, and no longer do."""
        if self._components(database) != ("loss",):
            database.create_function("summed", 1, lambda losses: _blob(np.frombuffer(losses, NUMBER).sum()))
            database.execute("UPDATE evaluations SET losses = summed(losses) WHERE run = ?", (self._run,))
            database.execute("UPDATE runs SET components = ? WHERE run = ?", (json.dumps(["loss"]), self._run))
            database.execute("DELETE FROM samples WHERE run = ?", (self._run,))

    def _forget_samples_if_corrected(self, database: sqlite3.Connection, rows: list[tuple[int, bytes, bytes]]) -> None:
        """Any plan's sample may hold the old losses. Each is made again from its rounds when it is asked for."""
        query = "SELECT 1 FROM evaluations WHERE run = ? AND id = ? AND factors = ? AND losses != ?"
        if any(database.execute(query, (self._run, *row)).fetchone() for row in rows):
            database.execute("DELETE FROM samples WHERE run = ?", (self._run,))

    def _is_confirmed(self, database: sqlite3.Connection) -> bool | None:
        query = "SELECT value FROM notes WHERE run = ? AND kind = ? AND name = 'confirmed'"
        noted = database.execute(query, (self._run, RESULTS)).fetchone()
        return json.loads(noted[0]) if noted else None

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
    with transaction(path) as database:
        check_format(database, path)
        for identity, name in database.execute(query, (kind,)):
            names.setdefault(identity, set()).add(name)
    return [(json.loads(identity), found) for identity, found in names.items()]
