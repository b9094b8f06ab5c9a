"""The network's heat-transfer part, whose tables follow from arithmetic."""

from collections.abc import Mapping

import numpy as np

from diagnosis.advice.network.graph import Node, memberships, normalised
from diagnosis.plant.soot.network import (
    AGE,
    COMPUTED,
    INSTRUMENTS,
    MEASURED_BUILD_UP,
    MEASURED_SOFT,
    SOFT,
)
from diagnosis.results import Floats

# States rise by a fixed ratio, so that they resolve any costs and any rate equally well.
_AGES = np.r_[0, np.geomspace(0.5, 1000, 23)]  # hours, for a surface that is cleaned about daily
_LEVELS = np.r_[0, np.geomspace(0.5, 1000, 35)]  # soft fouling, in such hours of usual build-up

# Our judgement.
_HEALTH = {"sound": 0.9, "rebuilt": 0.05, "faulty": 0.05}
_TAIL_DEGREES = 4  # of Student's t: a heavy tail lets sound instruments overrule the arithmetic


def heat_transfer_nodes(
    build_up: Node, usual_rate: float, time_scale: float, spreads: Mapping[str, float]
) -> list[Node]:
    """soft fouling = build-up · time since blow, and the measurements of it and of the build-up.

    `usual_rate` is in points an hour. `time_scale` stretches the states for rarer cleaning.
    """
    ages, levels = time_scale * _AGES, time_scale * usual_rate * _LEVELS
    grown = _log_student(np.outer(build_up.values, ages), levels, spreads[SOFT])
    rebuilt = _log_student(levels, levels, spreads[MEASURED_SOFT])
    slope = _log_student(build_up.values, build_up.values, spreads[MEASURED_BUILD_UP])
    return [
        _node(AGE, ages, np.full(len(ages), 1 / len(ages))),
        _node(SOFT, levels, grown),
        Node(name=INSTRUMENTS, states=tuple(_HEALTH), table=np.array(list(_HEALTH.values()))),
        _node(MEASURED_SOFT, levels, _by_health(np.eye(len(levels)), rebuilt)),
        _node(MEASURED_BUILD_UP, build_up.values, _by_health(slope, slope), build_up.states),
    ]


def _node(name: str, values: Floats, table: Floats, states: tuple[str, ...] = ()) -> Node:
    states = states or tuple(f"{value:.3g}" for value in values)
    return Node(name=name, states=states, parents=COMPUTED[name], table=table, values=values)


def _by_health(sound: Floats, rebuilt: Floats) -> Floats:
    return np.stack([sound, rebuilt, np.full_like(sound, 1 / len(sound))], axis=1)


def _log_student(centres: Floats, levels: Floats, spread: float) -> Floats:
    """Chances over `levels` of centre · exp(spread · t), where t has Student's distribution."""
    t = np.linspace(-1, 1, 121) ** 3 * 8 / spread  # dense near the centre, and out to e⁸ times it
    weights = (1 + t**2 / _TAIL_DEGREES) ** (-(_TAIL_DEGREES + 1) / 2) * np.gradient(t)
    least = levels[levels > 0][0] / 10
    scattered = np.maximum(centres, least)[..., None] * np.exp(spread * t)
    return normalised(weights @ memberships(scattered, levels) + 1e-6 * weights.sum())
