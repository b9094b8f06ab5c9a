"""A growing file, or a folder into which exports are dropped."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from diagnosis.errors import InputError, Problem, listed
from diagnosis.plant import Plant
from diagnosis.readings.formats.opening import exports_in
from diagnosis.readings.live.backlog import Backlog
from diagnosis.readings.live.followed import Followed
from diagnosis.readings.live.source import Status
from diagnosis.readings.options import Options
from diagnosis.readings.reader import Reader
from diagnosis.readings.samples import NO_TIME, Samples

# All are our judgement.
SETTLE = 2.0  # seconds without a change, after which a file is taken as wholly copied
PATIENCE = 30.0  # seconds that rows wait for a file or a tag that is behind the others
_TOLD_FOR = 3600.0  # seconds for which the status tells of readings that were left out
_MOST_TOLD = 3


class _TimedReader(Reader):
    timed = True  # before any file has come, too


class Files:
    def __init__(
        self,
        path: Path,
        plant: Plant,
        options: Options,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._path, self._is_folder, self._clock = path, path.is_dir(), clock
        self._reader = _TimedReader(plant, options)
        self._backlog = Backlog(self._reader)
        self._files: dict[Path, Followed] = {}
        self._begun = False
        self._waiting_since: float | None = None
        self._unreachable: str | None = None
        self._remarks: dict[object, tuple[float, str]] = {}  # the latest, by their place
        self._notes: set[Problem] = set()
        self._status = Status(False, f"{path} has not been read yet.")

    def poll(self) -> pd.DataFrame:
        now = self._clock()
        self._look(now)
        due = [file for file in self._files.values() if file.is_due]
        for file in due:
            with self._minding(file):
                self._prepare(file)
        # One file's dates may settle whether day or month comes first in another's.
        self._reader.tables = [table for file in self._files.values() for table in file.tables]
        for file in due:
            if file.trouble is None:
                with self._minding(file):
                    self._read(file)
        if due:
            self._finish_superseded()
            self._pass_on_notes()
        rows = self._released(now)
        self._status = self._described(now)
        return rows

    def status(self) -> Status:
        return self._status

    def close(self) -> None:
        """No file is held open."""

    def _look(self, now: float) -> None:
        try:
            paths = exports_in(self._path) if self._is_folder else [self._path]
        except InputError as error:
            self._unreachable = str(error)
            return
        self._unreachable = None
        for gone in self._files.keys() - set(paths):
            with self._minding(file := self._files.pop(gone)):
                self._add(file, file.leftovers())
        for path in paths:
            file = self._files[path] = self._files.get(path) or Followed(path, self._reader)
            with self._minding(file):
                file.look(now)
                if not self._begun:  # later, times that another machine wrote are not relied on
                    file.changed -= max(0.0, time.time() - path.stat().st_mtime)
        self._begun = True

    @contextmanager
    def _minding(self, file: Followed) -> Iterator[None]:
        """A bad file is tried again when it changes, and one that is locked at every poll."""
        try:
            yield
        except InputError as error:
            file.trouble = str(error.problems[0])
            file.is_due = "cannot be read" in file.trouble and "denied" in file.trouble
            file.forget()
        except OSError as error:
            cause = f"cannot be read: {error.strerror or error}."
            file.trouble, file.is_due = str(Problem(cause, str(file.path))), True

    def _prepare(self, file: Followed) -> None:
        file.trouble, file.is_due = None, False
        if not file.has_only_grown():
            self._add(file, file.leftovers())
            file.is_arriving = True
            file.open()
        elif file.is_short:
            file.open()

    def _read(self, file: Followed) -> None:
        newest = self._add(file, file.read())
        if NO_TIME < newest < self._backlog.given:
            when = self._reader.clock.text(self._backlog.given)
            self._lost(Problem(f"its new readings are older than {when}.", str(file.path)))
        if file.skipped:
            self._lost(file.skipped)
            file.skipped = None

    def _add(self, file: Followed, blocks: Iterable[Samples]) -> int:
        """Gives the time of the newest sample. Analyses may rightly come late."""
        samples = [one for block in blocks for one in block]  # all of a reading, or none of it
        if (leap := self._backlog.add(samples)) is not None:
            cause = f"{self._reader.clock.text(leap)} is in the future."
            self._lost(Problem(cause, str(file.path)))
        timely = (trace for tag, trace in samples if tag not in self._reader.kinds.analyses)
        return max((int(trace.times.max(initial=NO_TIME)) for trace in timely), default=NO_TIME)

    def _finish_superseded(self) -> None:
        """A last line with no end may be half a number, until its tags go on in another file."""
        latest = self._backlog.latest
        for file in self._files.values() if self._is_folder else ():
            if file.has_open_line and any(latest.get(t, at) > at for t, at in file.latest.items()):
                with self._minding(file):
                    self._add(file, file.last_line())

    def _released(self, now: float) -> pd.DataFrame:
        for file in self._files.values():
            file.is_arriving &= now - file.changed < SETTLE
        if not self._backlog.is_waiting:
            return self._backlog.nothing()
        if self._waiting_since is None:
            self._waiting_since = now
        overdue = now - self._waiting_since >= PATIENCE
        arriving = [f for f in self._files.values() if f.is_arriving]
        if not overdue and any(self._is_folder or not file.in_order for file in arriving):
            return self._backlog.nothing()
        for file in arriving:  # a log that is written every second is never at rest
            file.is_arriving = not overdue
        rows = self._backlog.take(wait_for_all=True)
        if overdue and rows.empty:
            rows = self._backlog.take(wait_for_all=False)
        if len(rows) or not self._backlog.is_waiting:
            self._waiting_since = None
        return rows

    def _lost(self, problem: Problem) -> None:
        self._remark(problem, f"Left out: {problem}")

    def _remark(self, problem: Problem, text: str) -> None:
        place = problem.file, problem.line
        others = [item for item in self._remarks.items() if item[0] != place]
        self._remarks = dict([*others, (place, (self._clock(), text))][-_MOST_TOLD:])

    def _pass_on_notes(self) -> None:
        """What `read_data` would warn of."""
        notes = self._reader.notes.problems()
        for problem in notes:
            if problem not in self._notes:
                self._remark(problem, str(problem))
        self._notes = set(notes)

    def _described(self, now: float) -> Status:
        if self._unreachable:
            return Status(False, self._unreachable)
        # A file that is still being copied is not yet a bad one.
        files = [f for f in self._files.values() if not (self._is_folder and f.is_arriving)]
        bad = sorted((f for f in files if f.trouble), key=lambda file: -file.changed)
        told = [str(file.trouble) for file in bad[:_MOST_TOLD]]
        if bad[_MOST_TOLD:]:
            told.append(f"{len(bad) - _MOST_TOLD} more cannot be read.")
        if bad and len(bad) == len(self._files):
            return Status(False, " ".join(told))
        if not self._backlog.latest:
            return Status(False, " ".join([f"Waiting for readings in {self._path}.", *told]))
        known = self._backlog.latest.keys() | self._reader.kinds.analyses
        if lacking := [tag for tag in self._reader.tags if tag not in known]:
            told.append(f"There are no readings of {listed(lacking)}.")
        if cut := [f.path.name for f in files if f.has_open_line and now - f.changed > PATIENCE]:
            told.append(f"The last line of {listed(cut, most=2)} is not read until it ends.")
        told += [text for when, text in self._remarks.values() if now - when < _TOLD_FOR]
        return Status(True, " ".join([f"Following {self._path}.", *told]))
