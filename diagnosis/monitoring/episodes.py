"""Group alarms and new states, so that an operator hears of each trouble once."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.results import AlarmEpisode, NewState
from diagnosis.monitoring.timing import APART, Timing
from diagnosis.plant import Plant
from diagnosis.results import Flags
from diagnosis.signals.episodes import LASTING

# Our judgement.
QUIET = 1800.0  # quiet seconds that do not end an episode
SEVERAL = 3  # rows; so many quiet ones do not end it either
MOSTLY = 0.75  # of the last hour's rows, which must be unlike the history for a state to be new
RETURN = 86400.0  # seconds of other rows that end a visit to a new state
NAMED, SHARE = 3, 0.25  # tags, and the least contribution of each over the largest


def number_episodes(alarm: Flags, timing: Timing) -> pd.arrays.IntegerArray:
    """Each alarm's episode, counted from 1."""
    quiet = np.diff(timing.seconds[alarm], prepend=-np.inf) - APART * timing.step
    numbers = np.zeros(len(alarm), dtype=np.int64)
    numbers[alarm] = np.cumsum(quiet > max(QUIET, SEVERAL * timing.step))
    return pd.arrays.IntegerArray(numbers, ~alarm)


def new_states_of(
    plant: Plant,
    model: MonitoringModel,
    table: pd.DataFrame,
    readings: pd.DataFrame,
    contributions: pd.DataFrame,
    timing: Timing,
) -> Iterator[NewState]:
    """Each state once, however often it returns. The tag that leads it, and its side, name it."""
    new, weights = (table["status"] == "new_state").to_numpy(), contributions.to_numpy()
    shares, filled = timing.trailing_means(1.0 * new, max(3600 * LASTING, SEVERAL * timing.step))
    lasting = np.flatnonzero(new & (shares * filled > MOSTLY))
    ends = np.flatnonzero(np.diff(lasting) > max(SEVERAL, RETURN / timing.step)) + 1
    states: dict[tuple[int, bool], list[int]] = {}
    for visit in (part for part in np.split(lasting, ends) if len(part) >= SEVERAL):
        column = int(np.nansum(weights[visit], axis=0).argmax())
        above = readings.iloc[visit, column].mean() > model.overall.centre[column]
        states.setdefault((column, above), []).extend(visit.tolist())
    for (column, _), rows in states.items():
        yield NewState(
            start=table.index[rows[0]],
            end=table.index[rows[-1]],
            rows=len(rows),
            ongoing=rows[-1] == len(table) - 1,
            tag=model.tags[column],
            measured=float(readings.iloc[rows, column].median()),
            usual=model.limits[model.tags[column]].green,
            unit=model.sensors(plant)[column].unit,
            tags=_leading(contributions.columns, weights[rows], model.tags[column]),
        )


def _leading(names: pd.Index, contributions: np.ndarray, first: str) -> tuple[str, ...]:
    sums = np.nansum(contributions, axis=0)
    leading = [names[j] for j in np.argsort(-sums)[:NAMED] if sums[j] > SHARE * sums.max()]
    return tuple(dict.fromkeys([first, *leading]))[:NAMED]


def episodes_of(
    plant: Plant, table: pd.DataFrame, contributions: pd.DataFrame
) -> Iterator[AlarmEpisode]:
    alarms = np.flatnonzero(table["alarm"])
    numbers = table["episode"].to_numpy(dtype=int, na_value=0)[alarms]
    cause, tags, measured, rebuilt, score = (
        table[name].to_numpy() for name in ("cause", "tag", "measured", "rebuilt", "score")
    )
    weights = contributions.to_numpy()
    groups = np.split(alarms, np.flatnonzero(np.diff(numbers)) + 1) if alarms.size else []
    for number, rows in enumerate(groups, 1):
        # A strong alarm counts for more, but not for so much that one spike outvotes a long fault.
        votes: Counter[str] = Counter()
        for row in rows:
            votes[tags[row]] += np.log2(1 + np.fmax(score[row], 1))
        tag = votes.most_common(1)[0][0]
        own = rows[tags[rows] == tag]
        worst = own[np.nan_to_num(score[own]).argmax()]
        main = Counter(cause[own]).most_common(1)[0][0]
        alone = Counter(tags[rows[cause[rows] != "process"]])
        several = [name for name, count in alone.most_common() if count >= SEVERAL]
        yield AlarmEpisode(
            number=number,
            start=table.index[rows[0]],
            end=table.index[rows[-1]],
            alarms=len(rows),
            ongoing=bool(rows[-1] == len(table) - 1),
            cause=main,
            tag=tag,
            measured=float(measured[worst]),
            rebuilt=float(rebuilt[worst]),
            unit=plant.sensors[tag].unit if tag in plant.sensors else None,
            peak=float(np.fmax.reduce(score[rows])),
            tags=_leading(contributions.columns, weights[rows], tag),
            also=tuple(name for name in several if name != tag or main == "process"),
        )
