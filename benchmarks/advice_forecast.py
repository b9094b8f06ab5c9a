"""How often the 95% interval for hard fouling at the season's end holds the truth.

The model is trained on a season's first 30 or 60 days, and forecasts on the last of them and again
30 days later. The operators keep their habit throughout. The season ends at the next wash, so
there is none before day 150.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import diagnosis
from benchmarks.boiler_policies import WINDOW_HOURS
from benchmarks.figures import Figure, main
from diagnosis.simulation.boiler import DESIGNS, Boiler

SEED = 700
SEASONS = 6  # of each boiler


def forecasts(boiler: Boiler, history_days: int) -> Iterator[tuple[float, float, float, float]]:
    """The low end, the forecast, the high end and the truth."""
    boiler.run(24 * history_days)
    end = boiler.copy().run()
    model = diagnosis.train(boiler.plant, boiler.readings())
    for _ in range(2):
        advice = diagnosis.advise(boiler.plant, boiler.readings(last_hours=WINDOW_HOURS), model)
        for name, s in advice.surfaces.items():
            if s.hard_at_season_end is not None:
                low, high = s.hard_at_season_end_low, s.hard_at_season_end_high
                yield low, s.hard_at_season_end, high, end.state(name)["hard"]
        boiler.run(24 * 30)


def run(quick: bool = False) -> list[Figure]:
    found = []
    for n, design in enumerate(list(DESIGNS.values()) * (1 if quick else SEASONS)):
        boiler = Boiler(replace(design, washed=0.0), 150, SEED + n)
        found += forecasts(boiler, history_days=60 if n % 2 else 30)
    low, middle, high, truth = np.transpose(found)
    held = np.mean((low <= truth) & (truth <= high))
    return [
        Figure("Season-end forecasts", len(found)),
        Figure("Share whose 95% interval holds the truth", held, at_least=None if quick else 0.9),
        Figure("Median error of the forecast", 100 * np.median(np.abs(middle / truth - 1)), "%"),
        Figure("Median bias of the forecast", 100 * np.median(middle / truth - 1), "%"),
        Figure("Median half-width of the interval", 50 * np.median((high - low) / truth), "%"),
    ]


if __name__ == "__main__":
    main(run)
