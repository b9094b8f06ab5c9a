"""The `monitor` verb: judge each row against the history that the model was trained on."""

import pandas as pd

from diagnosis.engine.model import Model
from diagnosis.errors import InputError, listed, warn
from diagnosis.monitoring import Monitoring, MonitoringModel, watch
from diagnosis.plant import Plant
from diagnosis.readings import as_readings


def monitor(plant: Plant, data: pd.DataFrame, model: Model) -> Monitoring:
    """A row for each reading, with its mode, T², SPE and alarm, and the alarms as episodes."""
    learned = monitoring_model(plant, model)
    result = watch(plant, as_readings(data, plant), learned)
    warn_of_unjudged(int((result["status"] == "unknown").sum()), len(result))
    return result


def warn_of_unjudged(unknown: int, rows: int) -> None:
    if unknown:
        warn(f"{unknown} of {rows} rows cannot be judged: over half of the tags are missing.")


def monitoring_model(plant: Plant, model: Model) -> MonitoringModel:
    """The part of the model that monitors, once it is known to fit the plant."""
    model.check_fits(plant)
    if (learned := model.monitoring) is None:
        raise InputError(
            f"The model of {model.plant} cannot monitor, as its history was too short or nothing "
            "in it varied. Train it on more history."
        )
    known = {*learned.tags, *learned.left_out, *plant.blowers}
    if new := [tag for tag in plant.tags if tag not in known]:
        warn(f"The model was trained without {listed(new)}. Train it again to monitor all tags.")
    return learned
