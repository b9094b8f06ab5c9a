"""The console's memory: readings, advice, blows, suspicions and people's entries."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from datetime import UTC
from typing import Any

import pandas as pd

from diagnosis.advice.results import Advice
from diagnosis.console.database import Database
from diagnosis.faults.results import Suspect
from diagnosis.results import plain
from diagnosis.survey.entries import Entry
from diagnosis.survey.shift import Suspicion, actions_of

# All are our judgement.
KEEP_READINGS, MOST_READINGS = pd.Timedelta(days=14), 500_000
KEEP_ADVICE = pd.Timedelta(days=400)  # a season, and the same weeks of the one before
_ADVICE_EVERY = pd.Timedelta(hours=1)  # while no action changes
_SAME_SUSPICION = pd.Timedelta(hours=6)  # a shorter lull does not begin a new one

_MICROSECOND = pd.Timedelta(microseconds=1)
_ENTRY = [field.name for field in fields(Entry)]


class Log(Database):
    """Each method is one transaction. Times come back in the zone of the time that was given."""

    def add_entry(self, entry: Entry) -> Entry:
        entry = replace(entry, recorded=pd.Timestamp.now(UTC).floor("s"))
        row = entry.to_dict() | {"id": None}
        with self.transaction() as db:
            names, places = ",".join(row), ",".join(f":{name}" for name in row)
            added = db.execute(f"INSERT INTO entries ({names}) VALUES ({places})", row)
        return replace(entry, id=added.lastrowid or 0)

    def entries(self) -> tuple[Entry, ...]:
        """In the order in which they were made. Entries are never deleted."""
        with self.transaction() as db:
            rows = db.execute(f"SELECT {','.join(_ENTRY)} FROM entries ORDER BY id").fetchall()
        return tuple(_entry(dict(zip(_ENTRY, row, strict=True))) for row in rows)

    def add_readings(self, rows: pd.DataFrame) -> None:
        """Store the rows, and forget those that are too old or too many."""
        rows = rows[rows.index >= rows.index[-1] - KEEP_READINGS].tail(MOST_READINGS)
        times, zone = rows.index.as_unit("us").asi8.tolist(), rows.index.tz and str(rows.index.tz)
        good = (
            {tag: value for tag, value in zip(rows.columns, row, strict=True) if value == value}
            for row in rows.to_numpy(float).tolist()
        )
        records = ((time, zone, _json(row)) for time, row in zip(times, good, strict=True))
        with self.transaction() as db:
            db.executemany("INSERT OR REPLACE INTO readings VALUES (?,?,?)", records)
            last_surplus = "SELECT time FROM readings ORDER BY time DESC LIMIT 1 OFFSET ?"
            db.execute(
                f"DELETE FROM readings WHERE time <= max(?, ifnull(({last_surplus}), -9e18))",
                (times[-1] - KEEP_READINGS // _MICROSECOND, MOST_READINGS),
            )

    def readings(self, span: pd.Timedelta, most: int = MOST_READINGS) -> pd.DataFrame:
        """The rows within `span` of the newest, or every so many of them if there are more."""
        with self.transaction() as db:
            newest = db.execute("SELECT max(time), zone FROM readings").fetchone()
            rows = db.execute(
                "SELECT time, readings FROM readings WHERE time > ? AND zone IS ? ORDER BY time",
                ((newest[0] or 0) - span // _MICROSECOND, newest[1]),
            ).fetchall()
        rows = rows[:: -(-len(rows) // most) or 1]
        index = pd.to_datetime([time for time, _ in rows], unit="us").rename("time")
        if newest[1]:
            index = index.tz_localize(UTC).tz_convert(newest[1])
        return pd.DataFrame([json.loads(text) for _, text in rows], index, dtype=float)

    def add_advice(self, advice: Advice) -> None:
        """Store the advice if an action has changed, or else once an hour."""
        time, written = micros(pd.Timestamp(advice.time)), advice.to_dict()
        actions = _json(actions_of(written))
        with self.transaction() as db:
            last = db.execute("SELECT time, actions FROM advice ORDER BY id DESC").fetchone()
            if last and last[1] == actions and 0 <= time - last[0] < _ADVICE_EVERY // _MICROSECOND:
                return
            db.execute("INSERT INTO advice VALUES (NULL,?,?,?)", (time, actions, _json(written)))
            for table in ("advice", "blows"):
                oldest = time - KEEP_ADVICE // _MICROSECOND
                db.execute(f"DELETE FROM {table} WHERE time < ?", (oldest,))

    def advice(self, most: int) -> list[dict[str, Any]]:
        """Newest first, as `Advice.to_dict` gave it."""
        with self.transaction() as db:
            rows = db.execute("SELECT advice FROM advice ORDER BY id DESC LIMIT ?", (most,))
            return [json.loads(text) for (text,) in rows]

    def advice_between(
        self, start: pd.Timestamp, end: pd.Timestamp
    ) -> list[tuple[pd.Timestamp, dict[str, Any]]]:
        """Oldest first, beginning with the last before `start`."""
        with self.transaction() as db:
            rows = db.execute(
                "SELECT time, advice FROM advice WHERE time <= :end AND time >= "
                "ifnull((SELECT max(time) FROM advice WHERE time <= :start), :start) "
                "ORDER BY time, id",
                {"start": micros(start), "end": micros(end)},
            ).fetchall()
        return [(_time(time, end), json.loads(text)) for time, text in rows]

    def set_blows(
        self, start: pd.Timestamp, end: pd.Timestamp, blows: Iterable[tuple[pd.Timestamp, str]]
    ) -> None:
        """The times at which blower groups began to run, in place of those logged for this span."""
        with self.transaction() as db:
            db.execute("DELETE FROM blows WHERE time BETWEEN ? AND ?", (micros(start), micros(end)))
            rows = ((micros(time), name) for time, name in blows if start <= time <= end)
            db.executemany("INSERT OR IGNORE INTO blows VALUES (?,?)", rows)

    def blows(self, start: pd.Timestamp, end: pd.Timestamp) -> list[tuple[pd.Timestamp, str]]:
        with self.transaction() as db:
            query = "SELECT time, blower FROM blows WHERE time > ? AND time <= ? ORDER BY time"
            rows = db.execute(query, (micros(start), micros(end))).fetchall()
        return [(_time(time, end), name) for time, name in rows]

    def add_suspicions(self, time: pd.Timestamp, blamed: Sequence[Suspect]) -> None:
        """These are blamed at `time`, and no others."""
        now = micros(time)
        with self.transaction() as db:
            lately = "SELECT name, id FROM suspicions WHERE ongoing OR last > ? ORDER BY id"
            ids = dict(db.execute(lately, (now - _SAME_SUSPICION // _MICROSECOND,)).fetchall())
            db.execute("UPDATE suspicions SET ongoing = 0 WHERE ongoing")
            db.executemany(
                "INSERT INTO suspicions VALUES (?,?,?,?,1,?) ON CONFLICT (id) DO UPDATE "
                "SET last = excluded.last, ongoing = 1, suspect = excluded.suspect",
                [(ids.get(s.name), s.name, now, now, _json(plain(s))) for s in blamed],
            )

    def suspicions(self, like: pd.Timestamp) -> list[Suspicion]:
        """Oldest first."""
        with self.transaction() as db:
            query = "SELECT first, last, ongoing, suspect FROM suspicions ORDER BY id"
            rows = db.execute(query).fetchall()
        return [
            Suspicion.of(_time(first, like), None if going else _time(last, like), json.loads(text))
            for first, last, going, text in rows
        ]


def micros(time: pd.Timestamp) -> int:
    """Since 1970: in UTC if the time has a zone, and otherwise as written."""
    return time.value // 1000


def _time(micros: int, like: pd.Timestamp) -> pd.Timestamp:
    return pd.Timestamp(micros, unit="us", tz=like.tz)


def _entry(row: dict[str, Any]) -> Entry:
    times = {key: row[key] and pd.Timestamp(row[key]) for key in ("time", "recorded", "until")}
    return replace(Entry(**row | times), backdated=bool(row["backdated"]))


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
