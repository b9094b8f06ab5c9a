"""What monitoring holds against each instrument: "it is wrong" against "the process moved"."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from diagnosis.errors import listed
from diagnosis.monitoring.departures import (
    WORTH_A_LOOK,
    Departure,
    TagWindow,
    beside,
    departures_in,
    student,
)
from diagnosis.monitoring.model import SIGMAS_AHEAD, MonitoringModel
from diagnosis.monitoring.prediction import judgeable
from diagnosis.plant.model import Plant, Sensor
from diagnosis.plant.units import error_unit
from diagnosis.readings.words import amount, moment
from diagnosis.results import Floats, Moment
from diagnosis.signals.episodes import LASTING
from diagnosis.signals.series import hours_of, usual_step

# Our judgement, checked on the benchmarks monitoring_suspects, _real and _tennessee.
FAULT_SCALE = 10.0  # a fault's size is Cauchy, with this many times the wander as its scale
FAULT_RATE = 0.05  # the plant file's default probability of a fault
# The probability, in one window, that the process moves a tag as a fault would.
MOVES_ALONE = 0.003  # a tag that the others predict exactly
MOVES_UNPREDICTED = 2.0  # and this more, times (1 - R²)³
LEADS_AN_UPSET = 0.05  # in which about COMPANIONS more tags move, each by a third as much
COMPANIONS = 3
BRIEF = 1 / 8  # of a short window, in place of an hour
PREDICTED = 0.75  # the R² from which MOVES_UNPREDICTED lets a fault be blamed
CLEAR = 28.5  # the likelihood ratio that takes a probability of 0.05 to 0.6

KINDS: dict[str, Literal["drift", "noisy"]] = {"ramp": "drift", "noise": "noisy"}


@dataclass(frozen=True, kw_only=True)
class TagFinding:
    """`log_ratio` is that of the likelihoods, faulty to sound. `size` is reading minus truth."""

    log_ratio: float
    kind: Literal["bias", "drift", "noisy"]
    size: float | None = None
    since: Moment | None = None
    ended: Moment | None = None
    sentences: tuple[str, ...]
    alternatives: tuple[str, ...] = ()


@dataclass(frozen=True)
class TagEvidence:
    evidence: dict[str, TagFinding] = field(default_factory=dict)
    vouched: frozenset[str] = frozenset()  # tags that the others predict well enough to check
    unexplained: tuple[str, ...] = ()  # clear changes that the process explains as well


@dataclass(frozen=True)
class _Test:
    """One departure, measured without the tags that departed more strongly."""

    departure: Departure
    size: float  # in the tag's unit
    score: float  # that over its deviation in sound history
    chance: float  # the likelihood of the score by chance, over that with a fault
    explained: float  # R²
    others: Floats  # the score of each other tag on the same shape, without this one


def weigh_tags(plant: Plant, frame: pd.DataFrame, model: MonitoringModel) -> TagEvidence:
    """LR = p(score | fault) / (p(score | chance) + m p(score | fault)).

    m is the probability that the process made the same move, so no LR exceeds 1 / m.
    """
    values = model.readings_of(plant, frame)[0][:, : model.joint]
    if not (rows := judgeable(values)).any():
        return TagEvidence()
    hours = hours_of(frame.index, untimed=model.step / 3600)
    pace = (usual_step(3600 * np.diff(hours)) or model.step) / model.step
    offsets, sigmas = model.sound_offsets(plant, model.overall), model.sigmas(plant, model.overall)
    window = TagWindow(model, values[rows], hours[rows], pace, offsets, SIGMAS_AHEAD * sigmas)
    found, sensors, index = departures_in(window), model.sensors(plant), frame.index[rows]

    evidence: dict[str, TagFinding] = {}
    unexplained, told = [], list[Departure]()
    for test in (_tested(window, departure, found) for departure in found):
        departure, sensor = test.departure, sensors[test.departure.column]
        if _is_brief(departure, window) or _moves_by_nature(plant, sensor, test):
            continue
        ratio = 1 / (test.chance + _process_moved(test))
        for tag, each in _shared(test, ratio, sensors, index):
            if each.log_ratio > 0 and test.explained > PREDICTED:
                evidence.setdefault(tag, each)
        if ratio < CLEAR < 1 / test.chance and not any(map(departure.coincides, told)):
            told.append(departure)
            unexplained.append(_sentence(test, sensors, index))
    checked = window.explained(()) > PREDICTED
    checked &= np.isfinite(window.values).any(axis=0)
    vouched = frozenset(model.tags[j] for j in np.flatnonzero(checked))
    return TagEvidence(evidence, vouched, tuple(unexplained))


def _tested(window: TagWindow, departure: Departure, found: Sequence[Departure]) -> _Test:
    column, count = departure.column, len(window.values)
    suspected, shapes = [d.column for d in found], beside(departure, found)
    stronger = suspected[: suspected.index(column)]
    size, score = (float(x[column]) for x in window.measure(departure, shapes, stronger))
    # What else the process slowly did does not excuse a step that no other tag shared.
    trend = [np.linspace(0, 1, count)] * (departure.kind == "step")
    others = window.measure(departure, shapes + trend, suspected)[1]
    others[column] = 0.0
    if departure.kind == "ramp":  # sound tags scatter more on it than on a step of the same area
        area = departure.shape.mean()
        others *= departure.shape.std() / np.sqrt(area * (1 - area))
    chance = float(student(score) / _cauchy(score))
    return _Test(departure, size, score, chance, window.explained(stronger)[column], others)


def _process_moved(test: _Test) -> float:
    """m: the process moved this tag alone, or in an upset that the other tags' scores bear out."""
    share = min(0.5, COMPANIONS / len(test.others))
    scale = max(test.score, 2 * WORTH_A_LOOK) / COMPANIONS
    quiet = student(test.others)
    if test.departure.kind == "standing":  # old faults need not have begun together
        quiet = quiet + FAULT_RATE * _cauchy(test.others)
    upset = np.log(1 - share + share * student(test.others / scale) / scale / quiet).sum()
    alone = MOVES_ALONE + MOVES_UNPREDICTED * (1 - test.explained) ** 3
    return float(alone + LEADS_AN_UPSET * np.exp(min(upset, 10)))


