"""The measured causes of build-up beside the load: the plant file's conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.fouling.observations import Observations
from diagnosis.results import Floats
from diagnosis.signals.series import held

_ORDINARY = (0.01, 0.99)  # quantiles beyond which history shows no effect (our judgement)


@dataclass(frozen=True)
class Cause:
    """One tag, as it ran in the training history."""

    tag: str
    low: float
    high: float
    mean: float
    deviation: float


def causes_in(history: Observations) -> tuple[Cause, ...]:
    """Those that varied while the plant ran."""
    causes = []
    for tag, values in history.conditions.items():
        if (read := values[history.running & np.isfinite(values)]).size:
            low, high = np.quantile(read, _ORDINARY).tolist()
            read = np.clip(read, low, high)
            causes.append(Cause(tag, low, high, float(read.mean()), float(read.std())))
    return tuple(cause for cause in causes if cause.high > cause.low)


def standard_scores(causes: Sequence[Cause], observed: Observations) -> Floats:
    """Rows × causes. A last reading stands, and a tag that was never read counts as usual."""
    scores = np.zeros((len(observed.hours), len(causes)))
    for column, cause in zip(scores.T, causes, strict=True):
        if cause.tag in observed.conditions:
            read = np.clip(held(observed.conditions[cause.tag]), cause.low, cause.high)
            column[:] = np.nan_to_num((read - cause.mean) / cause.deviation)
    return scores
