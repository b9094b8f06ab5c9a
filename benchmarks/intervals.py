"""How often 95% intervals hold the truth, and the global test cries wolf, with healthy sensors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import CASES, Figure, main
from diagnosis.plant import Plant
from diagnosis.simulation.process import readings_of, simulate

SEED = 2048
WINDOW_ROWS = 30  # an hour of the gas-cleaning plant's rows


def run(quick: bool = False) -> list[Figure]:
    rows, windows = (2000, 500) if quick else (20_000, 3000)
    return [
        *_row_by_row("Linear (steam metering)", *_linear(rows)),
        *_row_by_row("Nonlinear (flue gas channel)", *_process("flue_gas_channel", rows)),
        *_tank_windows(windows),
        *_tank_rows(rows),
    ]


def _linear(rows: int) -> tuple[Plant, pd.DataFrame, pd.DataFrame]:
    plant = diagnosis.load_plant(CASES / "steam_metering" / "plant.yaml")
    true = diagnosis.read_data(CASES / "steam_metering" / "true.csv", plant).iloc[0]
    flows = {s.measures: true[tag] * s.scale for tag, s in plant.sensors.items()}
    truth = pd.DataFrame(flows, index=pd.RangeIndex(rows))
    errors = np.random.default_rng(SEED).standard_normal(truth.shape)
    return plant, truth, readings_of(plant, truth, errors)


def _process(name: str, rows: int) -> tuple[Plant, pd.DataFrame, pd.DataFrame]:
    """Each row is a trial of its own, with errors of a whole sigma."""
    simulated = simulate(name, SEED, rows=rows, standing=0, noise=1)
    return simulated.plant, simulated.truth, simulated.readings


def _row_by_row(
    name: str, plant: Plant, truth: pd.DataFrame, readings: pd.DataFrame
) -> Iterator[Figure]:
    found = diagnosis.reconcile(plant, readings, each_row=True, keep_suspects=True).to_frame()
    return _figures(name, found, truth)


def _tank_trials(count: int, rows: int) -> tuple[Plant, pd.DataFrame, pd.DataFrame]:
    """Throughout a trial each meter stands wrong by about a sigma, and levels scatter by one."""
    plant, truth, _ = _process("gas_cleaning", count * rows)
    random = np.random.default_rng(SEED)
    standing = random.standard_normal((count, len(plant.sensors))).repeat(rows, axis=0)
    is_level = [str(sensor.measures).endswith(".level") for sensor in plant.sensors.values()]
    errors = np.where(is_level, random.standard_normal(standing.shape), standing)
    return plant, truth, readings_of(plant, truth, errors)


def _tank_windows(count: int) -> Iterator[Figure]:
    plant, truth, readings = _tank_trials(count, WINDOW_ROWS)
    found = diagnosis.reconcile(plant, readings, keep_suspects=True, window="1h")
    flows = truth.filter(like=".flow")
    means = np.trapezoid(flows.to_numpy().reshape(count, WINDOW_ROWS, -1), axis=1)
    means = pd.DataFrame(means / (WINDOW_ROWS - 1), found.index, flows.columns)
    return _figures("Dynamic (gas cleaning), by the hour", found.to_frame(), means)


def _tank_rows(count: int) -> Iterator[Figure]:
    """Each trial is the two minutes between a pair of rows."""
    plant, truth, readings = _tank_trials(count, 2)
    found = diagnosis.reconcile(plant, readings, each_row=True, keep_suspects=True).to_frame()
    means = truth.filter(like=".flow").rolling(2).mean()
    return _figures("Dynamic (gas cleaning), by the row", found.iloc[1::2], means.iloc[1::2])


def _figures(name: str, found: pd.DataFrame, truth: pd.DataFrame) -> Iterator[Figure]:
    """A row that was not solved counts as a miss and as an alarm."""
    widths = found[[f"{variable}.half_width_95" for variable in truth]].to_numpy()
    held = 100 * ((found[truth.columns] - truth).abs() <= widths).mean()
    yield Figure(f"{name}: intervals that hold the truth", held.mean(), "%", 93, 97)
    yield Figure(f"{name}: the same, for the worst variable", held.min(), "%")
    alarms = 100 * (1 - found["global_test.passed"].mean())
    yield Figure(f"{name}: false alarms of the global test", alarms, "%", 3, 7)


if __name__ == "__main__":
    main(run)
