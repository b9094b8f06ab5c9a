"""`fouling` over a history that is larger than memory.

The rows are reconciled a piece at a time, and only the means over short bins are kept. The deposit
is tracked on those, as it is when the whole history is read at once.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.engine.fouling import measure
from diagnosis.engine.model import Model
from diagnosis.fouling import FoulingModel
from diagnosis.fouling.observations import Observations
from diagnosis.fouling.tracking import BIN_HOURS, Tracker
from diagnosis.fouling.tracks import tracks_on, warn_of_surprises
from diagnosis.jobs.chunked import Streamed, Write
from diagnosis.jobs.history import History, spooled
from diagnosis.plant import Plant

# All are our judgement.
_PIECE, _PIECE_ROWS = pd.Timedelta(days=3), 20_000  # the least from which to rank the suspects
_CONTEXT, _CONTEXT_ROWS = pd.Timedelta(days=2), 10_000  # before it, to show how a fault began
SEGMENT_BINS = 20_000  # that are tracked at once
_MARGIN_CYCLES = 30  # on either side of a segment, after which the smoother has forgotten its ends


@dataclass(frozen=True, kw_only=True)
class StreamedFouling(Streamed):
    blows: dict[str, int]  # by surface
    failing_groups: tuple[str, ...]
    left_out: tuple[str, ...]  # tags that were blamed in some of the rows


def fouling_in_chunks(
    plant: Plant, history: History, write: Write, model: Model
) -> StreamedFouling:
    parts, left_out = list[Observations](), dict[str, None]()

    def measured() -> Iterator[pd.DataFrame]:
        """What differs from row to row within a bin."""
        count = 0
        for rows, skip in _pieces(history.chunks("Reconciling")):
            link, _ = measure(plant, rows, model)
            left_out.update(dict.fromkeys(link.left_out))
            observed = link.observations.of_rows(slice(skip, None))
            bins = observed.bins(BIN_HOURS)
            parts.append(observed.binned(bins))
            columns = {"bin": count + bins.of_row, "first": np.diff(bins.of_row, prepend=-1) > 0}
            for name, series in observed.surfaces.items():
                tags = [tag for group in observed.soot.groups_of(name) for tag in group.tags]
                on = np.any([observed.blowers[tag] > 0 for tag in tags], axis=0)
                columns |= {f"{name}.ua": series.values, f"{name}.blow": on}
            count += len(bins.starts)
            yield pd.DataFrame(columns, rows.index[skip:])

    with spooled(measured()) as rows:
        assert model.fouling
        table, blows, failing = _tracked(plant, Observations.joined(parts), model.fouling)
        write(_on_rows(table, chunk) for chunk in rows.chunks("Writing"))
    return StreamedFouling(
        rows=history.rows,
        start=history.start,
        end=history.end,
        blows=blows,
        failing_groups=failing,
        left_out=tuple(left_out),
    )


def _pieces(chunks: Iterable[pd.DataFrame]) -> Iterator[tuple[pd.DataFrame, int]]:
    """Rows, and how many at their start belong to the piece before."""
    held, skip = pd.DataFrame(), 0
    for chunk in chunks:
        held = pd.concat([held, chunk]) if len(held) else chunk
        timed = isinstance(held.index, pd.DatetimeIndex)
        if (
            not timed
            or len(held) - skip >= _PIECE_ROWS
            or held.index[-1] - held.index[skip] >= _PIECE
        ):
            yield held, skip
            held = held.loc[held.index[-1] - _CONTEXT :].iloc[-_CONTEXT_ROWS:]
            skip = len(held)
    if len(held) > skip:
        yield held, skip


def _tracked(
    plant: Plant, binned: Observations, model: FoulingModel
) -> tuple[pd.DataFrame, dict[str, int], tuple[str, ...]]:
    """The table with a row for each bin, the count of blows, and the groups that end up failing."""
    cycle = max(surface.dynamics.cycle for surface in model.surfaces.values())
    margin, count = round(_MARGIN_CYCLES * cycle / binned.step), len(binned.hours)
    tables, blows, length = [], Counter[str](), max(SEGMENT_BINS, 2 * margin)
    for start in range(0, count, length):
        first, stop = max(start - margin, 0), min(start + length + margin, count)
        tracker = Tracker(binned.of_rows(slice(first, stop)), model.surfaces)
        tracks = tracks_on(pd.RangeIndex(first, stop), plant, tracker)
        warn_of_surprises(tracker, tracks)
        tables.append(tracks.to_frame().loc[start : start + length - 1])
        for name, track in tracks.surfaces.items():
            blows[name] += sum(0 <= first + blow.row - start < length for blow in track.blows)
    return pd.concat(tables), dict(blows), tuple(group.name for group in tracks.failing_groups)


def _on_rows(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row keeps its own UA and its own blower flags. An inferred blow is in a bin's first."""
    found = table.iloc[rows["bin"]].set_axis(rows.index)
    for name in rows.columns[2:]:
        if name.endswith(".ua"):
            found[name] = rows[name].fillna(found[name]).where(found[name].notna())
        else:
            logged = rows[name].groupby(rows["bin"]).transform("any")
            found[name] &= rows[name] | rows["first"] & ~logged
    return found
