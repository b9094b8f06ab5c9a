"""Learns each surface's clean law and the dynamics of its deposit, by maximum a posteriori."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit, softmax

from diagnosis import progress
from diagnosis.fouling.blowers import BlowerLog
from diagnosis.fouling.causes import Cause, causes_in
from diagnosis.fouling.clean import INLET, CleanLaw, first_law, prior_slopes
from diagnosis.fouling.deposit import HARD, SOFT, Dynamics, Inputs, state_space
from diagnosis.fouling.model import SurfaceModel
from diagnosis.fouling.observations import Observations, Series
from diagnosis.fouling.scoring import fisher_scoring
from diagnosis.fouling.tracking import Tracker
from diagnosis.results import Floats
from diagnosis.signals.noise import white_noise
from diagnosis.signals.series import Bins, spread, window_means

_ROUNDS = (2, 3, 3)  # steps of Fisher scoring in each; the events are judged anew between them
_BINS_IN_A_CYCLE, _MOST_BINS = 6, 2000

# The priors are normal in the log of each parameter, and all are our judgement. These are their
# standard deviations.
_LEEWAY = {
    "noise": 0.7,
    "error": 1.5,
    "error_hours": 0.8,
    "rate": 1.0,
    "rate_spread": 0.6,
    "coupling": 0.4,
    "hardening": 0.7,
    "shedding": 0.7,
    "hard_walk": 1.2,
    "variation": 0.25,
}
_LEFTOVER_LEEWAY, _SHARE_LEEWAY = 0.5, 0.7  # of each zone's log odds, and of its log size
# One boiler's surfaces are alike in these. Their common centre may stray by so many leeways.
_POOLED, _POOLED_LEEWAY = ("hardening", "shedding", "variation", "leftover"), 1.2
# The same for the effect of one standard deviation of a cause on the log of the rate.
_EFFECT_LEEWAY, _POOLED_EFFECT_LEEWAY = 0.1, 2.5
_INDEPENDENT = 2.5  # surfaces that all are worth, since they share their instruments' errors
_HARDENING, _SHEDDING, _HARD_WALK = 5e-4, 4e-3, 4e-3  # centres, for an hour at a pace of 1
# Ash sinters faster in hot gas: that centre holds at this inlet in K, and goes with this power.
_SINTERING_KELVIN, _SINTERING_POWER = 950.0, 1.5
# Of a surface's rate to the others'. Surfaces share their instruments' wander and take it for a
# common rate, so the centre is halved where the wander is so many times the noise. Coupling helped
# on the reheat boiler, at 1.6 times, and did harm on our own with their ordinary troubles, at 3.
_COUPLING, _MUCH_WANDER = 0.9, 2.0
_CRUST = -3.5  # log odds of its share in all growth of hard deposit
# What a soot blow leaves, and what a cleaning leaves that is off line or under twice a week.
_LEFT_BY_BLOW, _LEFT_BY_CLEANING, _CLEANING_HOURS = 0.09, 0.03, 84.0
_CLEANEST = 0.02  # quantile, so that a short error does not set the clean level
_SHORTEST_CYCLE = 6.0  # hours


def learn_surfaces(blank: Tracker, names: Sequence[str], wander: float) -> Tracker:
    """`wander` is that of a typical instrument, over its noise from row to row.

    The prior is hierarchical. After each round, a Newton step moves the surfaces' common centres.
    """
    observed, guesses, causes = blank.observed, {}, causes_in(blank.observed)
    wander *= np.sqrt(observed.step / blank.rows.step)
    for name in names:
        logs = [blank.logs[group.name] for group in observed.soot.groups_of(name)]
        guesses[name] = _first_guess(observed, name, logs, wander, causes)
    leeways = np.r_[[_POOLED_LEEWAY] * len(_POOLED), [_POOLED_EFFECT_LEEWAY] * len(causes)]
    tracker, common = replace(blank, models=guesses), np.zeros(len(leeways))
    weight = min(1.0, _INDEPENDENT / len(names))
    for number, steps in enumerate(_ROUNDS):
        failed = tracker.failed if number else ()  # which needs the shares
        models, pull = {}, -common / leeways**2
        information = np.diag(leeways**-2)
        for name in progress.steps(list(names), "Learning the surfaces"):
            events, model = tracker.events[name], _centred(tracker, name)
            inputs = events.settle_hard(tracker.inputs(name, failed)[0])
            model, own_pull, own_information = _fit(
                observed.surfaces[name],
                observed.step,
                inputs,
                model,
                guesses[name].dynamics,
                common,
                steps,
            )
            models[name] = replace(model, patchy_log=events.patchy)
            pull, information = pull + weight * own_pull, information + weight * own_information
        tracker = replace(blank, models=models)
        common = common + np.clip(np.linalg.solve(information, pull), -2, 2)
    # Where a surface's own history says little of its hardening, it shares the centre's doubt.
    shared = np.linalg.inv(information)[0, 0] / _LEEWAY["hardening"] ** 2
    models = {name: _centred(tracker, name) for name in names}
    for name, model in models.items():
        own = model.dynamics.hardening_spread
        whole = float(np.sqrt(own**2 + shared * own**4))
        models[name] = replace(model, dynamics=replace(model.dynamics, hardening_spread=whole))
    return replace(blank, models=models)


def _centred(tracker: Tracker, name: str) -> SurfaceModel:
    """So that its `rate` is its own mean rate, whatever the other surfaces' come to."""
    model, weights = tracker.models[name], tracker.observed.elapsed + 1e-12
    usual = np.log(np.average(np.exp(tracker.elsewhere(name)), weights=weights))
    return replace(model, dynamics=replace(model.dynamics, usual_elsewhere=float(usual)))


