"""Each tag against its own limits. Unlike the signal stage, the checks use no later row."""

import numpy as np
import pandas as pd

from diagnosis.monitoring.model import UNSEEN_IN_A_MODE, MonitoringModel
from diagnosis.monitoring.results import TagState
from diagnosis.monitoring.timing import Timing
from diagnosis.monitoring.zones import LEAST_HOLD
from diagnosis.plant import Plant
from diagnosis.results import Flags, Floats
from diagnosis.signals.flatlines import equal_readings
from diagnosis.signals.gaps import outages
from diagnosis.signals.series import hours_of, run_lengths
from diagnosis.signals.shapes import label
from diagnosis.signals.wild import lone_leaps, outside_range

ZONES = ("green", "yellow", "red")
# Our judgement.
SHOULD_MOVE = 5.0  # deviations by which the prediction moves before a coarse signal must follow
PATIENCE = 4  # times its longest hold, after which it is frozen even in a steady plant


def failed_checks(
    plant: Plant,
    model: MonitoringModel,
    values: Floats,
    steps: Floats,
    expected: Floats,
    deviation: Floats,
    timing: Timing,
) -> dict[str, Flags]:
    """Rows × tags for each cause that a tag shows by itself, the gravest first."""
    sensors, limits = model.sensors(plant), model.limits.values()
    free = np.array([sensor.set_point for sensor in sensors])
    hold, jump, low, high = np.array([(x.hold, x.jump, *x.red) for x in limits], dtype=float).T
    hold[free] = jump[free] = np.nan

    held = equal_readings(values)
    overdue = held / (hold * max(model.step / timing.step, 1.0))
    # A coarse or compressed signal rightly stands still for as long as the plant does.
    began = np.arange(len(held))[:, None] - np.maximum(held - 1, 0)
    near = np.abs(expected - np.take_along_axis(expected, began, 0)) < SHOULD_MOVE * deviation
    excused = (hold > LEAST_HOLD) & (overdue < PATIENCE) & (run_lengths(near) >= held)

    alone = [model.left_out.get(tag, UNSEEN_IN_A_MODE) != UNSEEN_IN_A_MODE for tag in model.tags]
    reach = np.maximum(high - low, 1e-6 * np.abs(high))
    return {
        "out_of_range": outside_range(sensors, values),
        "frozen": (overdue >= 1) & ~excused & (values != 0),
        "jumping": lone_leaps(np.abs(steps), jump),
        "beyond_history": (np.abs(values - (low + high) / 2) > reach) & alone & ~free,
    }


def zones_of(model: MonitoringModel, values: Floats) -> Floats:
    low, high = np.array([(limits.green, limits.red) for limits in model.limits.values()]).T
    return ((values[:, None] < low) | (values[:, None] > high)).sum(axis=1) + 0 * values


def tag_states(
    plant: Plant, model: MonitoringModel, read: pd.DataFrame, failed: dict[str, Flags], due: Flags
) -> dict[str, TagState]:
    """`due` is rows × tags: where a reading should have come."""
    columns, sensors = {tag: j for j, tag in enumerate(model.tags)}, model.sensors(plant)
    came, zones = np.isfinite(values := read.to_numpy()), zones_of(model, values)
    silent = np.flatnonzero(due.any(axis=0) & ~came.any(axis=0))
    missing = {model.tags[j]: 0 for j in silent if not sensors[j].sampled}
    missing |= {gap.tag: gap.start for gap in outages(sensors, came, due, hours_of(read.index))}
    return {
        tag: TagState(
            green=model.limits[tag].green,
            red=model.limits[tag].red,
            unit=sensors[j].unit,
            last=float(values[-1, j]),
            zone=None if np.isnan(zones[-1, j]) else ZONES[int(zones[-1, j])],
            yellow_rows=int(np.sum(zones[:, j] == 1)),
            red_rows=int(np.sum(zones[:, j] == 2)),
            frozen_rows=int(failed["frozen"][:, j].sum()),
            jumping_rows=int(failed["jumping"][:, j].sum()),
            out_of_range_rows=int(failed["out_of_range"][:, j].sum()),
            missing_since=label(read.index[missing[tag]]) if tag in missing else None,
        )
        for tag in plant.tags
        if (j := columns.get(tag)) is not None
    }
