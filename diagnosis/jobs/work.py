"""One job of a batch, as a worker does it, and the record by which a rerun knows it is done."""

import hashlib
import json
import os
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import pandas as pd

import diagnosis
from diagnosis.errors import DiagnosisError, InputError, Problem, collected_warnings
from diagnosis.files import replacing
from diagnosis.jobs.planning import Job
from diagnosis.jobs.verbs import VERBS
from diagnosis.plant import Plant
from diagnosis.results import plain

RECORD_FORMAT = 1
TABLES = ("csv", "xlsx", "parquet")
_ONE_AT_A_TIME = threading.Lock()  # warnings are caught for a whole process, not for a thread


@dataclass(frozen=True)
class Order:
    """What all the jobs of a batch have in common."""

    verb: str
    out: Path
    suffix: str  # of the tables
    options: Mapping[str, Any]
    reading: Mapping[str, Any]
    write_table: Callable[[pd.DataFrame, Path], None]
    version: str

    def path(self, job: Job, suffix: str) -> Path:
        return self.out / f"{job.name}.{self.verb}{suffix}"

    def results(self, job: Job) -> list[Path]:
        """Where the job's results may lie, whatever options it was run with."""
        return [self.path(job, suffix) for suffix in (".json", *(f".{kind}" for kind in TABLES))]

    def relative(self, path: Path) -> str:
        return path.relative_to(self.out).as_posix()

    def record(self, job: Job) -> Path:
        return self.out / ".done" / f"{job.name}.{self.verb}.json"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    name: str
    status: Literal["done", "skipped", "failed"]
    finding: str  # or why it failed
    attention: bool = True
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()  # within the results' folder
    earlier_files: tuple[str, ...] = ()  # of a failed job: what an earlier run left, and is kept


def do_job(order: Order, job: Job) -> Outcome:
    """Never raises, and may be cut off at any moment: the record is written last."""
    try:
        with _ONE_AT_A_TIME:
            return _attempt(order, job)
    except DiagnosisError as error:
        return failed(order, job, str(error))
    except Exception as error:  # a fault of ours must not cost the other jobs either
        return failed(order, job, f"An error in plant-diagnosis itself: {error!r}")


def failed(order: Order, job: Job, cause: str) -> Outcome:
    """A failure costs no result: one is only ever replaced by a newer one."""
    kept = tuple(order.relative(path) for path in order.results(job) if os.path.lexists(path))
    return Outcome(name=job.name, status="failed", finding=cause, earlier_files=kept)


def _attempt(order: Order, job: Job) -> Outcome:
    if order.version != diagnosis.__version__:
        raise InputError(f"A worker has version {diagnosis.__version__}, not {order.version}.")
    with collected_warnings() as of_plant:
        plant, verb = diagnosis.load_plant(job.plant), VERBS[order.verb]
    if not job.data:
        raise InputError(Problem("no readings follow it or lie beside it.", str(job.plant)))
    if verb.needs_model and job.model is None:
        cause = "has no model. Give --model, or train one into a folder `model` beside it."
        raise InputError(Problem(cause, str(job.plant)))
    inputs = _inputs(order, job, plant)
    if earlier := _recorded(order, job, inputs):
        return earlier
    record = _record_of(order, job)
    plant = _cached_plant(job.plant, inputs["plant"])
    with collected_warnings() as of_run:
        model = diagnosis.load_model(job.model) if job.model else None
        data = diagnosis.read_data(list(job.data), plant, **order.reading)
        run = getattr(diagnosis, verb.function)
        result = run(plant, data, model=model, **order.options)
    # As when a worker goes on after its batch was given up, and another was begun.
    if _record_of(order, job) != record and _inputs(order, job, plant) != inputs:
        return failed(order, job, f"{job.name}: another batch has done it on newer inputs.")
    files = {order.relative(path): _digest(path) for path in _write(order, job, result)}
    text, attention = verb.headline(result)
    said = {"finding": text, "attention": attention, "warnings": of_plant + of_run}
    written = {"format": RECORD_FORMAT, "inputs": inputs, "files": files, **said}
    _write_json(written, order.record(job))
    return _outcome(job, "done", written)


def _inputs(order: Order, job: Job, plant: Plant) -> dict[str, Any]:
    """All that a result depends on."""
    network = plant.soot_blowing and plant.soot_blowing.network
    return {
        "version": order.version,
        "plant": _digest(*plant.files, *([network] if network else [])),
        "data": [_digest(file) for file in job.data],
        "model": job.model and _digest(*sorted(job.model.glob("[!.]*")) or [job.model]),
        "options": plain({**order.options, **order.reading, "suffix": order.suffix}),
    }


@lru_cache(maxsize=4)
def _cached_plant(path: Path, _content: str) -> Plant:
    """One object for a plant's jobs, as its structure and factors are cached by identity."""
    with warnings.catch_warnings(action="ignore"):
        return diagnosis.load_plant(path)


def _write(order: Order, job: Job, result: Any) -> list[Path]:
    """The table, and what --json prints unless there is a result for each row."""
    table, text = order.path(job, order.suffix), order.path(job, ".json")
    order.write_table(result if isinstance(result, pd.DataFrame) else result.to_frame(), table)
    written = [table]
    if not hasattr(result, "__len__"):
        _write_json(plain(result), text)
        written.append(text)
    for replaced in set(order.results(job)) - set(written):  # by a result in another form
        with suppress(OSError):
            replaced.unlink()
    return written


def _write_json(content: Any, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _recorded(order: Order, job: Job, inputs: dict[str, Any]) -> Outcome | None:
    """A record that is damaged, or of another format, only means that the job is done again."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        record = json.loads(_record_of(order, job))
        same = record["format"] == RECORD_FORMAT and record["inputs"] == inputs
        if same and all(_digest(order.out / f) == key for f, key in record["files"].items()):
            return _outcome(job, "skipped", record)
    return None


def _outcome(job: Job, status: Literal["done", "skipped"], record: dict[str, Any]) -> Outcome:
    said = {key: record[key] for key in ("finding", "attention")}
    said |= {key: tuple(record[key]) for key in ("warnings", "files")}
    return Outcome(name=job.name, status=status, **said)


def _record_of(order: Order, job: Job) -> bytes:
    try:
        return order.record(job).read_bytes()
    except OSError:
        return b""


def _digest(*paths: Path) -> str:
    """Of the content, so that a file that is copied again counts as unchanged."""
    whole = hashlib.sha256()
    for path in paths:
        if path.is_file():  # what is wrong with anything else is for its reader to say
            try:
                with path.open("rb") as file:
                    whole.update(hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise InputError(Problem(f"cannot be read: {error.strerror}.", str(path))) from None
    return whole.hexdigest()
