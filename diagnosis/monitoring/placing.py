"""Which mode each row is in, and what the other tags say that each reading should be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.monitoring.mode import Mode
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.series import run_lengths
from diagnosis.results import Flags, Floats, Ints

ONE_VOTE = 25.0  # the most that one tag adds to a distance when the mode is chosen
UNDER_WAY = 9.0  # a move of three sigmas towards another mode


@dataclass(frozen=True)
class Placed:
    """Arrays over the rows, or rows × joint tags."""

    readings: Floats
    judged: Flags
    nearest: Ints
    transition: Flags
    pulls: Floats  # see `Mode.pulls`; NaN for a missing reading or a row that is not judged
    expected: Floats  # each tag as rebuilt from the others
    scatter: Floats  # of that, in the tag's unit
    offsets: Floats  # from the mode's centre, in the tag's standard deviations there


def judgeable(values: Floats) -> Flags:
    """The rows that have at least half of the tags."""
    return 2 * np.isfinite(values).sum(axis=1) >= values.shape[1]


def place(model: MonitoringModel, values: Floats) -> Placed:
    judged = judgeable(values)
    nearest, between = np.zeros(len(values), dtype=np.intp), np.zeros(len(values), dtype=bool)
    if model.overall is not None:
        nearest[judged], between[judged] = nearest_modes(model.modes, values[judged])
    # A plant that stays between its modes is no longer on its way.
    transition = between & (run_lengths(between) <= model.longest_transition)
    placed = Placed(values, judged, nearest, transition, *np.full((4, *values.shape), np.nan))
    for mode, rows in by_mode(model, placed):
        points = mode.standardised(values[rows])
        filled = mode.spread.filled(points)
        pulls, scatter = mode.pulls(filled), mode.scatter
        placed.expected[rows] = mode.centre + filled * mode.scale - pulls * scatter
        placed.pulls[rows] = pulls + 0 * points
        placed.scatter[rows], placed.offsets[rows] = scatter, points
    return placed


def by_mode(model: MonitoringModel, placed: Placed) -> Iterator[tuple[Mode, Flags]]:
    """Each model with the rows that it judges."""
    for number, mode in enumerate(model.modes):
        if (rows := placed.judged & ~placed.transition & (placed.nearest == number)).any():
            yield mode, rows
    if model.overall is not None and placed.transition.any():
        yield model.overall, placed.transition


def nearest_modes(modes: Sequence[Mode], values: Floats) -> tuple[Ints, Flags]:
    """Each row's likeliest mode, and whether the row lies on the way from there to another."""
    costs, moving = [], []
    for mode in modes:
        filled = mode.spread.filled(mode.standardised(values))
        white = filled @ mode.spread.whitening
        distance, worst = (white**2).sum(axis=1), (mode.pulls(filled) ** 2).max(axis=1, initial=0)
        volume = mode.spread.log_volume + 2 * np.log(mode.scale).sum()
        costs.append(distance - np.maximum(worst - ONE_VOTE, 0) + volume)

        others = np.array([other.centre for other in modes if other is not mode])
        ways = mode.standardised(others) @ mode.spread.whitening
        lengths = np.linalg.norm(ways, axis=1)
        along = white @ ways.T / lengths
        explained = (along**2 * ((along > 0) & (along < lengths))).max(axis=1, initial=0)
        # The move must explain the row about as well as any one faulty tag would.
        moving.append(explained > np.maximum(0.8 * worst, UNDER_WAY))
    nearest = np.argmin(costs, axis=0)
    return nearest, np.array(moving)[nearest, np.arange(len(values))]
