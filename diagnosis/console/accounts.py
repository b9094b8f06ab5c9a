"""Named accounts with their roles, Argon2 password hashes and sessions, kept in the log."""

import hashlib
import secrets
import sqlite3
import threading
import time
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from diagnosis.console.database import Database
from diagnosis.errors import InputError, did_you_mean, listed
from diagnosis.survey.entries import DECISIONS, FINDINGS, LONGEST, NOTE, WORK

if TYPE_CHECKING:
    from argon2 import PasswordHasher

# What each role may do, beside looking.
ROLES = {
    "viewer": frozenset[str](),
    "operator": frozenset({"operate", "note"}),
    "planner": frozenset({"plan", "note"}),
    "engineer": frozenset({"operate", "plan", "note", "engineer"}),
}
RIGHT_TO_RECORD = (
    dict.fromkeys(DECISIONS, "operate") | dict.fromkeys((*FINDINGS, *WORK), "plan") | {NOTE: "note"}
)
# Seconds. A wall display stays signed in for as long as browsers allow, and a person for longer
# than any shift (our judgement).
WALL_SESSION, SHIFT_SESSION = 400 * 86_400, 16 * 3600
SHORTEST_PASSWORD, _LONGEST_PASSWORD = 10, 200


class ForbiddenError(InputError):
    """The visitor's role does not allow it."""


@dataclass(frozen=True)
class Visitor:
    """Whoever made a request. The name is empty where no account was needed."""

    name: str
    role: str

    @property
    def rights(self) -> frozenset[str]:
        return ROLES[self.role]

    @property
    def session_seconds(self) -> int:
        return SHIFT_SESSION if self.name and self.rights else WALL_SESSION

    def require(self, right: str) -> None:
        if right not in self.rights:
            roles = listed((role for role, rights in ROLES.items() if right in rights), "or")
            raise ForbiddenError(f"That takes the role {roles}, and {self.name} has {self.role}.")


UNNAMED = Visitor("", "engineer")  # on a console that needs no sign-in, or with its token


class Accounts(Database):
    """It has a connection of its own, so that no request waits for readings to be written."""

    _hashing = threading.Lock()  # each hash takes 64 MiB

    def all(self) -> list[Visitor]:
        with self.transaction() as db:
            return [
                Visitor(*row) for row in db.execute("SELECT name, role FROM accounts ORDER BY key")
            ]

    def exist(self) -> bool:
        with self.transaction() as db:
            return db.execute("SELECT 1 FROM accounts").fetchone() is not None

    def add(self, name: str, role: str, password: str) -> None:
        name = name.strip()
        if not (0 < len(name) <= LONGEST["author"] and name.isprintable()) or ":" in name:
            raise InputError(f"A name has 1 to {LONGEST['author']} letters or signs, and no colon.")
        row = (key_of(name), name, _checked_role(role), self._hashed(password))
        with self.transaction() as db:
            if not db.execute("INSERT OR IGNORE INTO accounts VALUES (?,?,?,?)", row).rowcount:
                raise InputError(f"There is already an account called {name}.")

    def set_role(self, name: str, role: str) -> None:
        with self.transaction() as db:
            key = _signed_out(db, name)
            db.execute("UPDATE accounts SET role = ? WHERE key = ?", (_checked_role(role), key))

    def set_password(self, name: str, password: str) -> None:
        hashed = self._hashed(password)
        with self.transaction() as db:
            key = _signed_out(db, name)
            db.execute("UPDATE accounts SET password = ? WHERE key = ?", (hashed, key))

    def remove(self, name: str) -> None:
        """Its entries stay, with its name."""
        with self.transaction() as db:
            db.execute("DELETE FROM accounts WHERE key = ?", (_signed_out(db, name),))

    def verified(self, name: str, password: str) -> Visitor | None:
        """An unknown name takes as long as a wrong password, so that time does not tell of it."""
        from argon2.exceptions import InvalidHashError, VerificationError

        with self.transaction() as db:
            query = "SELECT name, role, password FROM accounts WHERE key = ?"
            row = db.execute(query, (key_of(name),)).fetchone()
        with self._hashing:
            if row is None:
                _hasher().hash(_normal(password))
                return None
            try:
                _hasher().verify(row[2], _normal(password))
            except (VerificationError, InvalidHashError):
                return None
        return Visitor(*row[:2])

    def begin_session(self, visitor: Visitor) -> str:
        """The secret for the browser's cookie. Only its digest is kept."""
        secret, now = secrets.token_urlsafe(), time.time()
        with self.transaction() as db:
            db.execute("DELETE FROM sessions WHERE expires < ?", (now,))
            row = (digest(secret), key_of(visitor.name), now + visitor.session_seconds)
            db.execute("INSERT INTO sessions VALUES (?,?,?)", row)
        return secret

    def in_session(self, secret: str) -> Visitor | None:
        with self.transaction() as db:
            row = db.execute(
                "SELECT name, role FROM sessions JOIN accounts ON account = key "
                "WHERE digest = ? AND expires > ?",
                (digest(secret), time.time()),
            ).fetchone()
        return row and Visitor(*row)

    def end_session(self, secret: str) -> None:
        with self.transaction() as db:
            db.execute("DELETE FROM sessions WHERE digest = ?", (digest(secret),))

    def _hashed(self, password: str) -> str:
        if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
            limits = f"{SHORTEST_PASSWORD} to {_LONGEST_PASSWORD}"
            raise InputError(f"A password must have {limits} characters.")
        with self._hashing:
            return _hasher().hash(_normal(password))


def key_of(name: str) -> str:
    """Names that differ only in case, or in how a keyboard composes a letter, are one."""
    return _normal(name).strip().casefold()


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).encode(errors="replace").decode()


def _checked_role(role: str) -> str:
    if role not in ROLES:
        raise InputError(f"The role must be {listed(ROLES, 'or')}.")
    return role


def _signed_out(db: sqlite3.Connection, name: str) -> str:
    """End an account's sessions, as any change to it does, and give its key."""
    names = dict(db.execute("SELECT key, name FROM accounts").fetchall())
    if (key := key_of(name)) not in names:
        raise InputError(f"There is no account {name!r}.{did_you_mean(name, names.values())}")
    db.execute("DELETE FROM sessions WHERE account = ?", (key,))
    return key


@cache
def _hasher() -> "PasswordHasher":
    """Argon2id with the library's default, the second setting that RFC 9106 recommends."""
    from argon2 import PasswordHasher

    return PasswordHasher()