def _first_guess(
    observed: Observations,
    name: str,
    logs: Sequence[BlowerLog],
    wander: float,
    causes: tuple[Cause, ...],
) -> SurfaceModel:
    """Rough values from the saw-tooth's shape, which also centre the priors."""
    law = first_law(observed, observed.surfaces[name])
    fouling = law.fouling(observed.surfaces[name], observed.step)
    fouling = fouling[np.isfinite(fouling) & (observed.trust > 0)]
    cycle = _cycle(observed, fouling, logs)
    pace, rows = max(1.0, cycle / 24), max(1, round(cycle / 12 / observed.step))
    means = window_means(fouling, 0, rows - 1)[0][::rows]
    reach = max(2, round(2 * cycle / rows / observed.step))
    teeth = means - window_means(means, -reach, reach)[0]
    swing = max(3 * spread(teeth), float(np.std(teeth)), 1e-3)
    rate = swing / cycle
    noise = max(float(white_noise(fouling)), 0.005 * swing)
    hardening = _HARDENING / pace
    if observed.surfaces[name].law == "convective":
        hardening *= max(np.exp(law.centres[INLET]) / _SINTERING_KELVIN, 0.5) ** _SINTERING_POWER
    dynamics = Dynamics(
        swing=swing,
        cycle=cycle,
        noise=noise * np.sqrt(observed.step),
        error=max(spread(np.diff(means, 2)) / 3, 0.01 * swing),
        error_hours=2 * pace,
        wander=wander * noise,
        rate=rate,
        rate_spread=rate / 4,
        effects=(0.0,) * len(causes),
        coupling=_COUPLING / (1 + (wander / _MUCH_WANDER) ** 2),
        hardening=hardening,
        crust=hardening * swing / 2 * np.exp(_CRUST),
        shedding=_SHEDDING / pace,
        hard_walk=_HARD_WALK / np.sqrt(pace),
        shares=(1 / len(logs),) * len(logs),
        leftovers=tuple(
            _LEFT_BY_CLEANING if log.group.offline or cycle > _CLEANING_HOURS else _LEFT_BY_BLOW
            for log in logs
        ),
    )
    return SurfaceModel(tuple(log.group.name for log in logs), law, dynamics, causes=causes)


