"""The log's SQLite file: its tables, its format, and the steps from each format to the next."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from diagnosis.errors import DiagnosisError, Problem

APPLICATION = int.from_bytes(b"PDlg")
_PATIENCE = 30.0  # seconds to wait for another connection's write


class LogError(DiagnosisError):
    """The log cannot be read or written."""


def _format_1(db: sqlite3.Connection) -> None:
    _run(
        db,
        f"""
        CREATE TABLE readings (time INTEGER PRIMARY KEY, zone TEXT, readings TEXT NOT NULL);
        CREATE TABLE advice (
            id INTEGER PRIMARY KEY, time INTEGER NOT NULL, actions TEXT NOT NULL,
            advice TEXT NOT NULL
        );
        CREATE INDEX advice_by_time ON advice (time);
        CREATE TABLE entries (
            id INTEGER PRIMARY KEY, recorded TEXT NOT NULL, time TEXT NOT NULL, kind TEXT NOT NULL,
            subject TEXT NOT NULL, comment TEXT NOT NULL, author TEXT NOT NULL
        );
        PRAGMA application_id = {APPLICATION}
        """,
    )


def _format_2(db: sqlite3.Connection) -> None:
    """Only adds to format 1, so that queries written against it still work."""
    _run(
        db,
        """
        ALTER TABLE entries ADD backdated INTEGER NOT NULL DEFAULT 0;
        ALTER TABLE entries ADD until TEXT;
        ALTER TABLE entries ADD owner TEXT NOT NULL DEFAULT '';
        ALTER TABLE entries ADD work_order TEXT NOT NULL DEFAULT '';
        ALTER TABLE entries ADD withdraws INTEGER;
        CREATE TABLE blows (time INTEGER, blower TEXT, PRIMARY KEY (time, blower));
        CREATE TABLE suspicions (
            id INTEGER PRIMARY KEY, name TEXT NOT NULL, first INTEGER NOT NULL,
            last INTEGER NOT NULL, ongoing INTEGER NOT NULL, suspect TEXT NOT NULL
        );
        CREATE TABLE notified (
            target TEXT, key TEXT, time INTEGER NOT NULL, ongoing INTEGER NOT NULL,
            PRIMARY KEY (target, key)
        );
        CREATE TABLE knowledge (path TEXT PRIMARY KEY, part TEXT NOT NULL, content BLOB NOT NULL);
        CREATE TABLE accounts (
            key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, password TEXT NOT NULL
        );
        CREATE TABLE sessions (
            digest TEXT PRIMARY KEY, account TEXT NOT NULL, expires REAL NOT NULL
        )
        """,
    )
    # In format 1, a withdrawal took back the last finding on its subject, and did not say which.
    findings: dict[str, list[int]] = {}
    entries = db.execute("SELECT id, kind, subject FROM entries ORDER BY id").fetchall()
    for n, kind, subject in entries:
        if kind in ("faulty", "good", "recalibrated"):
            findings.setdefault(subject, []).append(n)
        elif kind == "withdrawn" and findings.get(subject):
            last = findings[subject].pop()
            db.execute("UPDATE entries SET withdraws = ? WHERE id = ?", (last, n))


# A new file takes every step too, so it cannot differ from one that was migrated.
MIGRATIONS: tuple[Callable[[sqlite3.Connection], None], ...] = (_format_1, _format_2)
FORMAT = len(MIGRATIONS)


def _run(db: sqlite3.Connection, script: str) -> None:
    """`executescript` would commit the transaction that it is called in."""
    for statement in script.split(";"):
        db.execute(statement)


class Database:
    """One connection, which threads may share. With no `path` it lasts as long as the process."""

    def __init__(self, path: Path | None) -> None:
        self.path, self._lock = path, threading.Lock()
        with self._explaining():
            self._db = sqlite3.connect(path or ":memory:", _PATIENCE, check_same_thread=False)
        try:
            self._prepare()
        except LogError:
            self._db.close()
            raise

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """What the block writes is on the disk when it ends, or else none of it is."""
        with self._lock, self._explaining(), self._db:
            yield self._db

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _prepare(self) -> None:
        with self.transaction() as db:
            version = self._format(db)
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            # Each commit goes on into the main file, so that file is whole however we are stopped.
            db.execute("PRAGMA wal_autocheckpoint = 1")
            if version < FORMAT:
                db.execute("BEGIN IMMEDIATE")
                reached = self._format(db)  # another process may have been first
                for migrate in MIGRATIONS[reached:]:
                    migrate(db)
                db.execute(f"PRAGMA user_version = {FORMAT}")

    def _format(self, db: sqlite3.Connection) -> int:
        application, version, tables = (
            db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "schema_version")
        )
        if tables and application != APPLICATION:
            raise self._error("this is another program's database. Name a new file with --log.")
        if version > FORMAT:
            raise self._error(
                f"this log has format {version}, but this version reads up to {FORMAT}. "
                "Upgrade plant-diagnosis, or name a new file with --log."
            )
        return version if tables else 0

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._error(f"the log cannot be used: {error}. See --log.") from error

    def _error(self, cause: str) -> LogError:
        return LogError(str(Problem(cause, str(self.path or "the log in memory"))))
