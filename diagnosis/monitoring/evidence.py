"""What monitoring holds against each instrument, for the ranking of suspects."""

from dataclasses import replace

import numpy as np
import pandas as pd

from diagnosis.monitoring.departure_findings import COMPANY, weighed
from diagnosis.monitoring.departures import company_of, departures, without
from diagnosis.monitoring.finding import Evidence, Window, mean_of, predictability
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.placing import Placed, place
from diagnosis.monitoring.series import follows, steps_of, usual_step
from diagnosis.monitoring.signal_findings import dead, jumping, rough
from diagnosis.monitoring.watching import signal_checks
from diagnosis.plant.model import Plant
from diagnosis.results import Floats

PREDICTED = 0.5  # the share of a tag's variance that the others must explain to vouch for it


def sensor_evidence(
    plant: Plant, frame: pd.DataFrame, model: MonitoringModel
) -> dict[str, Evidence]:
    """The strongest finding for each tag that has one."""
    window = Window(plant, model, frame.index, model.values_of(plant, frame))
    placed = _settled(model, window.values[:, : model.joint].copy())
    steps = steps_of(frame.index)
    checks = signal_checks(plant, model, window.values, placed, steps, usual_step(steps))
    on_time = follows(steps, model.step)
    # Of two findings about one tag, the later stands.
    found = dict([*jumping(window, checks), *rough(window, placed.pulls), *dead(window, checks)])
    if out := [column for column in found if column < model.joint]:
        errors = placed.pulls * placed.scatter
        placed = without(model, placed, out)
        noisy = sum(evidence.kind == "noisy" for evidence in found.values())
        for column in out:
            evidence, rows = found[column], window.rows_of(found[column])
            if evidence.kind == "noisy":
                company = noisy - 1 + company_of(model, placed, rows, on_time)
                found[column] = replace(evidence, log_ratio=evidence.log_ratio + COMPANY * company)
            else:
                found[column] = replace(evidence, size=mean_of(errors[rows, column]))
    for departure in departures(model, placed, on_time):
        for column, evidence in weighed(window, departure):
            found.setdefault(column, evidence)
    return {model.tags[j]: evidence for j, evidence in found.items() if evidence.log_ratio > 0}


def vouched_for(plant: Plant, frame: pd.DataFrame, model: MonitoringModel) -> set[str]:
    """The tags with readings that the other tags predict well enough to show a fault."""
    present = np.isfinite(model.values_of(plant, frame)[:, : model.joint]).any(axis=0)
    checked = present & (predictability(model) > PREDICTED) & (2 * present.sum() >= model.joint)
    return {model.tags[j] for j in np.flatnonzero(checked)}


def _settled(model: MonitoringModel, joint: Floats) -> Placed:
    """Without the rows around each change of mode, in which some tags lag behind others."""
    placed, reach = place(model, joint), model.longest_transition // 3
    judged = np.flatnonzero(placed.judged)
    changes = judged[1:][np.diff(placed.nearest[judged]) != 0]
    for row in changes:
        joint[max(row - reach, 0) : row + reach] = np.nan
    return place(model, joint) if changes.size else placed
