"""Group alarms that follow one another, so that an operator hears of each trouble once."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from diagnosis.monitoring.results import Episode
from diagnosis.plant import Plant
from diagnosis.results import Flags, Floats

LULL = 3  # quiet rows that do not end an episode
GAP = 12  # usual steps without any row that do
NAMED = 3
SEVERAL = 3  # alarms


def number_episodes(alarm: Flags, steps: Floats, step: float | None) -> pd.arrays.IntegerArray:
    """Each alarm's episode, counted from 1."""
    stretch = np.cumsum(steps > GAP * (step or np.inf))
    rows = np.flatnonzero(alarm)
    begins = (np.diff(rows, prepend=-np.inf) > LULL + 1) | (np.diff(stretch[rows], prepend=0) > 0)
    numbers = np.zeros(len(alarm), dtype=np.int64)
    numbers[rows] = np.cumsum(begins)
    return pd.arrays.IntegerArray(numbers, ~alarm)


def episodes_of(
    plant: Plant, table: pd.DataFrame, contributions: pd.DataFrame
) -> Iterator[Episode]:
    alarms = np.flatnonzero(table["alarm"])
    numbers = table["episode"].to_numpy(dtype=int, na_value=0)[alarms]
    cause, tags, measured, rebuilt, score = (
        table[name].to_numpy() for name in ("cause", "tag", "measured", "rebuilt", "score")
    )
    weights, names = np.nan_to_num(contributions.to_numpy()), contributions.columns.to_numpy()
    groups = np.split(alarms, np.flatnonzero(np.diff(numbers)) + 1) if alarms.size else []
    for number, rows in enumerate(groups, 1):
        # A strong alarm counts for more, but not for so much that one spike outvotes a long fault.
        votes: Counter[str] = Counter()
        for row in rows:
            votes[tags[row]] += np.log2(1 + np.fmax(score[row], 1))
        tag = votes.most_common(1)[0][0]
        own = rows[tags[rows] == tag]
        worst = own[np.nan_to_num(score[own]).argmax()]
        sums = weights[rows].sum(axis=0)
        leading = [names[j] for j in np.argsort(-sums)[:NAMED] if sums[j] > sums.max() / 4]
        main = Counter(cause[own]).most_common(1)[0][0]
        alone = Counter(tags[rows[cause[rows] != "process"]])
        several = [name for name, count in alone.most_common() if count >= SEVERAL]
        yield Episode(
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
            tags=tuple(dict.fromkeys([tag, *leading]))[:NAMED],
            also=tuple(name for name in several if name != tag or main == "process"),
        )
