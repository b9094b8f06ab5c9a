"""Orthogonal matching pursuit (Pati et al., 1993): when the residuals changed, and how.

It only proposes shapes. Which instruments they belong to is left to the posterior.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from diagnosis.faults.history.blocks import PEAK, Blocks
from diagnosis.faults.history.sound import orthonormal, white_covariance, whitening_of
from diagnosis.results import Flags, Floats
from diagnosis.signals.scan import Scan, Shapes
from diagnosis.signals.shapes import Form, Pattern, Shape

MOST_DAMPENED = 5.0  # the error's swings over the reading's: a gain of a sixth. Our judgement.
# Tuned on `suspects_days`.
_WORTH_AN_ATOM = 14.0  # chi-square
_WORTH_REFINING = 0.8  # of that
_LEAST_SIZE = 1.2  # sigmas; a smaller change is part of the wander
_MOST_ATOMS, _MOST_LEADS = 7, 40
# Tuned on `suspects_real`.
_OUTSTANDING = 2.5  # stated deviations of a balance; sound instruments do not wander so far
_FEW, _BALANCES_EACH = 2, 3  # slight atoms that may be faults; more are how the plant wanders
_FORMS: tuple[Form, ...] = ("bias", "drift", "dampened")


@dataclass(frozen=True)
class Atom:
    """A change in the residuals. `shapes` are those that fit about as well, the best first."""

    cause: int
    shapes: tuple[Shape, ...]
    rivals: Floats  # the fall in chi-square for each cause


class MatchingPursuit:
    def __init__(
        self, blocks: Blocks, steady: Floats, changes: Sequence[tuple[Pattern, float]]
    ) -> None:
        """`steady` spans what is no change. `changes` are the traces' own, with sizes in sigmas."""
        self._blocks, self._whitening = blocks, whitening_of(white_covariance(blocks))
        self._grids = {form: Shapes.everywhere(blocks.clock, form) for form in _FORMS}
        both = (blocks.effects, blocks.change_effects)
        self._effects = [self._whitening.T @ effects for effects in both if effects is not None]
        self._precisions = [np.einsum("tdc,tdc->tc", each, each) for each in self._effects]
        self._swings = blocks.swings * (np.arange(len(blocks.sigma)) < blocks.sensors)
        self._steady = orthonormal(steady @ self._whitening).reshape(-1, blocks.values.size)
        self._left = self._data = self._unsteady(blocks.values[None])[0]
        self._columns, self._sizes = np.empty((0, self._data.size)), np.empty(0)
        self._changes = [pattern for pattern, _ in changes]
        sizes = np.array([size for _, size in changes])
        self._expected = self._unsteady(blocks.columns(self._changes)) * sizes[:, None]
        self.atoms, self.patterns = list[Atom](), list[Pattern]()  # the best of each atom's

        # A dampened reading's real swings look like its own drifts, so those must not go first.
        if (first := self._best(self._data)) and first.shapes[0].form == "dampened":
            self._add(first)
        self._follow_traces()
        self._traced = len(self.atoms)
        while len(self.atoms) < self._traced + _MOST_ATOMS and (atom := self._best(self._left)):
            self._add(atom)

    def certain(self) -> list[Pattern]:
        """The large steps and drifts that a sensor's own trace and the residuals both show."""
        found = compress(self.patterns[: self._traced], self._large())
        return [(cause, shape) for cause, shape in found if shape.form != "dampened"]

    def wander(self) -> Floats:
        """Blocks × dof: the residuals without what is steady, and without the likely faults.

        Those are the large atoms, and those that a trace shows too. Slight ones may be faults if
        they are few beside the balances. Otherwise they are how this plant wanders.
        """
        plain = self._large() | (np.arange(len(self.atoms)) < self._traced)
        few = (~plain).sum() <= min(_FEW, self._blocks.values.shape[1] // _BALANCES_EACH)
        own = self._columns[plain | few]
        left = self._data - _least_squares(own, self._data) @ own
        return left.reshape(self._blocks.values.shape) @ np.linalg.inv(self._whitening)

    def leads(self) -> list[Pattern]:
        """The traces' changes that the residuals show by a deviation, beside the atoms or alone.

        Each is offered to its sensor's look-alikes too, or it would win for want of rivals.
        """
        pulls = (np.array([self._left, self._data]) @ self._expected.T).max(axis=0)
        tests = pulls / (np.linalg.norm(self._expected, axis=1) + 1e-12)
        order = np.argsort(-tests, kind="stable")[:_MOST_LEADS]
        found = (self._changes[k] for k in order if tests[k] > 1)
        return [(k, shape) for cause, shape in found for k in self._blocks.look_alikes(cause)]

    def _large(self) -> Flags:
        seen = np.sqrt(self._blocks.redundancy[[atom.cause for atom in self.atoms]])
        return np.abs(self._sizes) * seen > _OUTSTANDING

    def _follow_traces(self) -> None:
        """Begin with the changes that the residuals repeat at about their size, plainest first."""
        clock, expected, left = self._blocks.clock, self._expected, self._left
        costs = np.vecdot(expected, expected)
        while costs.size and len(self.atoms) < _MOST_ATOMS:
            gains = 2 * expected @ left - costs
            if gains[best := int(gains.argmax())] < _WORTH_AN_ATOM:
                return
            (cause, shape), scan = self._changes[best], self._scan(left)
            rivals = scan.fits(Shapes(clock, shape.form, *np.array([shape[1:]]).T))[0][0]
            shapes = shape, scan.of(cause).refined(clock, shape)[1]
            # A trace dates a step well, and a drift only roughly.
            self._add(Atom(cause, shapes[::-1] if shape.form == "drift" else shapes, rivals))
            left, costs[best] = left - expected[best], np.inf

    def _best(self, left: Floats) -> Atom | None:
        """The cause and the shapes that explain most of what is `left`, if that is enough."""
        clock, scan, found = self._blocks.clock, self._scan(left), {}
        scans = {"bias": scan, "drift": scan, "dampened": scan.carrying(self._swings)}
        for form, grid in self._grids.items():
            gains, sizes = scans[form].fits(grid)
            if form == "dampened":  # its size is a share of the swings
                possible = (sizes < 0) & (sizes > -MOST_DAMPENED)
                sizes = sizes * possible * self._swings.std(axis=0) * PEAK
            found[form] = np.where(np.abs(sizes) > _LEAST_SIZE, gains, 0)
        rivals = np.max([gains.max(axis=0) for gains in found.values()], axis=0)
        cause = int(rivals[: self._blocks.suspects].argmax())
        if rivals[cause] < _WORTH_REFINING * _WORTH_AN_ATOM:
            return None
        fits = [
            scans[form].of(cause).refined(clock, self._grids[form][int(gains[:, cause].argmax())])
            for form, gains in found.items()
            if gains[:, cause].max() > rivals[cause] / 2
        ]
        fits.sort(key=lambda fit: -fit[0])
        shapes = tuple(shape for gain, shape in fits if gain > fits[0][0] - _WORTH_AN_ATOM)
        return Atom(cause, shapes, rivals) if fits[0][0] > _WORTH_AN_ATOM else None

    def _add(self, atom: Atom) -> None:
        """Take it in, and fit all sizes anew."""
        self.atoms.append(atom)
        self.patterns.append((atom.cause, atom.shapes[0]))
        new = self._unsteady(self._blocks.columns(self.patterns[-1:]))
        self._columns = np.vstack([self._columns, new])
        self._sizes = _least_squares(self._columns, self._data)
        self._left = self._data - self._sizes @ self._columns

    def _scan(self, left: Floats) -> Scan:
        series = left.reshape(self._blocks.values.shape)
        pulls = [(series[:, None] @ effects)[:, 0] for effects in self._effects]
        changes = (pulls[1], self._precisions[1]) if len(pulls) > 1 else ()
        return Scan(pulls[0], self._precisions[0], self._blocks.load, *changes)

    def _unsteady(self, series: Floats) -> Floats:
        flat = (series @ self._whitening).reshape(len(series), self._steady.shape[1])
        return flat - flat @ self._steady.T @ self._steady


def _least_squares(columns: Floats, data: Floats) -> Floats:
    gram = columns @ columns.T + 1e-6 * np.eye(len(columns))
    return np.asarray(np.linalg.solve(gram, columns @ data), dtype=float)