def _cycle(observed: Observations, fouling: Floats, logs: Sequence[BlowerLog]) -> float:
    """The usual running hours between two blows of a group.

    Without a log: over under half a cycle most changes hold no blow, so their median exceeds their
    mean, and by most at half a cycle.
    """
    blows = max(len(log.pulses) for log in logs)
    if blows:
        return max(float(observed.elapsed.sum()) / (blows + 0.5), 4 * observed.step)
    lags = np.unique(np.geomspace(1, max(len(fouling) // 8, 1), 30).astype(int))
    changes = (fouling[lag:] - fouling[:-lag] for lag in lags)
    skews = np.array([np.median(change) - change.mean() for change in changes])
    best = lags[np.argmax(skews / np.sqrt(1 + 50 * lags / len(fouling)))]
    return max(3.0 * best * observed.step, 12 * observed.step, _SHORTEST_CYCLE)


def _fit(
    series: Series,
    step: float,
    fine: Inputs,
    model: SurfaceModel,
    guess: Dynamics,
    common: Floats,
    steps: int,
) -> tuple[SurfaceModel, Floats, Floats]:
    """Fit the dynamics and the law's slopes together, since each can hide the other.

    Also gives the gradient and the information of the log marginal likelihood in `common`.
    """
    law, d = model.law, model.dynamics
    apart = (fine.timing > 0) | fine.doses.any(axis=1)
    jumps = (
        fine.soft_variance.any(axis=1)
        | (fine.hard_variance > 0)
        | (fine.rewired + fine.wander_variance > 0)
    )
    length = max(d.cycle / _BINS_IN_A_CYCLE, fine.elapsed.sum() / _MOST_BINS)
    bins = Bins(fine.elapsed.cumsum(), length, jumps | apart | np.roll(apart, 1))
    inputs, terms = fine.binned(bins), law.terms(series.drivers, step)
    design = np.nan_to_num(bins.mean(terms, fine.exposure)) * law.sensitivity(inputs.y)[:, None]
    slopes, slope_spreads = prior_slopes(series, terms[np.isfinite(series.values)])
    kinds, leeway = zip(*[("slope", spread) for spread in slope_spreads], *_leeway(d), strict=True)
    alike = [*_POOLED, *(kind for kind in kinds if kind.startswith("effect"))]
    centres, pooled = np.append(slopes, _packed(guess)), 1.0 * np.equal.outer(kinds, alike)

    def trial(strays: Floats) -> tuple[CleanLaw, Inputs, Dynamics]:
        values = centres + leeway * strays
        moved = law.with_slopes(values[: len(slopes)])
        y = inputs.y + design @ np.subtract(moved.slopes, law.slopes)
        return moved, replace(inputs, y=y), _unpacked(values[len(slopes) :], d)

    start, prior = (np.append(law.slopes, _packed(d)) - centres) / leeway, pooled @ common
    best, covariance = fisher_scoring(
        lambda strays: state_space(*trial(strays)[1:]).innovations(), start, prior, steps
    )
    law, inputs, d = trial(best)
    spreads = dict(zip(kinds, leeway * np.sqrt(covariance.diagonal()), strict=True))
    d = replace(d, hardening_spread=float(spreads["hardening"]))
    means = state_space(inputs, d).means
    hard, soft = means[:, HARD], means[:, SOFT].sum(axis=1)
    # Only a blow shows which part is hard. Without one, the least of all fouling is clean.
    levels = hard if inputs.doses.any() else hard + soft
    law = law.zeroed_at(float(min(np.quantile(levels, _CLEANEST), levels[0])))
    model = replace(model, law=law, dynamics=d)
    return model, (best - prior) @ pooled, pooled.T @ (pooled - covariance @ pooled)


def _packed(d: Dynamics) -> Floats:
    """The parameters on scales without ends. `hardening` stands for all growth of hard deposit."""
    crust = d.crust / (d.swing / 2)
    values = {name: getattr(d, name) for name in _LEEWAY} | {"hardening": d.hardening + crust}
    crusty = np.arcsinh((np.log(crust / d.hardening) - _CRUST) / 2)  # which gives it heavy tails
    sizes = np.log(d.shares) - np.log(d.shares).mean() if len(d.shares) > 1 else []
    return np.r_[np.log([*values.values()]), crusty, d.effects, logit(d.leftovers), sizes]


def _leeway(d: Dynamics) -> list[tuple[str, float]]:
    zones = len(d.shares)
    sizes = [("share", _SHARE_LEEWAY)] * zones if zones > 1 else []
    effects = [(f"effect {n}", _EFFECT_LEEWAY) for n in range(len(d.effects))]
    leftovers = [("leftover", _LEFTOVER_LEEWAY)] * zones
    return [*_LEEWAY.items(), ("crust", 1.0), *effects, *leftovers, *sizes]


def _unpacked(packed: Floats, d: Dynamics) -> Dynamics:
    ends = np.cumsum([len(_LEEWAY), 1, len(d.effects), len(d.shares)])
    logs, crusty, effects, leftovers, sizes = np.split(packed, ends)
    values = dict(zip(_LEEWAY, np.exp(logs).tolist(), strict=True))
    growth, log_odds = values.pop("hardening"), np.clip(_CRUST + 2 * np.sinh(crusty[0]), -30, 30)
    return replace(
        d,
        **values,
        hardening=float(growth * expit(-log_odds)),
        crust=float(growth * expit(log_odds) * d.swing / 2),
        effects=tuple(effects.tolist()),
        leftovers=tuple(expit(leftovers).tolist()),
        shares=tuple(softmax(sizes).tolist()) if sizes.size else (1.0,),
    )
