"""A symptom's reading, freed from the load and from its slowly moving level.

A draught loss moves far more with the load than with fouling, and creeps with hard fouling and
with its instrument's wander. No table of a few states could see through that.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.results import Floats
from diagnosis.signals.series import trailing_means

# Our judgement.
_LEVEL_HOURS = 72.0  # over which the level counts as steady: the window that `advise` asks for
_EXPECTATION_ERROR = 0.5  # relative, of the soft fouling that time alone leads one to expect
_INDEPENDENT_ROWS = 24  # that those hours count as
_FEWEST_ROWS = 24


@dataclass(frozen=True, kw_only=True)
class Correction:
    """y = level + slopes · (x, x², others) + per_point · soft, where x is the log of the load.

    y is the reading or, if that was always positive, its log; and so are the others.
    """

    tag: str
    others: tuple[str, ...]
    logarithmic: tuple[str, ...]
    slopes: tuple[float, ...] = ()
    per_point: float = 0.0
    noise: float = 1.0  # standard deviation of y about the line

    @classmethod
    def fit(
        cls,
        tag: str,
        others: tuple[str, ...],
        values: Mapping[str, Floats],
        load: Floats,
        hours: Floats,
        soft: Floats,
    ) -> "Correction":
        """Least squares on the departures from each term's trailing mean, which has the level."""
        positive = tuple(name for name in (tag, *others) if not (values[name] <= 0).any())
        blank = cls(tag=tag, others=others, logarithmic=positive)
        terms = np.column_stack([*blank._terms(values, load), soft])
        known = np.isfinite(terms).all(axis=1)
        if known.sum() < _FEWEST_ROWS:
            return blank
        terms, hours = terms[known], hours[known]
        y, *drivers = (x - trailing_means(x, hours, _LEVEL_HOURS) for x in terms.T)
        design = np.column_stack(drivers)
        *slopes, per_point = found = np.linalg.lstsq(design, y, rcond=1e-8)[0].tolist()
        noise = float(np.std(y - design @ found))
        return replace(blank, slopes=tuple(slopes), per_point=per_point, noise=noise)

    def rise(
        self, values: Mapping[str, Floats], load: Floats, hours: Floats, expected: Floats
    ) -> Floats:
        """What soft fouling adds to y in each row, from that row and those before it.

        The level is the intercept of a weighted ridge regression of the last days' y on the
        `expected` soft fouling, in points. It rests most on the rows just after a blow.
        """
        if not self.slopes:
            return np.full(len(load), np.nan)
        y, *drivers = self._terms(values, load)
        corrected = y - np.column_stack(drivers) @ self.slopes
        surprise, doubt = corrected - self.per_point * expected, _EXPECTATION_ERROR * self.per_point
        variances = np.maximum(self.noise**2 + (doubt * expected) ** 2, 1e-18)
        weights = np.where(np.isnan(surprise), np.nan, 1 / variances)
        terms = (1.0, expected, surprise, expected**2, expected * surprise)
        weight, *sums = (trailing_means(weights * term, hours, _LEVEL_HOURS) for term in terms)
        x, y, xx, xy = (one / weight for one in sums)
        ridge = 1 / (_INDEPENDENT_ROWS * weight * max(doubt**2, 1e-18))
        return corrected - (y - x * (xy - x * y) / (xx - x * x + ridge))

    def _terms(self, values: Mapping[str, Floats], load: Floats) -> list[Floats]:
        y, *others = (
            _log(values[name]) if name in self.logarithmic else values[name]
            for name in (self.tag, *self.others)
        )
        return [y, _log(load), _log(load) ** 2, *others]


def _log(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))
