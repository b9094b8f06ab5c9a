"""What `evaluate` returns, and the counting behind it."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass

import pandas as pd

from diagnosis.faults.results import Kind
from diagnosis.results import Result
from diagnosis.simulation.injection import Tally

OVERALL = "(all)"


@dataclass(frozen=True)
class Catch:
    injected: int
    found: int
    power: float


@dataclass(frozen=True)
class BlameScore(Catch):
    """See `Tally` for the three measures. One with nothing to count is NaN."""

    wrongly_blamed: int
    avti: float
    selectivity: float


@dataclass(frozen=True)
class MethodScore(BlameScore):
    avti_without_faults: float  # on the readings as they are
    unsolved: int  # trials whose balances had no solution, so that nothing was blamed
    kinds: Mapping[str, Catch]
    sensors: Mapping[str, BlameScore]


@dataclass(frozen=True, kw_only=True)
class Evaluation(Result):
    trials: int
    faults: int  # at once
    sizes: tuple[float, float]  # in sigmas
    rows: int  # in a typical trial
    seed: int
    methods: Mapping[str, MethodScore]
    already_suspect: tuple[str, ...]  # left out of the trials
    unchecked: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row for each method overall, then one for each method and sensor."""
        scores: list[tuple[str, str, BlameScore]] = [
            (m, OVERALL, s) for m, s in self.methods.items()
        ]
        scores += [(m, *own) for m, score in self.methods.items() for own in score.sensors.items()]
        return pd.DataFrame(
            {"method": method, "sensor": sensor}
            | {name: getattr(score, name) for name in BlameScore.__dataclass_fields__}
            for method, sensor, score in scores
        )


class Scorer:
    """One method's record so far."""

    def __init__(self) -> None:
        self.overall, self.healthy, self.unsolved = Tally(), Tally(), 0
        self._kinds: dict[str, Tally] = defaultdict(Tally)
        self._sensors: dict[str, Tally] = defaultdict(Tally)

    def add(self, faulty: Mapping[str, Kind], blamed: Collection[str]) -> None:
        self.overall.add(faulty, blamed)
        for name, kind in faulty.items():
            self._kinds[kind].add([name], blamed)
        for name in {*faulty, *blamed}:
            self._sensors[name].add({name} & {*faulty}, {name} & {*blamed})

    def score(self, targets: Sequence[str]) -> MethodScore:
        trials, names = self.overall.trials, [*targets, *sorted(self._sensors.keys() - {*targets})]
        return MethodScore(
            **asdict(_score(self.overall, trials)),
            avti_without_faults=self.healthy.avti,
            unsolved=self.unsolved,
            kinds={k: Catch(t.injected, t.found, t.power) for k, t in sorted(self._kinds.items())},
            sensors={name: _score(self._sensors[name], trials) for name in names},
        )


def _score(tally: Tally, trials: int) -> BlameScore:
    counts = tally.injected, tally.found, tally.power, tally.wrongly_blamed
    return BlameScore(*counts, tally.wrongly_blamed / trials, tally.selectivity)
