"""A real coal unit with all its tags: episodes a day, a known event, and injected steps."""

import csv
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import PUBLIC_DATA, Figure, main
from diagnosis.monitoring import sensor_evidence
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


def _injections(quick: bool, plant, history, later, single, model) -> Iterator[Figure]:
    """Each tag steps at a random time in the middle half of a random later day."""
    days, random = _days(later), np.random.default_rng(0)
    for size in STEPS:
        named, first = [], []
        for tag in single[::4] if quick else single * 3:
            day = days[random.integers(len(days))].copy()
            faulty = day.index >= day.index[random.integers(len(day) // 4, 3 * len(day) // 4)]
            day.loc[faulty, tag] += random.choice([-size, size]) * history[tag].std()
            tags = diagnosis.monitor(plant, day, model)["tag"][faulty].mode()
            named.append(list(tags) == [tag])
            found = sensor_evidence(plant, day, model.monitoring)
            first.append(max(found, key=lambda t: found[t].log_ratio, default=None) == tag)
        yield Figure(f"Steps of {size} sd: monitor names the tag most often", np.mean(named))
        yield Figure(f"Steps of {size} sd: the tag is first among the suspects", np.mean(first))


def run(quick: bool = False) -> list[Figure]:
    if not FOLDER.is_dir():
        return []
    plant, history, later, single = coal_unit()
    model = diagnosis.train(plant, history)
    result = diagnosis.monitor(plant, later, model)
    blamed = [
        sum(e.log_ratio > 3.35 for e in sensor_evidence(plant, day, model.monitoring).values())
        for day in _days(later)
    ]
    return [
        Figure("Episodes a day", len(result.episodes) / (len(later) / ROWS_A_DAY)),
        Figure("Rows in alarm", 100 * result["alarm"].mean(), "%"),
        Figure(
            "Rows of the March 9 event that name FW712", (result["tag"][EVENT] == "FW712").mean()
        ),
        Figure("Tags blamed a day", np.mean(blamed)),
        *_injections(quick, plant, history, later, single, model),
    ]


if __name__ == "__main__":
    main(run)
