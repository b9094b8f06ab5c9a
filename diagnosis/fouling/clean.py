"""What a surface would read if it were clean, so that low load is not taken for fouling."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from diagnosis.fouling.observations import Observations, Series
from diagnosis.results import Floats
from diagnosis.signals.series import Bins, lagged, spread

# The prior mean and spread of each slope of an exchanger. The spreads are our judgement.
_PASSING = (
    (0.0, 0.02),  # while any blower runs, and takes steam that no meter sees
    (0.0, 0.2),  # hours, on the rate of change of log load: stored heat and lagging instruments
    (0.0, 0.15),  # the bend
)
_POWERS = {  # on the logs of the hot flow, the cold flow and the inlet's absolute temperature
    # Most of the resistance is the gas film's, whose power is near 0.6 across a bank of tubes.
    "convective": ((0.5, 0.2), (0.1, 0.15), (0.0, 0.5), *_PASSING),
    # The driving force already holds the temperatures, and the steam flow is the duty itself.
    "radiant": ((0.0, 0.3), (0.0, 1e-5), (0.0, 0.5), *_PASSING),
    # Condenser ratings go with the root of the water's speed, and rise with its temperature.
    "condensing": ((0.0, 0.2), (0.5, 0.15), (1.0, 1.5), *_PASSING),
}
INLET = 2  # the place of that slope
_SIGNS = {"raises": 1, "lowers": -1}
_LAGS = (0.0, 0.08, 0.17, 0.33, 0.67)  # hours, tried for an indicator
_LAG_MUST_GAIN = 1.02  # in the sum of absolute misses (our judgement)


@dataclass(frozen=True, kw_only=True)
class CleanLaw:
    """log UA, or the indicator = level + Σ slope (driver - centre) + bend (driver₁ - centre₁)²"""

    sign: int  # 0 for an exchanger; 1 if fouling raises the indicator, -1 if it lowers it
    level: float
    slopes: tuple[float, ...]  # for each driver, then the bend
    centres: tuple[float, ...]
    seen: tuple[float, ...]  # range of the first driver, beyond which the bend goes on straight
    lag: float = 0.0  # hours by which an indicator trails its drivers

    def terms(self, drivers: Floats, step: float) -> Floats:
        """Rows × slopes, for rows that are `step` hours apart."""
        if self.lag:
            drivers = np.column_stack([lagged(column, step, self.lag) for column in drivers.T])
        offsets = drivers - self.centres
        inside = np.clip(drivers[:, 0], self.seen[0], self.seen[1]) - self.centres[0]
        return np.column_stack([offsets, inside * (2 * offsets[:, 0] - inside)])

    def clean(self, terms: Floats) -> Floats:
        line = self.level + terms @ self.slopes
        return line if self.sign else np.exp(line)

    def fouling(self, series: Series, step: float) -> Floats:
        """Soft and hard together: 1 - UA / clean UA, or how far the indicator is from clean."""
        clean = self.clean(self.terms(series.drivers, step))
        return self.sign * (series.values - clean) if self.sign else 1 - series.values / clean

    def sensitivity(self, fouling: Floats) -> Floats:
        """d fouling / d level."""
        return np.full_like(fouling, -self.sign) if self.sign else 1 - fouling

    def with_slopes(self, slopes: Floats) -> CleanLaw:
        """No exchanger gains from a colder inlet.

        It seems to, since an error in that temperature moves UA the other way, and such a slope
        would swallow a part of each tooth.
        """
        least = np.where((np.arange(len(slopes)) == INLET) & (not self.sign), 0.0, -np.inf)
        return replace(self, slopes=tuple(np.maximum(slopes, least).tolist()))

    def zeroed_at(self, fouling: float) -> CleanLaw:
        """The law under which this much fouling counts as clean."""
        shift = self.sign * fouling if self.sign else np.log(max(1 - fouling, 1e-3))
        return replace(self, level=self.level + float(shift))

    def at_load(self, series: Series, load: Floats, wanted: Floats) -> Floats:
        """The clean value at each `wanted` load, from how the drivers went with `load`."""
        known = np.isfinite(series.values) & (load > 0)
        if not known.any():
            return np.full(len(wanted), np.nan)
        drivers = np.tile(series.drivers[known].mean(axis=0), (len(wanted), 1))
        if self.sign:
            drivers[:, 0] = wanted
        else:  # ridge regression on log load, towards flows that go with it
            logs, usual = np.log(load[known]), np.array([1.0, 1.0, 0, 0, 0])
            apart = logs - logs.mean()
            ridge = 1e-3 * len(apart)
            powers = (apart @ series.drivers[known] + ridge * usual) / (apart @ apart + ridge)
            drivers += np.outer(np.log(np.maximum(wanted, 1e-3)) - logs.mean(), powers)
            drivers[:, INLET + 1 :] = 0.0
        return self.clean(replace(self, lag=0.0).terms(drivers, 1.0))


def prior_slopes(series: Series, terms: Floats) -> tuple[Floats, Floats]:
    """Their means and standard deviations."""
    if series.law in _POWERS:
        means, spreads = np.array(_POWERS[series.law]).T
        return means, spreads
    # A driver that never moved explains nothing; one that did may explain all of the indicator.
    reach = np.nanstd(terms, axis=0)
    reach[-1] = max(reach[-1], 0.3 * reach[0])
    spreads = (2 * np.nanstd(series.values) + 1e-12) / np.maximum(reach, 1e-9)
    return np.zeros(len(reach)), np.where(reach > 1e-9, spreads, 1e-6)


def first_law(observed: Observations, series: Series) -> CleanLaw:
    """Fitted to changes over an hour or two, in which the deposit changes little."""
    sign, known = _SIGNS.get(series.law, 0), np.isfinite(series.values)
    line = series.values if sign else np.log(series.values)
    blank = CleanLaw(
        sign=sign,
        level=0.0,
        slopes=(),
        centres=tuple(np.median(series.drivers[known], axis=0).tolist()),
        seen=tuple(np.quantile(series.drivers[known, 0], (0.005, 0.995)).tolist()),
    )
    bins = Bins(observed.hours, 0.25 if sign else 1.0, np.zeros(len(line), bool))

    def changes(values: Floats) -> Floats:
        means = bins.mean(values, 1.0 * known)
        return means[2:] - means[:-2]

    def fitted(lag: float) -> tuple[float, CleanLaw]:
        terms = replace(blank, lag=lag).terms(series.drivers, observed.step)
        means, spreads = prior_slopes(series, terms[known])
        slopes = _robust_ridge(changes(terms), changes(line), means, spreads)
        if not sign and slopes[INLET] < 0:  # see `with_slopes`
            means[INLET], spreads[INLET] = 0.0, 1e-9
            slopes = _robust_ridge(changes(terms), changes(line), means, spreads)
        miss = np.nansum(np.abs(changes(line - terms @ slopes)))
        level = np.nanquantile(line - terms @ slopes, 0.05 if sign > 0 else 0.95)
        law = replace(blank, lag=lag, slopes=tuple(slopes.tolist()), level=float(level))
        return miss * (_LAG_MUST_GAIN if lag else 1.0), law

    return min(map(fitted, _LAGS if sign else (0.0,)), key=lambda fit: fit[0])[1]


def _robust_ridge(design: Floats, moves: Floats, means: Floats, spreads: Floats) -> Floats:
    """Iteratively reweighted least squares with Cauchy weights, since a few moves hold a blow."""
    known = np.isfinite(moves)
    design, moves, slopes = design[known], moves[known], means
    for _ in range(6 if known.any() else 0):
        misses = moves - design @ slopes
        misses -= np.median(misses)
        scale = spread(misses) + 1e-3 * np.std(moves) + 1e-9
        weighted = design.T / (scale**2 + misses**2 / 4)
        normal = weighted @ design + np.diag(spreads**-2)
        slopes = np.linalg.solve(normal, weighted @ moves + means / spreads**2).astype(float)
    return slopes
