"""How well each method finds faults that are put into the plant's own readings."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import get_args

import numpy as np
import pandas as pd

from diagnosis import progress
from diagnosis.balances import System, residuals, system_of, window_of
from diagnosis.engine.model import Model
from diagnosis.engine.suspects import METHODS, check_options, rank_suspects
from diagnosis.errors import (
    DataWarning,
    InputError,
    SolveError,
    as_names,
    did_you_mean,
    listed,
    warn,
)
from diagnosis.faults.results import Kind
from diagnosis.plant import Plant
from diagnosis.plant.model import LEAK
from diagnosis.readings import as_readings, windows
from diagnosis.simulation import trials as injected
from diagnosis.simulation.evaluation import Evaluation, Scorer

STRETCH_ROWS = 288  # longer readings are tried a stretch at a time
MOST_STRETCHES = 20
WITHOUT_HISTORY: tuple[Kind, ...] = ("bias", "gain", "leak")


def evaluate(
    plant: Plant,
    data: pd.DataFrame,
    *,
    methods: Collection[str] = (),
    kinds: Collection[str] = (),
    faults: int = 1,
    sizes: tuple[float, float] = (5.0, 9.0),
    trials: int = 100,
    window: str | None = None,
    seed: int = 0,
    model: Model | None = None,
) -> Evaluation:
    """Give every method the same trials, each a stretch of `data` with `faults` added.

    `sizes` are in sigmas. No `methods` means all. No `kinds` means biases, with drifts and freezes
    if there are rows enough. Sensors that are suspect in `data` as it stands are left out first.
    """
    methods = _chosen("method", methods or METHODS, METHODS)
    check_options(methods[0], seed)
    random, data = np.random.default_rng(seed), as_readings(data, plant)
    stretches = _stretches(data, window, random)
    plan = _plan(kinds, faults, sizes, trials, min(map(len, stretches)))
    leaks = "leak" in plan.kinds

    standing = rank_suspects(plant, data, leaks=leaks, seed=seed, model=model)
    likeliest = standing.candidates[0].faults if standing.candidates else ()
    suspect = tuple(dict.fromkeys((*standing.blamed, *likeliest)))
    stretches = [s.assign(**{tag: np.nan for tag in suspect if tag in s}) for s in stretches]
    system = system_of(plant, model.calibration if model else None)
    stretches, targets = _targets(system, stretches, plan, suspect)

    def blamed_by(method: str, readings: pd.DataFrame) -> set[str]:
        with _quietly():
            ranking = rank_suspects(plant, readings, method, leaks, seed, model=model)
        return {*ranking.blamed} - {*suspect}

    scorers = {method: Scorer() for method in methods}
    for method in progress.steps(methods, "Trying the readings as they are"):
        try:
            for stretch in stretches:
                scorers[method].healthy.add((), blamed_by(method, stretch))
        except (InputError, SolveError) as refusal:
            if len(scorers) == 1:
                raise
            warn(f"Leaving out {method}: {refusal}")
            del scorers[method]

    drawn = injected.trials(system, stretches, targets, plan, random)
    for _ in progress.steps(range(trials), "Injecting faults"):
        with _quietly():
            trial = next(drawn)
        for method, scorer in scorers.items():
            try:
                scorer.add(trial.faulty, blamed_by(method, trial.readings))
            except SolveError:
                scorer.add(trial.faulty, ())
                scorer.unsolved += 1
    return Evaluation(
        trials=trials,
        faults=faults,
        sizes=plan.sizes,
        rows=int(np.median([len(stretch) for stretch in stretches])),
        seed=seed,
        methods={method: scorer.score(targets) for method, scorer in scorers.items()},
        already_suspect=suspect,
        unchecked=standing.unchecked,
    )


def _chosen(what: str, given: Collection[str], known: Sequence[str]) -> tuple:
    names = tuple(dict.fromkeys(as_names(given)))
    if unknown := [name for name in names if name not in known]:
        choices = f" Choose from {listed(known, 'or', len(known))}."
        raise InputError(
            *(f"There is no {what} {n}.{did_you_mean(n, known) or choices}" for n in unknown)
        )
    return names


def _plan(
    kinds: Collection[str], faults: int, sizes: tuple[float, float], trials: int, rows: int
) -> injected.TrialPlan:
    enough = rows >= injected.ROWS_TO_DEVELOP
    usual = ("bias", "drift", "frozen") if enough else ("bias",)
    chosen = _chosen("kind of fault", kinds or usual, get_args(Kind))
    problems = []
    if not enough and (slow := [kind for kind in chosen if kind not in WITHOUT_HISTORY]):
        problems.append(
            f"A trial needs {injected.ROWS_TO_DEVELOP} rows for the kind {listed(slow, 'or')}, "
            f"and these readings give {rows}."
        )
    if not 0 < sizes[0] <= sizes[1] < np.inf:
        problems.append(f"Sizes are positive, the smaller first, not {sizes[0]:g} {sizes[1]:g}.")
    if min(faults, trials) < 1:
        problems.append("There must be at least one trial, and one fault in each.")
    if problems:
        raise InputError(*problems)
    return injected.TrialPlan(chosen, faults, (float(sizes[0]), float(sizes[1])))


def _stretches(
    data: pd.DataFrame, window: str | None, random: np.random.Generator
) -> list[pd.DataFrame]:
    if window:
        parts = list(windows(data, window))
        usual = np.median([len(part) for part in parts])
        parts = [part for part in parts if 2 * len(part) >= usual]  # not the stubs at either end
    else:
        count = -(-len(data) // STRETCH_ROWS) or 1
        ends = np.linspace(0, len(data), count + 1).astype(int)
        parts = [data.iloc[first:last] for first, last in pairwise(ends)]
    return [parts[k] for k in np.sort(random.permutation(len(parts))[:MOST_STRETCHES])]


def _targets(
    system: System,
    stretches: list[pd.DataFrame],
    plan: injected.TrialPlan,
    suspect: Collection[str],
) -> tuple[list[pd.DataFrame], list[str]]:
    """The stretches in which some balance can be checked, and what can be made faulty in them."""
    with _quietly():
        found = [(s, residuals(system, window_of(system, s))) for s in stretches]
    usable = [(s, groups[0]) for s, groups in found if groups and groups[0].structure.dof]
    if not usable:
        aside = f" once the suspect {listed(suspect)} is set aside" if suspect else ""
        raise InputError(
            f"No balance can be checked with these readings{aside}, so no method could find a "
            "fault. `diagnosis check` and `diagnosis place` show which sensors would help."
        )
    names: list[str] = []
    if plan.kinds != ("leak",):
        read = np.any([own.structure.present for _, own in usable], axis=0)
        names += dict.fromkeys(np.array(system.tags)[read].tolist())
    if "leak" in plan.kinds:
        shows = np.any([own.dense(own.leaks)[0].any(axis=0) for _, own in usable], axis=0)
        names += [LEAK + unit for unit, seen in zip(system.leak_units, shows, strict=True) if seen]
        if not shows.any():
            raise InputError("No balance that these readings check would show a leak.")
    names = [name for name in names if name not in suspect]
    if len(names) < plan.faults:
        raise InputError(f"Only {len(names)} faults can be put in at once, not {plan.faults}.")
    return [stretch for stretch, _ in usable], names


@contextmanager
def _quietly() -> Iterator[None]:
    """A trial's own warnings and progress bars are about faults that the user does not have."""
    listening = progress.listener.set(None)
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            yield
    finally:
        progress.listener.reset(listening)
