"""The running console: one thread takes in readings and edits, and works out the results."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from diagnosis import __version__
from diagnosis.advice.results import Advice
from diagnosis.console import window
from diagnosis.console.accounts import RIGHT_TO_RECORD, UNNAMED, Visitor
from diagnosis.console.knowledge import Knowledge
from diagnosis.console.log import Log
from diagnosis.console.snapshot import Snapshot
from diagnosis.console.window import Newest
from diagnosis.errors import DiagnosisError, InputError, collected_warnings
from diagnosis.plant import Plant
from diagnosis.readings.live import Source, Status, vital_tags
from diagnosis.results import Result
from diagnosis.survey.entries import Entry, checked_entry
from diagnosis.survey.in_force import SLACK
from diagnosis.survey.shift import ONE_RUN, Shift, blow_starts, shift
from diagnosis.survey.window import survey
from diagnosis.views.numbers import moment

# All are our judgement.
_PAUSE = 1.0  # seconds between looks at the source and the knowledge files
_ENTRY_WAIT = 5.0  # seconds for which an entry's answer waits for the new results
_MOST_WARNINGS, _MOST_WHAT_IFS = 10, 20


@dataclass(frozen=True, kw_only=True)
class Health(Result):
    ok: bool
    plant: str
    version: str
    time: pd.Timestamp | None  # of the newest reading behind the results
    age_seconds: float | None
    stale: bool
    replayed: bool
    source: Status
    troubles: tuple[str, ...]
    warnings: tuple[str, ...]
    notices: tuple[str, ...]  # what has changed the advice, and waits for the engineer
    knowledge_loaded: pd.Timestamp
    knowledge_errors: tuple[str, ...]
    entries_pending: bool


class Console:
    """Requests read `snapshot` and `entries`, which are replaced whole and never changed.

    `open_source` is given the plant, and the time from which readings are wanted.
    """

    def __init__(
        self,
        knowledge: Knowledge,
        open_source: Callable[[Plant, pd.Timestamp], Source],
        log: Log,
        *,
        span: pd.Timedelta = window.SPAN,
        stale_after: pd.Timedelta | None = None,
        replayed: bool = False,
    ) -> None:
        self.knowledge, self.log, self._open_source = knowledge, log, open_source
        self.span, self._stale_after, self._replayed = span, stale_after, replayed
        self.snapshot: Snapshot | None = None
        self.entries = log.entries()
        self.survey_seconds = 0.0  # that the last results took
        self._window = pd.DataFrame() if replayed else log.readings(span)
        self._source: Source | None = self._opened()
        self._status = Status(True, "Starting.")
        self._newest: Newest | None = None
        self._due, self._tried = True, self.entries
        self._troubles: dict[str, str] = {}
        self._warnings: tuple[str, ...] = ()
        self.working = threading.Lock()  # the engine's caches and warnings are not thread-safe
        self._publishing = threading.Condition()  # held to change `entries` or `snapshot`
        self._wake, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="console", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join()
        if self._source:
            self._source.close()

    def step(self) -> None:
        """Take in whatever is new, and work out the results again if anything was."""
        with self.working:
            with self.surviving("Loading the knowledge files"):
                self._reload()
            with self.surviving("Taking in readings"):
                self._take_readings()
            if (self._due and len(self._window)) or self._behind_entries:
                self._work_out()

    def now(self) -> pd.Timestamp:
        """The present by the readings' clock."""
        newest = self._newest
        return newest.now() if newest else pd.Timestamp.now(self.knowledge.plant.timezone)

    def record(self, written: Mapping[str, Any], by: Visitor = UNNAMED) -> Entry:
        """The entry is on the disk when this returns, and as a rule in the results."""
        with self._publishing:
            entry = checked_entry(self.knowledge.plant, self.now(), written, self.entries)
            about = next((e for e in self.entries if e.id == entry.withdraws), entry)
            by.require(RIGHT_TO_RECORD.get(about.kind, "note"))
            entry = self.log.add_entry(replace(entry, author=by.name or entry.author))
            self.entries += (entry,)
            self._publish(self.snapshot)
            if self._behind_entries and self._thread.is_alive():
                self._wake.set()
                self._publishing.wait_for(lambda: not self._behind_entries, _ENTRY_WAIT)
        return entry

    def what_if(self, snapshot: Snapshot, assume: Mapping[str, float]) -> tuple[Advice, list[str]]:
        """The advice on these assumptions, and the warnings that they add."""
        key, kept = tuple(assume.items()), snapshot.what_ifs
        if known := kept.get(key):  # an open page asks again every few seconds
            return known
        with self.working:
            with collected_warnings() as said:
                advice = snapshot.survey.what_if(assume)
            if len(kept) >= _MOST_WHAT_IFS:
                del kept[next(iter(kept))]
            kept[key] = advice, [text for text in said if text not in snapshot.survey.warnings]
            return kept[key]

    def shift(self, start: pd.Timestamp, end: pd.Timestamp) -> Shift:
        log, around = self.log, (start - SLACK, end + SLACK)
        logged = log.advice_between(*around), log.blows(*around), log.suspicions(end)
        return shift(self.knowledge.plant, start, end, *logged, self.entries)

    def health(self, snapshot: Snapshot | None) -> Health:
        stale, troubles = snapshot is None or snapshot.stale, tuple(self._troubles.values())
        advice = snapshot.survey.advised if snapshot else None
        return Health(
            ok=self._status.ok and not (stale or troubles or self.knowledge.errors),
            plant=self.knowledge.plant.name,
            version=__version__,
            time=snapshot.newest.time if snapshot else None,
            age_seconds=round(snapshot.newest.age().total_seconds()) if snapshot else None,
            stale=stale,
            replayed=self._replayed,
            source=self._status,
            troubles=troubles,
            warnings=self.knowledge.warnings + self._warnings,
            notices=advice.notices if advice else (),
            knowledge_loaded=self.knowledge.loaded,
            knowledge_errors=self.knowledge.errors,
            entries_pending=bool(snapshot and not snapshot.survey.settled),
        )

    @contextmanager
    def surviving(self, doing: str) -> Iterator[None]:
        """A failure is shown on every page until the same job succeeds, and the console goes on."""
        try:
            yield
        except Exception as error:
            expected = isinstance(error, DiagnosisError)
            trouble = f"{doing} failed: {error if expected else repr(error)}"
            if self._troubles.get(doing) != trouble:
                logging.getLogger(__name__).error(trouble, exc_info=not expected)
            self._troubles[doing] = trouble
        else:
            self._troubles.pop(doing, None)

    @property
    def _behind_entries(self) -> bool:
        """Where there are no results, any new entry may be the cure."""
        if snapshot := self.snapshot:
            return not snapshot.survey.settled
        return len(self._window) > 0 and self.entries is not self._tried

    def _run(self) -> None:
        while not self._closing:
            self._wake.clear()
            before = self.snapshot
            self.step()
            # However fast the readings come, half of the time is left to the pages.
            rest = 0.0 if self.snapshot is before else self.survey_seconds
            self._wake.wait(0 if self._closing else max(_PAUSE, rest))

    def _opened(self) -> Source:
        plant = self.knowledge.plant
        earliest = pd.Timestamp.now(plant.timezone) - self.span
        return self._open_source(plant, self._window.index[-1] if len(self._window) else earliest)

    def _reload(self) -> None:
        if self.knowledge.refresh():
            self._due, self._warnings = True, ()
            if self._source and not self._replayed:  # the tags or their node ids may have changed
                source, self._source = self._source, None
                source.close()
        self.knowledge.keep_in(self.log)

    def _take_readings(self) -> None:
        with collected_warnings() as said:
            self._source = self._source or self._opened()
            rows = self._source.poll()
        self._status = self._source.status()
        if len(rows) and not isinstance(rows.index, pd.DatetimeIndex):
            self._source.close()
            self._source = None
            raise InputError("the console needs readings with times.")
        if len(rows) and not self._replayed and len(future := window.in_the_future(rows)):
            said.append(f"Readings dated {moment(future[0])} are in the future, and are left out.")
            rows = rows.drop(future)
        self._warnings = tuple(dict.fromkeys([*self._warnings, *said]))[-_MOST_WARNINGS:]
        if len(rows):
            self._window, self._due = window.joined(self._window, rows, self.span), True
            with self.surviving("Logging readings"):
                self.log.add_readings(rows)
                # A blow at the window's very start may have begun before it.
                start = max(rows.index[0], self._window.index[0] + ONE_RUN)
                starts = blow_starts(self.knowledge.plant, self._window)
                self.log.set_blows(start, rows.index[-1], starts)

    def _work_out(self) -> None:
        plant, made, begun = self.knowledge.plant, None, time.monotonic()
        self._due, entries = False, self.entries
        with self.surviving("Working out the results"):
            data = self._window.reindex(columns=list(plant.tags))
            vital = data[vital_tags(plant)]
            self._newest = Newest.of(vital, self._newest, self._stale_after, self._replayed)
            if self._newest:
                found = survey(plant, window.thinned(data, plant), self.knowledge.model, entries)
                made = Snapshot.of(found, self._newest)
        self.survey_seconds = time.monotonic() - begun
        with self._publishing:
            self._tried = entries
            self._publish(made)  # after a failure, none is better than one that ignores what is new
            self._publishing.notify_all()

    def _publish(self, made: Snapshot | None) -> None:
        """Bring the entries to bear on these results, log them, and show them."""
        shown = None
        with self.surviving("Showing the entries"):
            shown = made and made.with_entries(self.entries)
        if shown and not shown.stale:
            with self.surviving("Logging advice"):
                found = shown.survey
                if found.advice:
                    self.log.add_advice(found.advice)
                blamed = [item.suspect for item in found.work if item.blamed and item.suspect]
                self.log.add_suspicions(shown.newest.time, blamed)
        self.snapshot = shown
