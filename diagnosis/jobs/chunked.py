"""`reconcile` and `monitor` over a long history, a chunk at a time, to the same table.

Each chunk is preceded by the rows that its own depend on, and their results are thrown away.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from diagnosis.balances.results import ReconciledSeries
from diagnosis.engine.model import Model
from diagnosis.engine.monitor import monitoring_model, warn_of_unjudged
from diagnosis.engine.reconcile import PreparedReadings, Unsolved, prepare, series_of
from diagnosis.jobs.history import History, last_rows
from diagnosis.monitoring import remembered, watch
from diagnosis.plant import Plant
from diagnosis.readings import parse_span, windows
from diagnosis.results import Moment, Result

RANKED_CELLS = 16_000_000  # readings from which suspects are ranked: a year of minutes of 30 tags

Write = Callable[[Iterable[pd.DataFrame]], None]
Piece = tuple[pd.DataFrame, int]  # rows, and how many results at their start are to be thrown away


@dataclass(frozen=True, kw_only=True)
class Streamed(Result):
    """What is left to say once the table has gone to its file."""

    rows: int  # of readings
    start: Moment | None
    end: Moment | None


@dataclass(frozen=True, kw_only=True)
class StreamedReconciliation(Streamed):
    results: int
    tested: int  # results that have a global test
    failed: int
    excluded: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class StreamedMonitoring(Streamed):
    episodes: int
    alarms: dict[str, int]  # rows for each tag, most first


def reconcile_in_chunks(
    plant: Plant,
    history: History,
    write: Write,
    keep_suspects: bool = False,
    *,
    window: str | None = None,
    smooth: str | None = None,
    exclude: Collection[str] = (),
    model: Model | None = None,
) -> StreamedReconciliation:
    """A result for each row or `window`. Suspects are ranked once, for the whole history."""
    job, totals = _prepared(plant, history, keep_suspects, exclude, model), _Totals()
    chunks = history.chunks("Reconciling")
    held = [tag for tag, sensor in plant.sensors.items() if sensor.sampled]
    held += plant.service_tags
    pieces = _whole_windows(chunks, window, held) if window else _overlapping(chunks, smooth, held)

    def tables() -> Iterator[pd.DataFrame]:
        for rows, skip in pieces:
            series = series_of(replace(job, data=rows), window, smooth, history.usual_step)
            totals.add(series, skip)
            yield series.to_frame().iloc[skip:]
        totals.unsolved.complain()

    write(tables())
    return StreamedReconciliation(
        rows=history.rows,
        start=history.start,
        end=history.end,
        results=totals.results,
        tested=totals.tested,
        failed=totals.failed,
        excluded=job.excluded,
        notes=tuple(totals.notes),
    )


def _prepared(
    plant: Plant, history: History, keep: bool, exclude: Collection[str], model: Model | None
) -> PreparedReadings:
    sample = pd.DataFrame() if keep else history.sample(RANKED_CELLS)
    job = replace(prepare(plant, sample, keep, exclude, model, None), data=pd.DataFrame())
    if keep or len(sample) == history.rows:
        return job
    note = (
        f"Suspects were ranked on {len(sample):,} of the {history.rows:,} rows, spread over the "
        "history. A short fault may be missed, and onsets are less sharp."
    )
    return replace(job, notes=(*job.notes, note))


class _Totals:
    """Counts over all chunks, for the summary."""

    def __init__(self) -> None:
        self.results = self.tested = self.failed = 0
        self.notes: dict[str, None] = {}
        self.unsolved = Unsolved()

    def add(self, series: ReconciledSeries, skip: int) -> None:
        tests = series.global_tests.iloc[skip:]
        passed = tests["passed"][tests["statistic"].notna() & (tests["dof"] > 0)]
        self.notes |= dict.fromkeys(series.notes)
        self.results += len(tests)
        self.tested += len(passed)
        self.failed += int((~passed).sum())
        self.unsolved.add(series, skip)


def _overlapping(
    chunks: Iterable[pd.DataFrame], smooth: str | None, held: list[str]
) -> Iterator[Piece]:
    """A tank's balance needs the row before, and a moving average its span before that.

    The `held` tags need their last reading, however old it is.
    """
    before = None
    for chunk in chunks:
        rows = pd.concat([before, chunk])
        yield rows, len(rows) - len(chunk)
        first = len(rows) - 1
        if smooth:
            first = max(0, rows.index.searchsorted(rows.index[-1] - parse_span(smooth)) - 1)
        before = last_rows(rows, first, held)


def _whole_windows(chunks: Iterable[pd.DataFrame], window: str, held: list[str]) -> Iterator[Piece]:
    """The rows that the first window depends on come too, and make windows of their own."""
    waiting, before, skip = pd.DataFrame(), 0, 0
    for chunk in chunks:
        waiting = pd.concat([waiting, chunk]) if len(waiting) else chunk
        if (whole := len(waiting) - len(windows(waiting, window)[-1])) > before:
            yield waiting.iloc[:whole], skip
            kept = last_rows(waiting.iloc[:whole], whole - 1, held)
            waiting = pd.concat([kept, waiting.iloc[whole:]])
            before, skip = len(kept), len(windows(kept, window))
    yield waiting, skip


def monitor_in_chunks(
    plant: Plant, history: History, write: Write, model: Model
) -> StreamedMonitoring:
    learned, step = monitoring_model(plant, model), history.usual_step
    alarms: Counter[str] = Counter()
    episodes = 0

    def tables() -> Iterator[pd.DataFrame]:
        nonlocal episodes
        before, unknown = None, 0
        for chunk in history.chunks("Monitoring"):
            rows = pd.concat([before, chunk])
            table, skip = watch(plant, rows, learned, step).to_frame(), len(rows) - len(chunk)
            # The last episode of the rows before is the last one counted so far.
            table["episode"] += episodes - _last_episode(table.iloc[:skip])
            table = table.iloc[skip:]
            episodes = max(episodes, _last_episode(table))
            alarms.update(table["tag"].dropna())
            unknown += int((table["status"] == "unknown").sum())
            yield table
            before = remembered(plant, rows, learned, step)
        warn_of_unjudged(unknown, history.rows)

    write(tables())
    return StreamedMonitoring(
        rows=history.rows,
        start=history.start,
        end=history.end,
        episodes=episodes,
        alarms=dict(alarms.most_common()),
    )


def _last_episode(table: pd.DataFrame) -> int:
    return int(table["episode"].to_numpy(int, na_value=0).max(initial=0))
