"""A region's residuals block by block, in units of what sound instruments may leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.shapes import Pattern, Timeline

PEAK = 1.5  # of a swing, over its root mean square; a sine has 1.41
# Our judgement.
_WITNESS = 0.4  # the squared correlation from which a trace bears out a movement
_WELL_CHECKED = 0.1  # the redundancy under which the others' estimate is mostly noise
_SMOOTHING, _LEAP = 1.5, 3.5  # blocks; deviations of the noise
_ALIKE = 0.99  # the cosine from which the balances hardly tell two causes apart
_AS_LOAD = 0.95  # of a level's variance, from which it is taken to follow the load exactly


@dataclass(frozen=True)
class Blocks:
    """The causes are the sensors, then the leaks, and then each balance's own error.

    Effects are blocks × dof × causes, for an error of `sigma` in the cause.
    """

    clock: Timeline
    unweighted: Floats  # blocks × dof: the residuals, in their stated deviations
    weights: Floats  # blocks × dof × dof: under one while the plant moves or a reading lacks
    effects: Floats
    change_effects: Floats | None  # of a change in the error from one block to the next, by a tank
    model_error: Floats  # of one sigma in each uncertain parameter
    sigma: Floats  # of each cause, in its own unit
    redundancy: Floats  # the share of each cause's error that the balances see, up to one
    suspects: int  # the causes that can be blamed: sensors and leaks
    traces: Floats  # blocks × sensors: the readings, in sigmas
    reconciled: Floats  # the same, reconciled
    rates: Floats  # how fast they truly move, in sigmas an hour
    unknown: Flags  # where those are only placeholders
    tolerance: Floats  # of each sensor: how far its sound error moves, as a multiple of the usual
    stale: Floats  # sensors × (sigmas, hours): the error of a reading that waits for its next value
    standing: Floats  # independent errors × sensors: what sound ones may be off by, in sigmas
    limits: Floats  # 2 × sensors: the least and the most that each true value can be, in sigmas
    load: Floats  # about its mean; zero where the sensors share no movement

    @property
    def sensors(self) -> int:
        return self.traces.shape[1]

    @cached_property
    def values(self) -> Floats:
        return np.matvec(self.weights, self.unweighted)

    def columns(self, patterns: Sequence[Pattern]) -> Floats:
        """Patterns × blocks × dof: what each adds to `values` at a size of one sigma."""
        return self.along(np.array([c for c, _ in patterns], dtype=np.intp), self.courses(patterns))

    def along(self, causes: Ints, courses: Floats) -> Floats:
        """The same for errors of any courses (causes × blocks)."""
        effects = self.effects.transpose(2, 0, 1)[causes]
        if self.change_effects is None:
            return effects * courses[:, :, None]
        changes = np.diff(courses, prepend=courses[:, :1])[:, :, None]
        through_tanks = self.change_effects.transpose(2, 0, 1)[causes] * changes
        return effects * (courses[:, :, None] - changes / 2) + through_tanks  # trapezoids

    def courses(self, patterns: Sequence[Pattern]) -> Floats:
        """Patterns × blocks: the error in each block, for a size of one at its peak."""
        causes = np.array([cause for cause, _ in patterns], dtype=np.intp)
        forms = np.array([shape.form for _, shape in patterns])
        spans = np.array([shape[1:] for _, shape in patterns], dtype=np.intp).reshape(-1, 2).T
        courses = self.clock.windows(*spans)
        for form in {shape.form for _, shape in patterns} - {"bias"}:
            own = forms == form
            if form == "drift":
                courses[own] = self.clock.ramps(*spans[:, own])
            else:
                courses[own] *= self._carrier(form, causes[own], courses[own])
        return courses

    def _carrier(self, form: str, causes: Ints, windows: Floats) -> Floats:
        """What an error of this form is in proportion to: the level, or its swing."""
        levels = {"gain": self.levels, "dampened": self.swings}.get(form, self.reconciled).T[causes]
        weights = windows / windows.sum(axis=1, keepdims=True)
        if form != "gain":
            centre = np.vecdot(weights, levels)
            if form == "frozen":  # it was right when it stopped
                centre = levels[np.arange(len(levels)), (weights > 0).argmax(axis=1)]
            levels = levels - centre[:, None]
        scale = np.sqrt(np.vecdot(weights, levels**2))[:, None] * (1 if form == "gain" else PEAK)
        return levels / np.where(scale > 1e-6, scale, np.inf)

    @cached_property
    def levels(self) -> Floats:
        """Blocks × causes: the true values in sigmas. A leak or a balance has the load.

        They swing only as far as the reading and the other sensors' estimate swing together.
        Otherwise an error in proportion to them could fit any residual.
        """
        own, both = (x - x.mean(axis=0) for x in (self.traces, self.reconciled))
        others = own - (own - both) / np.maximum(self.redundancy[: self.sensors], _WELL_CHECKED)
        shared = np.clip((own * others).sum(axis=0) / ((both**2).sum(axis=0) + 1e-12), 0, 1)
        return self._for_all_causes(self.reconciled.mean(axis=0) + shared * _denoised(both))

    @cached_property
    def swings(self) -> Floats:
        """The same about their means, as far as two sources agree on them.

        The reconciled value will not do: a neighbour's fault moves it, and would pass for a swing
        that this sensor missed. So it is the sensor's own trace, unless two others show swings
        that the trace lacks.
        """
        correlations = (_standardised(self.reconciled).T @ _standardised(self.traces)) ** 2
        np.fill_diagonal(correlations, 0)
        second = np.sort(correlations, axis=1)[:, max(-2, -self.sensors)]
        missed = (second > _WITNESS) & (2 * self.traces.std(axis=0) < self.reconciled.std(axis=0))
        swings = self._for_all_causes(_denoised(self.traces))
        swings[:, np.flatnonzero(missed)] = self.reconciled[:, missed]
        return swings - swings.mean(axis=0)

    def _for_all_causes(self, values: Floats) -> Floats:
        """A value that follows the load closely follows it exactly.

        What little else it does is no ground for telling look-alikes apart.
        """
        fitted = self.with_load(values)
        close = fitted.var(axis=0) > _AS_LOAD * values.var(axis=0)
        others = np.outer(self.load, np.ones(len(self.sigma) - self.sensors))
        return np.hstack([np.where(close, fitted + values.mean(axis=0), values), others])

    def with_load(self, series: Floats) -> Floats:
        """The part of these series' swings (blocks × any) that follows the load."""
        return np.outer(self.load, self.load @ series / (self.load @ self.load + 1e-12))

    @cached_property
    def directions(self) -> Floats:
        """Dof × causes. A level that drifts looks like a constant flow."""
        both = (self.effects, self.change_effects)
        return np.sum([effects.mean(axis=0) for effects in both if effects is not None], axis=0)

    def look_alikes(self, cause: int) -> list[int]:
        """The suspects that move the residuals the same way as this cause, or the opposite way."""
        units = self.directions / (np.linalg.norm(self.directions, axis=0) + 1e-300)
        return np.flatnonzero(np.abs(units[:, cause] @ units[:, : self.suspects]) > _ALIKE).tolist()


def _standardised(series: Floats) -> Floats:
    swings = series - series.mean(axis=0)
    return swings / (np.linalg.norm(swings, axis=0) + 1e-12)


def _denoised(traces: Floats) -> Floats:
    """Smoothed, but for the leaps that noise could not make.

    A filter that turned any frequency over would make the noise itself look like a dampening.
    """
    expected = gaussian_filter1d(traces, _SMOOTHING, axis=0, mode="mirror")
    leaps = np.abs(traces - expected)
    noise = np.minimum(NORMAL_MAD * np.median(leaps, axis=0), 1.0)
    return np.where(leaps > _LEAP * noise, traces, expected)