def _is_brief(departure: Departure, window: TagWindow) -> bool:
    """Over, and too short to be more than a glitch: under an hour, and an eighth of the window."""
    rows, count = departure.rows, len(window.values)
    least = min(3600 * LASTING / (window.pace * window.model.step), BRIEF * count)
    return rows.stop < count and rows.stop - rows.start < least


def _moves_by_nature(plant: Plant, sensor: Sensor, test: _Test) -> bool:
    """Whether the plant file says that operators, the fuel or fouling move the tag so."""
    departure = test.departure
    if sensor.set_point or (soot := plant.soot_blowing) is None:
        return sensor.set_point
    for surface in soot.surfaces.values():
        if surface.indicator and surface.indicator.tag == sensor.tag:
            # Fouling is slow, and a blow or a wash goes the other way.
            dirtier = (test.size > 0) == (surface.indicator.fouling == "raises")
            sudden = departure.kind == "step" and departure.rows.start > 0
            return not (dirtier and sudden) and departure.kind != "noise"
    return sensor.tag in soot.conditions and sensor.measures is None


def _shared(
    test: _Test, ratio: float, sensors: Sequence[Sensor], index: pd.Index
) -> Iterator[tuple[str, TagFinding]]:
    """Tags that cannot be told apart share the blame: each holds down the odds of the rest."""
    departure, likelihoods = test.departure, {test.departure.column: 1.0, **test.departure.rivals}
    words = f"It {_what(test, sensors)}, {test.score:.0f} deviations beyond its sound history."
    for j, likelihood in likelihoods.items():
        own, others = j == departure.column, [sensors[k].tag for k in likelihoods if k != j]
        rest = sensors[j].fault_probability * ratio * (sum(likelihoods.values()) - likelihood)
        rival = f"It disagrees with {listed(others)}, and the other tags cannot say which is wrong."
        yield (
            sensors[j].tag,
            TagFinding(
                log_ratio=float(np.log(likelihood * ratio / (1 + rest))),
                kind=KINDS.get(departure.kind, "bias"),
                size=test.size if own else None,
                since=index[departure.rows.start] if departure.rows.start else None,
                ended=index[departure.rows.stop - 1] if departure.rows.stop < len(index) else None,
                sentences=(words,) * own + (rival,) * bool(others),
                alternatives=tuple(others),
            ),
        )


def _what(test: _Test, sensors: Sequence[Sensor]) -> str:
    size = amount(abs(test.size), error_unit(sensors[test.departure.column].unit))
    side = "above" if test.size > 0 else "below"
    verb = {"ramp": f"drifted to {size} {side}", "noise": f"scattered by {size} about"}
    return f"{verb.get(test.departure.kind, f'read {size} {side}')} what the other tags predict"


def _sentence(test: _Test, sensors: Sequence[Sensor], index: pd.Index) -> str:
    rows, tag = test.departure.rows, sensors[test.departure.column].tag
    when = f"From {moment(index[rows.start])}" if rows.start else "From the first row"
    when += f" to {moment(index[rows.stop - 1])}" if rows.stop < len(index) else ""
    moved = [sensors[j].tag for j in np.argsort(-test.others) if test.others[j] > WORTH_A_LOOK / 2]
    if test.explained > PREDICTED and moved:
        why = f"{listed(moved, most=3)} changed too, so the process may have moved."
    else:
        why = "They predict it too loosely to tell a fault from a move of the process."
    return f"{when}, {tag} {_what(test, sensors)}. {why}"


def _cauchy(score: Floats | float) -> Floats:
    return 1 / (np.pi * FAULT_SCALE * (1 + np.square(score) / FAULT_SCALE**2))
