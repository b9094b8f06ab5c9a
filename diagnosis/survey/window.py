"""Every result for one window of readings: what the report and the console show."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from diagnosis.advice.results import Advice
from diagnosis.balances import system_of
from diagnosis.balances.results import NodalTest, Reconciliation
from diagnosis.engine.advise import advise, reconsider
from diagnosis.engine.model import Model
from diagnosis.engine.monitor import monitor
from diagnosis.engine.reconcile import reconcile
from diagnosis.engine.suspects import rank_suspects
from diagnosis.errors import DiagnosisError, collected_warnings
from diagnosis.faults.priors import since_recalibration
from diagnosis.faults.results import Ranking
from diagnosis.monitoring import Monitoring
from diagnosis.plant import Plant
from diagnosis.readings import as_readings
from diagnosis.survey.entries import Entry
from diagnosis.survey.in_force import InForce
from diagnosis.survey.work import WorkItem, blower_items, suspect_items, work_list

_PRESENT, _PRESENT_ROWS = pd.Timedelta(hours=1), 3  # at least, for "now" (our judgement)


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """A result is None where it cannot be had, and `gaps` then says why, under its name."""

    plant: Plant
    model: Model | None
    data: pd.DataFrame
    present: pd.DataFrame  # its last hour
    entries: tuple[Entry, ...]
    inputs: object  # what of the entries the stages were given
    advised: Advice | None  # before the operators' decisions hold any of it back
    ranking: Ranking | None
    reconciliation: Reconciliation | None  # of the present
    as_read: Reconciliation | None  # the same with the suspects kept, to show what fails
    failing: Mapping[NodalTest, tuple[str, ...]]  # the tests that fail as read, and their units
    trends: pd.DataFrame | None  # each row reconciled
    monitoring: Monitoring | None
    gaps: Mapping[str, str]
    warnings: tuple[str, ...]

    def with_entries(self, entries: Iterable[Entry]) -> "Survey":
        """No stage runs again. If that leaves it behind the entries, it is not `settled`."""
        return replace(self, entries=tuple(entries))

    @cached_property
    def settled(self) -> bool:
        return self.inputs == _inputs(self.plant, self.data, self.in_force)

    @cached_property
    def in_force(self) -> InForce:
        return _in_force(self.plant, self.data, self.entries)

    @cached_property
    def advice(self) -> Advice | None:
        return self.advised and self.in_force.held(self.plant, self.advised)

    @cached_property
    def work(self) -> list[WorkItem]:
        failing = self.advised.tracks.failing_groups if self.advised else ()
        found = [*suspect_items(self.ranking), *blower_items(failing, self.unseen_blows)]
        return work_list(found, self.entries, self.data.index[-1])

    @cached_property
    def unseen_blows(self) -> list[tuple[str, Entry]]:
        return self.in_force.unseen_blows(self.plant, self.data)

    def what_if(self, assume: Mapping[str, float]) -> Advice:
        if self.advised is None or self.model is None:
            raise DiagnosisError(self.gaps["advice"])
        supposed = reconsider(self.plant, self.model, self.advised, assume)
        return self.in_force.held(self.plant, supposed)


def survey(
    plant: Plant, data: pd.DataFrame, model: Model | None, entries: Iterable[Entry] = ()
) -> Survey:
    """One result that fails does not take the others with it."""
    if model is not None:
        model.check_fits(plant)
    data, entries = as_readings(data, plant), tuple(entries)
    in_force, gaps = _in_force(plant, data, entries), _out_of_reach(plant, model)

    def attempt(name: str, work: Callable[..., Any], *arguments: object, **more: object) -> Any:
        try:
            return None if name in gaps else work(plant, *arguments, **more)
        except DiagnosisError as error:
            gaps[name] = str(error)
            return None

    with collected_warnings() as said:
        found = in_force.keywords
        advice = attempt("advice", advise, in_force.with_blows(plant, data), model, **found)
        ranking = advice.ranking if advice else None
        ranking = ranking or attempt("ranking", rank_suspects, data, model=model, **found)
        if ranking is None:
            gaps |= dict.fromkeys(("reconciliation", "as_read", "trends"), gaps["ranking"])
        sound = since_recalibration(data, in_force.recalibrated)
        present = _present(sound)
        lasting = ranking and _lasting(ranking, present)
        of_present = partial(reconcile, data=sound, model=model, last=len(present))
        as_read = reconciled = attempt("reconciliation", of_present, ranking=lasting)
        if reconciled is None or reconciled.excluded:
            as_read = attempt("as_read", of_present, keep_suspects=True)
        trends = attempt("trends", reconcile, sound, each_row=True, model=model, ranking=ranking)
        monitoring = attempt("monitoring", monitor, data, model)
    return Survey(
        plant=plant,
        model=model,
        data=data,
        present=present,
        entries=entries,
        inputs=_inputs(plant, data, in_force),
        advised=advice,
        ranking=ranking,
        reconciliation=reconciled,
        as_read=as_read,
        failing=_failing(plant, model, as_read),
        trends=None if trends is None else trends.to_frame(),
        monitoring=monitoring,
        gaps=gaps,
        warnings=tuple(said),
    )


def _out_of_reach(plant: Plant, model: Model | None) -> dict[str, str]:
    gaps = {}
    if model is None:
        how = "Make one with `diagnosis train`, and name it with `--model`."
        gaps["advice"] = f"Advice on soot blowing needs a trained model. {how}"
        gaps["monitoring"] = f"Control charts need a trained model. {how}"
    if plant.soot_blowing is None:
        gaps["advice"] = "The plant file has no soot_blowing section."
    return gaps


def _in_force(plant: Plant, data: pd.DataFrame, entries: Iterable[Entry]) -> InForce:
    timed = isinstance(data.index, pd.DatetimeIndex)
    return InForce.of(entries, plant, data.index[0]) if timed else InForce()


def _inputs(plant: Plant, data: pd.DataFrame, in_force: InForce) -> object:
    return in_force.keywords, in_force.unseen_blows(plant, data)


def _failing(
    plant: Plant, model: Model | None, as_read: Reconciliation | None
) -> dict[NodalTest, tuple[str, ...]]:
    """One test in twenty fails by chance, so they count only if the global test fails too."""
    if as_read is None or as_read.global_test.passed:
        return {}
    equations = system_of(plant, model.calibration if model else None).equations
    units = {one.name: one.unit for one in equations if one.unit}
    return {
        test: tuple(dict.fromkeys(units[name] for name in test.balances if name in units))
        for test in as_read.nodal_tests
        if not test.passed
    }


def _lasting(ranking: Ranking, present: pd.DataFrame) -> Ranking:
    """Without the faults and glitches that are over."""
    ended = {suspect.name for suspect in ranking.suspects if suspect.ended is not None}
    lasting = (
        replace(candidate, faults=tuple(name for name in candidate.faults if name not in ended))
        for candidate in ranking.candidates
    )
    glitches = (glitch for glitch in ranking.glitches if glitch.ended >= present.index[0])
    return replace(ranking, candidates=tuple(lasting), glitches=tuple(glitches))


def _present(data: pd.DataFrame) -> pd.DataFrame:
    """A mean over days would hide a fault that began this morning."""
    if not isinstance(data.index, pd.DatetimeIndex):
        return data
    return data.tail(max(int((data.index > data.index[-1] - _PRESENT).sum()), _PRESENT_ROWS))
