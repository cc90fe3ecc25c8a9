"""The SQLite file behind a store: its tables, its transactions, and the messages for its failures."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from solvcap.errors import Fault, InputError, RunError

FORMAT = 1
APPLICATION_ID = 0x536F6C76  # "Solv"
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
