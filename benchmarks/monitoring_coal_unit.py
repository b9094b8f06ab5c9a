"""A real coal unit with all its tags: episodes a day, a known event, and injected steps."""

import csv
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import PUBLIC_DATA, Figure, main
from diagnosis.plant.model import Sensor

FOLDER = PUBLIC_DATA / "coal_unit"
TRAINED_BEFORE = "2020-03-07"
EVENT = slice("2020-03-09 23:20", "2020-03-10 00:00")  # FW712 reads far above its twin
ROWS_A_DAY = 144
STEPS = (1, 3)  # in the tag's standard deviations over the history


def coal_unit() -> tuple[diagnosis.Plant, pd.DataFrame, pd.DataFrame, list[str]]:
    """The plant with every tag, its history, the later readings, and the tags with no twin."""
    plant = diagnosis.load_plant(FOLDER / "plant.yaml")
    with (FOLDER / "tags.csv").open(encoding="utf-8") as file:
        quantities = {row[0]: row[1] for row in csv.reader(file)}
    header = pd.read_csv(FOLDER / "history.csv", index_col=0, nrows=0).columns
    added = {tag: Sensor(tag) for tag in header if tag not in plant.sensors}
    plant = replace(plant, sensors={**plant.sensors, **added})
    data = diagnosis.read_data(FOLDER / "history.csv", plant)
    named = list(quantities.values())
    single = [tag for tag in added if quantities.get(tag) and named.count(quantities[tag]) == 1]
    return plant, data[data.index < TRAINED_BEFORE], data[data.index >= TRAINED_BEFORE], single


def _days(data: pd.DataFrame) -> list[pd.DataFrame]:
    return [day for _, day in data.groupby(data.index.date) if len(day) > ROWS_A_DAY / 2]


def _stepped(
    days: list[pd.DataFrame], steps: pd.Series
) -> Iterator[tuple[str, pd.DataFrame, pd.Timestamp]]:
    """Each tag steps up or down, at a random time in the middle half of a random day."""
    random = np.random.default_rng(0)
    for tag, step in steps.items():
        day = days[random.integers(len(days))].copy()
        start = day.index[random.integers(len(day) // 4, 3 * len(day) // 4)]
        day.loc[start:, tag] += random.choice([-step, step])
        yield tag, day, start


def run(quick: bool = False) -> list[Figure]:
    if not FOLDER.is_dir():
        return []
    plant, history, later, single = coal_unit()
    model, days = diagnosis.train(plant, history), _days(later)
    result = diagnosis.monitor(plant, later, model)
    # The balances have suspects of their own: a feedwater imbalance, and the March 9 event.
    standing = {tag for tag, sensor in plant.sensors.items() if sensor.measures}
    blamed = [set(diagnosis.rank_suspects(plant, d, model=model).blamed) - standing for d in days]
    figures = [
        Figure("Episodes a day", len(result.episodes) / len(days)),
        Figure("Rows in alarm", 100 * result["alarm"].mean(), "%"),
        Figure(
            "Rows of the March 9 event that name FW712", (result["tag"][EVENT] == "FW712").mean()
        ),
        Figure("Tags outside the balances blamed a day", np.mean(list(map(len, blamed)))),
    ]
    spreads = history.std()[single[::4] if quick else single * 3]
    for size in STEPS:
        named, first, very_first = [], [], []
        for tag, day, start in _stepped(days, size * spreads):
            named.append(list(diagnosis.monitor(plant, day, model)["tag"][start:].mode()) == [tag])
            suspects = diagnosis.rank_suspects(plant, day, model=model).suspects
            first.append([s.name for s in suspects if s.name not in standing][:1] == [tag])
            very_first.append([s.name for s in suspects[:1]] == [tag])
        figures += [
            Figure(f"Steps of {size} sd: monitor names the tag most often", np.mean(named)),
            Figure(f"Steps of {size} sd: first suspect outside the balances", np.mean(first)),
            Figure(f"Steps of {size} sd: first of all suspects", np.mean(very_first)),
        ]
    return figures


if __name__ == "__main__":
    main(run)
