"""What the network adds, by switching it off: with all instruments, and with dead thermometers.

A whole boiler with the ordinary troubles is advised every two hours for its last two weeks.
With the network off, the tracking's own estimates go straight into the same formula for the gain.
In the second part the air heater's thermometers read nothing, while its draught loss still reads.
With the network off, the operators then go back to their habit, or go by time alone.

Give names of boilers, and `all` or `dead`, to run a part.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.boiler_policies import asked, days_asked
from benchmarks.figures import Figure, main
from benchmarks.whole_boiler_policies import Advised, Trial, actions
from diagnosis.advice.costs import WAIT, Tradeoff
from diagnosis.advice.prices import holding_cost
from diagnosis.advice.results import Advice
from diagnosis.advice.situation import hours_left
from diagnosis.simulation.troubles import ORDINARY
from diagnosis.simulation.whole_boiler import DESIGNS

SEED = 1500
DAYS = 14
DEAD = "AH"


def by_formula(
    plant: diagnosis.Plant, model: diagnosis.Model, by_timer: bool, advice: Advice
) -> dict[str, str]:
    """Each group's action without the network. Unmeasured, the tracking goes by time alone."""
    chosen, tracks, left = {}, advice.tracks, hours_left(plant, advice.time)
    soot = plant.soot_blowing
    loads = model.advice.seen[soot.load_tag].shares_of(soot.full_load)
    for name, group in soot.groups.items():
        saving = growth = 0.0
        for surface in group.cleans:
            track, learnt = tracks.surfaces[surface], model.advice.surfaces[surface]
            zone = track.zones[name]
            holding = holding_cost(plant, surface, learnt.sensitivity, tracks, loads)
            w = zone.effectiveness * holding.per_point(tracks.load[-1], learnt.usual_hardening)
            soft, rate = 100 * zone.soft_so_far[-1], 100 * zone.share * track.rate_so_far[-1]
            if track.instruments.blind_hours > WAIT and not by_timer:
                soft = np.nan
            saving, growth = saving + w * (soft + rate * WAIT / 2), growth + w * rate
        e = advice.blowers[name].effectiveness
        gain = Tradeoff(
            cost=group.blow_cost, saving=saving, growth=growth, effectiveness=e, hours_left=left
        ).gain
        chosen[name] = "unknown" if np.isnan(gain) else "blow" if gain > 0 else "wait"
    return chosen


def without_thermometers(trial: Trial) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """Those on the surface's own streams, and on the stack, from which they could be rebuilt."""
    plant, since = trial.start.plant, trial.start.readings(last_hours=1).index[-1]
    unit = plant.units[DEAD]
    dead = {f"{stream}.temperature" for stream in (*unit.hot, unit.cold[-1], "stack")}
    tags = [tag for tag, sensor in plant.sensors.items() if sensor.measures in dead]
    return lambda readings: readings.assign(**readings[tags][:since].reindex(readings.index))


def figures(name: str, parts: list[str], days: int) -> list[Figure]:
    trial = Trial(name, days, SEED + list(DESIGNS).index(name), ORDINARY)
    plant = trial.start.plant
    model = diagnosis.train(plant, trial.start.readings())
    seeing, found = trial.cost(trial.best_all_seeing), []
    off, timer = (partial(by_formula, plant, model, by_timer) for by_timer in (False, True))
    for part in parts:
        dead = {"spoil": without_thermometers(trial)} if part == "dead" else {}
        ways = {"with the network": actions, "network off": off}
        ways |= {"network off, by time alone": timer} if dead else {}
        for way, choose in ways.items():
            end = trial.follow(policy := Advised(model, choose, timed=choose is actions, **dead))
            label = f"{name}, {part}, {way}"
            over = 100 * (trial.cost(end) / seeing - 1)
            found.append(Figure(f"{label}: cost over the rule that sees the truth", over, "%"))
            if choose is actions:
                found += _agreement(label, policy.given, timer, end.truth(), bool(dead))
    return found


def _agreement(
    label: str, given: list[Advice], formula: Callable, truth: pd.DataFrame, dead: bool
) -> list[Figure]:
    same = [formula(a)[g] == one for a in given for g, one in actions(a).items()]
    figures = [
        Figure(f"{label}: actions that the formula would change", 100 - 100 * np.mean(same), "%")
    ]
    if dead:
        told = [a for a in given if a.surfaces[DEAD].soft is not None]
        true = truth[f"{DEAD}.soft"][[advice.time for advice in told]]
        error = np.sqrt(np.mean(([a.surfaces[DEAD].soft for a in told] - true) ** 2)) / true.mean()
        figures += [
            Figure(f"{label}: advice given on {DEAD}", 100 * len(told) / len(given), "%"),
            Figure(f"{label}: RMS error of its soft fouling, over the mean", 100 * error, "%"),
        ]
    return figures


def run(quick: bool = False) -> list[Figure]:
    if quick:
        return figures(next(iter(DESIGNS)), ["dead"], 1)
    parts, days = asked(("all", "dead")), days_asked(DAYS)
    return [figure for name in asked(DESIGNS) for figure in figures(name, parts, days)]


if __name__ == "__main__":
    main(run)
