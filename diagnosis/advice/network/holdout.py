"""How well the network predicts build-up in a later part of history that it did not fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.advice.network.cases import Cases
from diagnosis.advice.network.learning import learn
from diagnosis.plant.soot.network import BUILD_UP, ExpertNetwork
from diagnosis.results import Flags, Floats

LOAD_RANGES = {
    "below 50%": (-np.inf, 0.5),
    "50 to 70%": (0.5, 0.7),
    "70 to 90%": (0.7, 0.9),
    "above 90%": (0.9, np.inf),
    "all": (-np.inf, np.inf),
}

# Our judgement.
ENOUGH_STRETCHES = 8
_HELD_OUT = 0.25  # the last quarter
_FEWEST_CASES = 4


@dataclass(frozen=True, kw_only=True)
class Score:
    """One range of load. Errors are mean absolute errors as shares of the usual build-up."""

    load: str
    stretches: int  # in the whole history
    held_out: int
    error: float | None
    error_of_usual_rate: float | None  # had every stretch been given the usual rate
    too_little_data: bool


def hold_out(
    expert: ExpertNetwork, cases: Cases, ranges: Mapping[str, Floats]
) -> tuple[Score, ...]:
    later = round(len(cases) * _HELD_OUT) if len(cases) >= _FEWEST_CASES else 0
    split = len(cases) - later
    errors = _errors(expert, cases[:split], cases[split:], ranges) if later else np.empty((2, 0))

    def score(load: str, within: Flags) -> Score:
        tested = errors[:, within[split:]]
        error, plain = map(float, tested.mean(axis=1)) if tested.size else (None, None)
        return Score(
            load=load,
            stretches=int(within.sum()),
            held_out=tested.shape[1],
            error=error,
            error_of_usual_rate=plain,
            too_little_data=bool(within.sum() < ENOUGH_STRETCHES),
        )

    return tuple(
        score(load, (low <= cases.load) & (cases.load < high))
        for load, (low, high) in LOAD_RANGES.items()
    )


def _errors(
    expert: ExpertNetwork, earlier: Cases, later: Cases, ranges: Mapping[str, Floats]
) -> Floats:
    # The tracked rates have seen the whole history, so only the slopes can be held out.
    learnt = learn(expert, replace(earlier, rate=earlier.slope), ranges)
    network = learnt.network
    evidence = {
        name: network.finding(name, node.memberships(later.readings[node.tag]))
        for name, node in network.nodes.items()
        if node.tag
    }
    predicted = network.query_many([BUILD_UP], evidence) @ network.nodes[BUILD_UP].values
    return np.abs([predicted - later.slope, learnt.usual_rate - later.slope]) / learnt.usual_rate
