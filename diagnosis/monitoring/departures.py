"""Find the tags that part from what the others predict, and when: a matching pursuit in time.

The shapes and the scan for them are those that the balances' residuals get too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.prediction import Prediction, predict
from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Floats, Ints
from diagnosis.signals.noise import differences, noisy_stretch, white_noise
from diagnosis.signals.scan import Scan, Shapes
from diagnosis.signals.series import held, quantile, running_median
from diagnosis.signals.shapes import Shape, Timeline

# Our judgement, checked on the benchmarks monitoring_suspects and monitoring_real.
WORTH_A_LOOK = 4.0  # times the wander of sound history
MOST_TAGS = 5  # taken out of one window
MOST_RIVALS = 3
SPIKE_ROWS = 2  # a running median removes so many, and keeps steps sharp
MOST_BLOCKS = 3000  # into which the rows are averaged for the scan
ROUGH = 0.9  # the quantile of its bends by which the noisiest tag is chosen
RIVAL_ODDS = 20  # to one; a tag that is less likely than that is no rival
LEADING = 0.7  # of the largest z; a fault moves its neighbours' too, but none much further
SAME_EVENT = 0.8  # the correlation between two shapes from which they are one change
NOISE_WANDER = 0.15  # the deviation of the logarithm of a sound tag's scatter
CURVATURE = 0.05  # a prediction x deviations from the mode's centre errs by this times x² - 4


@dataclass(frozen=True, eq=False)
class Departure:
    """A tag's residual follows `shape`, which runs from 0 to 1 over the window's rows."""

    column: int
    kind: Literal["standing", "step", "ramp", "noise"]
    rows: slice
    shape: Floats
    rivals: dict[int, float] = field(default_factory=dict)  # with their relative likelihoods

    @property
    def is_change(self) -> bool:
        return self.kind in ("step", "ramp")

    def coincides(self, other: "Departure") -> bool:
        if not (self.is_change and other.is_change):
            return self.kind == other.kind
        return bool(abs(np.corrcoef(self.shape, other.shape)[0, 1]) > SAME_EVENT)


@dataclass(frozen=True, eq=False)
class TagWindow:
    """The rows that can be judged, of the joint tags. `offsets` and `sigmas` are the model's."""

    model: MonitoringModel
    values: Floats
    hours: Floats
    pace: float  # the usual time between the rows, in the history's steps
    offsets: Floats
    sigmas: Floats
    _known: dict[frozenset[int], tuple[Prediction, Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def timeline(self) -> Timeline:
        count, step = len(self.values), self.pace * self.model.step / 3600
        length = 1 + count // MOST_BLOCKS
        edges = np.append(np.arange(0, count, length), count)
        return Timeline(pd.RangeIndex(count), self.hours, edges, length * step)

    def without(self, columns: Sequence[int]) -> tuple[Prediction, Floats, Floats]:
        """The prediction, its despiked errors in each tag's unit, and their usual deviations."""
        if (key := frozenset(columns)) not in self._known:
            found = predict(self.model, self.values, columns)
            errors = np.nan_to_num(held(found.z * found.deviation))
            if len(errors) > 2 * SPIKE_ROWS:
                inner = running_median(errors, SPIKE_ROWS)[SPIKE_ROWS:-SPIKE_ROWS]
                errors = np.pad(inner, ((SPIKE_ROWS, SPIKE_ROWS), (0, 0)), "edge")
            self._known[key] = found, errors, np.mean(found.deviation**2, axis=0) ** 0.5
        return self._known[key]

    def explained(self, left_out: Sequence[int]) -> Floats:
        """R², as held-out history showed it, or less where the tags that predict are missing."""
        prediction = self.without(left_out)[0]
        here = 1 - np.median(prediction.deviation / prediction.scale, axis=0) ** 2
        return np.minimum(self.model.wander.explained, here).clip(0)

    def bends(self, left_out: Sequence[int]) -> Floats:
        """The second differences of z, over the most that sound history would give these rows."""
        usual = self.model.wander.over(np.array(self.pace), np.array(1))
        return differences(self.without(left_out)[0].z) / usual

    def yardstick(self, rows: Ints | int, deviation: Floats) -> Floats:
        """... × tags: how the mean residual of so many rows differs from that of the rest, if the
        tag is sound. For the whole window it is how the mean differs from zero."""
        inside, pace = np.asarray(rows), self.pace
        outside = len(self.values) - inside
        own, rest = (self.model.wander.over(n * pace, n) * deviation for n in (inside, outside))
        return np.hypot(
            own, np.where(outside[..., None], np.hypot(rest, self.sigmas), self.offsets)
        )

    def measure(
        self, departure: Departure, beside: Sequence[Floats], left_out: Sequence[int]
    ) -> tuple[Floats, Floats]:
        """Each tag's size on the departure's shape, fitted `beside` others, and its score."""
        prediction, errors, deviation = self.without(left_out)
        if departure.kind == "noise":
            bends = self.bends(left_out)[departure.rows]
            ratio = np.maximum(NORMAL_MAD * quantile(np.abs(bends), 0.5), 1)
            size = white_noise((prediction.z * prediction.deviation)[departure.rows])
            return size, np.log(ratio) / np.hypot(NOISE_WANDER, len(bends) ** -0.5)
        design = np.column_stack(
            [departure.shape, *[np.ones(len(errors))] * departure.is_change, *beside]
        )
        fit = (solver := np.linalg.pinv(design)) @ errors
        rough = NORMAL_MAD * np.median(np.abs(errors - design @ fit), axis=0)
        deviation = np.maximum(deviation, rough / self.model.wander.table[0])
        distance = (prediction.expected - prediction.centre) / prediction.scale
        curvature = CURVATURE * solver[0] @ (np.maximum(distance**2 - 4, 0) * prediction.scale)
        usual = self.yardstick(max(round(departure.shape.sum()), 1), deviation)
        return fit[0], np.abs(fit[0]) / np.hypot(usual, curvature)


def departures_in(window: TagWindow) -> list[Departure]:
    """The strongest first. Its tag and its shape in time are taken out, and the search repeats."""
    found = list(_noisiest(window))
    while len(found) < min(MOST_TAGS, window.model.joint):
        left_out = [departure.column for departure in found]
        _, errors, deviation = window.without(left_out)
        if shapes := [departure.shape for departure in found if departure.is_change]:
            design = np.column_stack([*shapes, np.ones(len(errors))])
            errors = errors - design[:, :-1] @ (np.linalg.pinv(design) @ errors)[:-1]
        errors = np.where(np.isin(np.arange(len(deviation)), left_out), 0.0, errors)
        if not (strongest := _strongest(window, errors, deviation)):
            break
        shape, columns = strongest
        own = window.without(left_out)[1][:, columns[:1]] / deviation[columns[0]]
        found.append(
            _isolated(window, _fitted(window.timeline, columns[0], shape, own), columns, found)
        )
    return found


def beside(departure: Departure, found: Sequence[Departure]) -> list[Floats]:
    """The shapes of the window's other changes."""
    return [d.shape for d in found if d.is_change and not d.coincides(departure)]


def student(score: Floats | float) -> Floats:
    """The density of Student's t with 4 degrees of freedom, which is taken for a sound score."""
    return 0.375 * (1 + np.square(score) / 4) ** -2.5


def _noisiest(window: TagWindow) -> Iterator[Departure]:
    """The tag whose residual leaps about most from row to row, if that is far more than usual."""
    bends = window.bends(())
    roughness = quantile(np.abs(bends), ROUGH)
    if rows := noisy_stretch(bends[:, roughness.argmax()]):
        shape = np.zeros(len(bends))
        shape[rows] = 1.0
        columns = _leading(roughness)
        yield _isolated(window, Departure(columns[0], "noise", rows, shape), columns, [])


def _leading(z: Floats) -> list[int]:
    return [j for j in np.argsort(-z)[:MOST_RIVALS].tolist() if z[j] >= LEADING * z.max()]


def _scan(timeline: Timeline, errors: Floats) -> Scan:
    weights = np.tile(timeline.lengths[:, None], errors.shape[1]).astype(float)
    pulls = weights * timeline.means(errors - errors.mean(axis=0))
    return Scan(pulls, weights, np.zeros(len(weights)))


def _strongest(
    window: TagWindow, errors: Floats, deviation: Floats
) -> tuple[Shape, list[int]] | None:
    """The stretch whose mean differs most from the rest or from zero, and its leading tags."""
    steps = Shapes.everywhere(window.timeline, "bias")
    lengths, sizes = (
        steps.stops - steps.starts,
        np.abs(_scan(window.timeline, errors).fits(steps)[1]),
    )
    sizes[whole := lengths == len(errors)] = np.abs(errors.mean(axis=0))
    scores = sizes / window.yardstick(lengths, deviation)
    best, column = np.unravel_index(scores.argmax(), scores.shape)
    if scores[best, column] < WORTH_A_LOOK:
        return None
    change = np.where(whole, -1, scores[:, column]).argmax()
    if sizes[change, column] > sizes[best, column] / 2:  # a step from zero also leaves a mean
        best = change
    return steps[int(best)], _leading(sizes[best] / deviation)


def _fitted(timeline: Timeline, column: int, step: Shape, z: Floats) -> Departure:
    """The step, ramp or standing offset that fits `z` (rows × 1) best, beginning from `step`."""
    count, scan = len(z), _scan(timeline, z)
    if step.stop - step.start == count:
        return Departure(column, "standing", slice(0, count), np.ones(count))
    ramps, first = Shapes.everywhere(timeline, "drift"), [step]
    first += [ramps[int(scan.fits(ramps)[0].argmax())]] if len(ramps.starts) else []
    _, (form, start, stop) = max(scan.refined(timeline, shape) for shape in first)
    if form == "drift":
        ramp = timeline.ramps(np.array([start]), np.array([stop]))[0]
        return Departure(column, "ramp", slice(start, count), np.repeat(ramp, timeline.lengths))
    inside = (np.arange(count) >= start) & (np.arange(count) < stop)
    # Of the two sides of a step, the faulty one is that farther from the prediction.
    if (start == 0) != (stop == count) and abs(z[~inside].mean()) > abs(z[inside].mean()):
        start, stop, inside = (stop, count, ~inside) if start == 0 else (0, start, ~inside)
    return Departure(column, "step", slice(start, stop), inside.astype(float))


def _isolated(
    window: TagWindow, departure: Departure, columns: list[int], found: list[Departure]
) -> Departure:
    """The tag without which the other leading ones agree best, and those that do nearly as well."""
    left_out, shapes = [d.column for d in found], beside(departure, found)
    if len(columns) == 1:
        return departure
    before = window.measure(departure, shapes, left_out)[1]
    after = {j: window.measure(departure, shapes, [*left_out, j])[1] for j in columns}
    # A tag that nothing else predicts says nothing by its level.
    weighed = {j: after[j] * window.explained([*left_out, j]) ** 0.5 for j in columns}
    left = {j: student(weighed[j][[k for k in columns if k != j]]).prod() for j in columns}
    best = max(columns, key=left.__getitem__)
    mirrors = [j for j in columns if j != best and after[j][best] < before[best] / 2]
    rivals = {j: float(left[j] / left[best]) for j in mirrors if left[j] > left[best] / RIVAL_ODDS}
    return replace(departure, column=best, rivals=rivals)
