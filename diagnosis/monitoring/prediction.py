"""Which mode each row is in, and what the other tags say that each reading should be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.monitoring.mode import Mode
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.results import Flags, Floats, Ints

# Tuned on the benchmark monitoring_modes. The first two are squared standard deviations.
ONE_VOTE = 25.0  # the most that one tag adds to a distance when the mode is chosen
UNDER_WAY = 9.0  # a move towards another mode, from which a row is in transition
AS_WELL = 0.8  # of what the worst tag explains, which that move must explain too


@dataclass(frozen=True)
class Prediction:
    """Arrays over the rows, or rows × joint tags, with NaN in a row that is not `judged`."""

    judged: Flags
    nearest: Ints  # mode
    transition: Flags
    z: Floats  # (reading - expected) / deviation; z² is the reconstruction-based contribution
    expected: Floats  # each tag as rebuilt from the others, in its own unit
    deviation: Floats  # of a sound reading about that
    centre: Floats  # of the mode that judges the row
    scale: Floats

    def by_mode(self, model: MonitoringModel) -> Iterator[tuple[Mode, Flags]]:
        """Each model with the rows that it judges."""
        for number, mode in enumerate(model.modes):
            if (rows := self.judged & ~self.transition & (self.nearest == number)).any():
                yield mode, rows
        if self.transition.any():
            yield model.overall, self.transition


def judgeable(values: Floats) -> Flags:
    """The rows that have at least half of the tags."""
    return 2 * np.isfinite(values).sum(axis=1) >= values.shape[1]


def predict(model: MonitoringModel, values: Floats, left_out: Sequence[int] = ()) -> Prediction:
    """The columns `left_out` have residuals of their own, but are not used to predict others."""
    judged, known = judgeable(values), values.copy()
    known[:, left_out] = np.nan
    nearest, between = np.zeros(len(values), dtype=np.intp), np.zeros(len(values), dtype=bool)
    if len(model.modes) > 1:
        nearest[judged], between[judged] = nearest_modes(model.modes, known[judged])
    found = Prediction(judged, nearest, between, *np.full((5, *values.shape), np.nan))
    for mode, rows in found.by_mode(model):
        points = mode.standardised(known[rows])
        residuals, deviations = mode.readings.residuals(points)
        found.expected[rows] = mode.centre + (mode.readings.filled(points) - residuals) * mode.scale
        found.deviation[rows] = deviations * mode.scale
        found.centre[rows], found.scale[rows] = mode.centre, mode.scale
    found.z[:] = np.clip((values - found.expected) / found.deviation, -1e12, 1e12)
    return found


def nearest_modes(modes: Sequence[Mode], values: Floats) -> tuple[Ints, Flags]:
    """Each row's likeliest mode, and whether the row lies on the way from there to another."""
    costs, moving = [], []
    for mode in modes:
        normal = mode.readings
        white = normal.filled(mode.standardised(values)) @ normal.whitening
        worst = ((white @ normal.whitening * normal.scatter) ** 2).max(axis=1, initial=0)
        volume = normal.log_determinant + 2 * np.log(mode.scale).sum()
        costs.append((white**2).sum(axis=1) - np.maximum(worst - ONE_VOTE, 0) + volume)

        others = np.array([other.centre for other in modes if other is not mode])
        ways = mode.standardised(others) @ normal.whitening
        lengths = np.linalg.norm(ways, axis=1)
        along = white @ ways.T / lengths
        explained = (along**2 * ((along > 0) & (along < lengths))).max(axis=1, initial=0)
        # The move must explain the row about as well as any one faulty tag would.
        moving.append(explained > np.maximum(AS_WELL * worst, UNDER_WAY))
    nearest = np.argmin(costs, axis=0)
    return nearest, np.array(moving)[nearest, np.arange(len(values))]
