"""Ways of blowing a simulated whole boiler, each asked every two hours, and what they cost."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.boiler_policies import WINDOW_HOURS, WITHHELD
from diagnosis.advice.results import Advice
from diagnosis.results import Floats
from diagnosis.simulation.troubles import LEAST_LOAD, Troubles
from diagnosis.simulation.whole_boiler import DESIGNS, WholeBoiler
from diagnosis.simulation.whole_boiler.costs import hourly_loss
from diagnosis.simulation.whole_boiler.designs import Design
from diagnosis.simulation.whole_boiler.heat import Conditions

Policy = Callable[[WholeBoiler], Collection[str] | None]  # the groups to blow; None for the habit
Rule = Callable[[Mapping[str, float]], Policy]  # from a setting for each group

ASKED_EVERY = 2
HISTORY_DAYS = 30
INTERVALS = (2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 36, 42, 48, 60, 72, 96, 144)
FACTORS = (0.8, 0.9, 1.0, 1.1, 1.25)


def _losses(design: Design, loads: Floats, cleanliness: Floats) -> Floats:
    """What a point of each surface costs in an hour by the simulator's heat balance.

    It is the mean over these loads, and is divided by their mean to scale as a `loss_cost` does.
    """
    count = len(cleanliness)
    nudged = np.repeat(cleanliness - 0.01 * np.eye(count + 1, count, -1), len(loads), axis=0)
    given = Conditions.steady(design, np.tile(loads, count + 1), nudged)
    base, *fouler = hourly_loss(design, given).reshape(count + 1, -1).mean(axis=1)
    return (np.array(fouler) - base) / loads.mean()


class Trial:
    """A boiler that its operators have run for a month, and the `days` left of its season.

    Each policy runs until the season ends, so it pays in full for the deposit that it lets harden.
    """

    def __init__(self, name: str, days: float, seed: int, troubles: Troubles) -> None:
        self.season = 24 * (HISTORY_DAYS + days)
        self.start = WholeBoiler(DESIGNS[name], self.season / 24, seed, troubles)
        self.start.run(24 * HISTORY_DAYS).readings(last_hours=1)
        self.hours = round(24 * days)
        self.mean_load = float(self.start.operation.load.mean())

    def follow(self, policy: Policy) -> WholeBoiler:
        boiler = self.start.copy()
        for _ in range(self.hours // ASKED_EVERY):
            boiler.run(ASKED_EVERY, blow=policy(boiler))
        return boiler

    def cost(self, end: WholeBoiler) -> float:
        """By the simulator's own heat balance."""
        return end.cost(self.start.hours)

    @cached_property
    def best_timers(self) -> WholeBoiler:
        return self._best(self.timers, INTERVALS)

    @cached_property
    def best_all_seeing(self) -> WholeBoiler:
        return self._best(self.all_seeing, FACTORS)

    @cached_property
    def _prices(self) -> list[tuple[dict[str, float], dict[str, float]]]:
        """For each day, the true cost of a point of soft and of hard deposit under the best timers.

        Fouling can help, by warming the steam, but a rule that never blows for that reason runs
        away. So a soft point costs at least a quarter of its fuel, and a hard one all of it.
        """
        end, load = self.best_timers, self.start.operation.load
        loads = np.quantile(load[load >= LEAST_LOAD], (np.arange(12) + 0.5) / 12)
        days = end.truth().filter(like=".cleanliness").resample("D").mean().ffill().to_numpy()
        fuel = _losses(replace(end.design, cold_steam_price=0.0), loads, days.mean(axis=0))
        losses = np.array([_losses(end.design, loads, day) for day in days])
        later = np.array([losses[day:].mean(axis=0) for day in range(len(days))])
        return [
            (dict(zip(end.surfaces, soft, strict=True)), dict(zip(end.surfaces, hard, strict=True)))
            for soft, hard in zip(np.fmax(losses, fuel / 4), np.fmax(later, fuel), strict=True)
        ]

    def urgency(self, boiler: WholeBoiler, group: str) -> float:
        """The true cost of the group's soft deposit, over that at which a blow pays."""
        true, left = boiler.state(group), self.season - boiler.hours
        soft, hard = self._prices[int(boiler.hours // 24)]
        now = growth = 0.0
        for name, rate in true["rate"].items():
            later = hard[name] * true["hardening"][name] * self.mean_load * left
            holding = 100 * (soft[name] * true["load"] + later)
            now += holding * (true["soft"][name] + rate * ASKED_EVERY / 2)
            growth += holding * rate
        e, cost = true["efficiency"], boiler.groups[group].blow_cost
        return now / max(math.sqrt(2 * cost * max(growth, 0) / (e * (2 - e))), cost / (e * left))

    def all_seeing(self, factors: Mapping[str, float]) -> Policy:
        return lambda boiler: [g for g, x in factors.items() if self.urgency(boiler, g) >= x]

    @staticmethod
    def timers(intervals: Mapping[str, float]) -> Policy:
        return lambda boiler: [
            g for g, hours in intervals.items() if boiler.hours_since_blow(g) + 1 >= hours
        ]

    def _best(self, rule: Rule, settings: Iterable[float]) -> WholeBoiler:
        """The season with each group's setting chosen in hindsight.

        Each group first takes its best by costs that are linear, and so separate. The settings
        are then bettered one by one on the true cost, which cold steam makes nonlinear.
        """
        since = self.start.hours
        costs = {
            setting: self.follow(rule(dict.fromkeys(self.start.groups, setting))).linear_cost(since)
            for setting in settings
        }
        chosen = {g: min(costs, key=lambda setting: costs[setting][g]) for g in self.start.groups}
        least = self.cost(self.follow(rule(chosen)))
        for name, factor in product(self.start.groups, (1.3, 1 / 1.3)):
            while True:
                tried = chosen | {name: factor * chosen[name]}
                if (cost := self.cost(self.follow(rule(tried)))) >= least:
                    break
                chosen, least = tried, cost
        return self.follow(rule(chosen))


def actions(advice: Advice) -> dict[str, str]:
    return {name: one.action for name, one in advice.blowers.items()}


@dataclass
class Advised:
    """Follows `advise`. Where it is withheld, operators keep its timer, or else their habit."""

    model: diagnosis.Model
    choose: Callable[[Advice], Mapping[str, str]] = actions
    spoil: Callable[[pd.DataFrame], pd.DataFrame] = lambda readings: readings
    timed: bool = True  # False: they go back to their habit, whatever the advice suggests
    given: list[Advice] = field(default_factory=list)  # while the boiler ran

    def __call__(self, boiler: WholeBoiler) -> list[str]:
        if not boiler.operation.load[boiler.rows - 1]:
            return []
        readings = self.spoil(boiler.readings(last_hours=WINDOW_HOURS))
        self.given.append(advice := diagnosis.advise(boiler.plant, readings, self.model))
        timers = {g: one.best_interval_hours for g, one in advice.blowers.items() if self.timed}
        kept = {g: timers.get(g) or group.habit for g, group in boiler.groups.items()}
        due = Trial.timers(kept)(boiler)
        chosen = self.choose(advice).items()
        return [g for g, action in chosen if action == "blow" or (action in WITHHELD and g in due)]
