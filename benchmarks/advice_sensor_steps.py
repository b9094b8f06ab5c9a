"""Advice when a steam or gas temperature steps so as to mimic fouling, or to hide it.

A trial blows every surface, then leaves them until one surface's true fouling plainly calls for
waiting (mimic) or for a blow (hide). One of that surface's four temperatures steps by 5 to 10 sigma
somewhere in that stretch, at least an hour before the advice. A trial passes if the action is the
right one, and the sensor is blamed and named in that surface's reasons.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import diagnosis
from benchmarks.boiler_policies import HISTORY_DAYS, WINDOW_HOURS, true_urgency
from benchmarks.figures import Figure, main
from diagnosis.simulation.boiler import DESIGNS, Boiler, SensorFault
from diagnosis.simulation.boiler.designs import SURFACES

SEED = 600
TRIALS = 60  # on each boiler
WAIT_AT, BLOW_AT = 0.65, 1.5  # true soft fouling, over that at which a blow pays


@dataclass(frozen=True)
class Trial:
    boiler: Boiler
    surface: str
    tag: str
    right_action: str

    def outcome(self, model: diagnosis.Model, link: bool) -> tuple[bool, bool]:
        """Whether the action is right, and whether the sensor is also named."""
        readings = self.boiler.readings(last_hours=WINDOW_HOURS)
        advice = diagnosis.advise(self.boiler.plant, readings, model, link=link)
        surface = advice.surfaces[self.surface]
        right = surface.action == self.right_action
        named = self.tag in advice.ranking.blamed and self.tag in " ".join(surface.reasons)
        return right, right and named


def mimicking_steps(boiler: Boiler, surface: str) -> dict[str, int]:
    """The surface's four temperatures, and the way each must err to lower the apparent UA."""
    plant = boiler.plant
    unit = plant.units[surface]
    signs = {unit.hot[0]: 1, unit.hot[-1]: 1, unit.cold[0]: 1, unit.cold[-1]: -1}
    tags = {sensor.measures: tag for tag, sensor in plant.sensors.items()}
    return {tags[f"{stream}.temperature"]: sign for stream, sign in signs.items()}


def _left_until(boiler: Boiler, surface: str, mimic: bool) -> Boiler | None:
    """None if the boiler stops first, or the moment falls outside the plant's intervals."""
    limits = boiler.plant.soot_blowing.surfaces[surface]
    boiler = boiler.copy().run(1, blow=SURFACES)
    for _ in range(int(limits.max_interval) - 2):
        later = boiler.copy().run(1, blow=[])
        if later.state(surface)["load"] < 0.35:
            return None
        if mimic and true_urgency(later, surface) > WAIT_AT:
            return (
                boiler if boiler.state(surface)["hours_since_blow"] > limits.min_interval else None
            )
        if not mimic and true_urgency(later, surface) > BLOW_AT:
            return later if later.state(surface)["hours_since_blow"] > limits.min_interval else None
        boiler = later
    return None


def trials(boiler: Boiler, count: int, random: np.random.Generator) -> Iterator[Trial]:
    made = 0
    while made < count:
        boiler.run(int(random.integers(5, 20)))
        boiler.readings(last_hours=1)  # measured once here, and not again in every copy
        surface, mimic = str(random.choice(SURFACES)), made % 2 == 0
        if (end := _left_until(boiler, surface, mimic)) is None:
            continue
        signs = mimicking_steps(end, surface)
        tag = str(random.choice(list(signs)))
        size = random.uniform(5, 10) * end.plant.sensors[tag].sigma * signs[tag]
        start = random.uniform(boiler.hours + 0.5, end.hours - 1)
        end.faults.append(SensorFault(tag, start, size if mimic else -size))
        made += 1
        yield Trial(end, surface, tag, "wait" if mimic else "blow")


def run(quick: bool = False) -> list[Figure]:
    outcomes: dict[tuple[str, bool], list[tuple[bool, bool]]] = {}
    for n, design in enumerate(list(DESIGNS.values())[: 2 if quick else None]):
        boiler = Boiler(design, 200, SEED + n).run(24 * HISTORY_DAYS)
        model = diagnosis.train(boiler.plant, boiler.readings())
        for trial in trials(boiler, 12 if quick else TRIALS, np.random.default_rng(SEED + n)):
            for link in (True, False):
                outcomes.setdefault((trial.right_action, link), []).append(
                    trial.outcome(model, link)
                )
    figures = []
    for action, effect in (("wait", "mimics"), ("blow", "hides")):
        right, named = np.mean(outcomes[action, True], axis=0)
        unlinked = np.mean(outcomes[action, False], axis=0)[0]
        step = f"Step that {effect} fouling"
        figures += [
            Figure(f"{step}: right action, sensor named", named, at_least=None if quick else 0.95),
            Figure(f"{step}: right action", right),
            Figure(f"{step}: right action with the link off", unlinked),
        ]
    return figures


if __name__ == "__main__":
    main(run)
