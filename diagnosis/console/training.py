"""Training from the engineer's page. It runs in a process of its own, so the console goes on."""

import io
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from diagnosis import progress
from diagnosis.console.log import KEEP_READINGS
from diagnosis.console.running import Console
from diagnosis.engine.model import FILE, check_destination, load_model
from diagnosis.engine.train import train
from diagnosis.errors import DiagnosisError, InputError, Problem, collected_warnings
from diagnosis.plant import Plant, load_plant
from diagnosis.readings import read_data
from diagnosis.survey.entries import on_clock

PREVIOUS = "previous"  # the folder, inside the model's, that holds the model before it


@dataclass(frozen=True)
class HistoryFiles:
    """The files that `--history` names, with the options of `read_data`."""

    paths: Sequence[Path] = ()
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Progress:
    state: Literal["idle", "running", "trained", "failed", "in use"] = "idle"
    share: float = 0.0  # of the steps
    doing: str = ""
    author: str = ""
    report: str = ""  # what was learnt, or why nothing was
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Job:
    plant_file: Path
    history: HistoryFiles
    logged: pd.DataFrame | None
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    folder: Path


class Trainer:
    """A new model waits in a scratch folder until the engineer has read its report and takes it."""

    def __init__(self, console: Console, history: HistoryFiles | None = None) -> None:
        self._console, self.history = console, history or HistoryFiles()
        self.progress, self._lock = Progress(), threading.RLock()
        self._process: BaseProcess | None = None
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    def start(
        self, readings: str, start: pd.Timestamp | None, end: pd.Timestamp | None, author: str
    ) -> None:
        """`readings` is ``history``, ``log`` or ``both``. The plant file is read as it is now."""
        check_destination(self._destination())
        if readings not in (("history", "log", "both") if self.history.paths else ("log",)):
            raise InputError("Train on the log, or start the console with --history FILES.")
        logged = None if readings == "history" else self._console.log.readings(KEEP_READINGS)
        history = HistoryFiles() if readings == "log" else self.history
        with self._lock:
            if self.progress.state == "running":
                raise InputError("A training is running. Wait for it, or stop it.")
            self.close()
            self._scratch = tempfile.TemporaryDirectory(prefix="diagnosis-training-")
            plant_file, folder = self._console.knowledge.plant_file, Path(self._scratch.name)
            job = _Job(plant_file, history, logged, start, end, folder)
            spawning = multiprocessing.get_context("spawn")
            ours, theirs = spawning.Pipe(duplex=False)
            self._process = spawning.Process(target=_work, args=(job, theirs), daemon=True)
            self._process.start()
            theirs.close()
            self.progress = Progress(state="running", doing="Starting", author=author)
            threading.Thread(target=self._follow, args=(self._process, ours), daemon=True).start()

    def use(self) -> None:
        """Put the new model in the model's folder, where the console takes it up."""
        with self._lock:
            if self.progress.state != "trained" or self._scratch is None:
                raise InputError("There is no new model to use. Train one first.")
            folder, model = self._destination(), load_model(self._scratch.name)
            model.check_fits(load_plant(self._console.knowledge.plant_file))
            try:
                if (folder / FILE).exists():
                    (folder / PREVIOUS).mkdir(exist_ok=True)
                    shutil.copyfile(folder / FILE, folder / PREVIOUS / FILE)
            except OSError as error:
                cause = f"cannot be written: {error.strerror}"
                raise InputError(Problem(cause, str(folder / PREVIOUS))) from error
            model.save(folder)
            self.progress = replace(self.progress, state="in use")

    def close(self) -> None:
        """Stop any training, and discard what it made."""
        with self._lock:
            if self._process:
                self._process.kill()
                self._process.join()
            if self._scratch:
                self._scratch.cleanup()
            self._process, self._scratch, self.progress = None, None, Progress()

    def _destination(self) -> Path:
        if (folder := self._console.knowledge.model_folder) is None:
            raise InputError("To train here, start the console with --model FOLDER.")
        return folder

    def _follow(self, process: BaseProcess, pipe: Connection) -> None:
        with pipe:
            while True:
                try:
                    news = pipe.recv()
                except (EOFError, OSError):
                    news = {"state": "failed", "report": "The training process ended early."}
                with self._lock:
                    if self._process is not process:
                        return
                    self.progress = replace(self.progress, **news)
                if "state" in news:
                    return


def _work(job: _Job, pipe: Connection) -> None:
    """The training process. It sends changes to `Progress`."""
    from rich.console import Console as Terminal

    from diagnosis.views.terminal.train import model_view

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the console, which ends this
    if hasattr(os, "nice"):
        os.nice(5)  # the advice comes first
    progress.listener.set(_reporter(pipe.send))
    try:
        with collected_warnings() as said:
            pipe.send({"doing": "Reading the history"})
            plant = load_plant(job.plant_file)
            model = train(plant, _readings(job, plant))
            model.save(job.folder)
    except DiagnosisError as error:
        pipe.send({"state": "failed", "report": str(error)})
        return
    text = io.StringIO()
    terminal = Terminal(file=text, width=100, markup=False, emoji=False, color_system=None)
    terminal.print(model_view(model, None))
    pipe.send({"state": "trained", "share": 1.0, "report": text.getvalue(), "warnings": (*said,)})


def _readings(job: _Job, plant: Plant) -> pd.DataFrame:
    parts = []
    if job.history.paths:
        parts.append(read_data(list(job.history.paths), plant, **job.history.options))
    if job.logged is not None and len(job.logged):
        parts.append(job.logged.reindex(columns=list(plant.tags)))
    if not (parts and all(isinstance(part.index, pd.DatetimeIndex) for part in parts)):
        raise InputError("There are no readings with times to train on.")
    rows, *later = parts
    for part in later:
        if (part.index.tz is None) != (rows.index.tz is None):
            raise InputError("Only one of the history and the log has a zone. Set `timezone`.")
        part = part.tz_convert(rows.index.tz) if part.index.tz else part
        rows = pd.concat([rows, part[part.index > rows.index[-1]]])
    start, end = (time and on_clock(time, rows.index[0]) for time in (job.start, job.end))
    if (chosen := rows.loc[start:end]).empty:
        first, last = (f"{time:%Y-%m-%d %H:%M}" for time in rows.index[[0, -1]])
        raise InputError(f"No readings lie in that span. They run from {first} to {last}.")
    return chosen


def _reporter(send: Callable[[dict[str, Any]], None]) -> Callable[..., Iterator[Any]]:
    """A listener for `progress`. Steps inside a step share its part of the whole."""
    parts, reached = [(0.0, 1.0)], 0.0

    def steps(items: Sequence[Any], doing: str) -> Iterator[Any]:
        nonlocal reached
        start, width = parts[-1]
        for n, item in enumerate(items):
            parts.append((start + width * n / len(items), width / len(items)))
            reached = max(reached, parts[-1][0])
            send({"share": reached, "doing": f"{doing}, step {n + 1} of {len(items)}"})
            try:
                yield item
            finally:
                parts.pop()

    return steps
