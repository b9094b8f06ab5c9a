"""What `train` learned, part by part."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.engine.model import Model
from diagnosis.views.numbers import moment
from diagnosis.views.terminal.style import ATTENTION, heading


def model_view(model: Model, folder: Path) -> RenderableType:
    start, end = (
        moment(pd.Timestamp(time) if isinstance(time, str) else time)
        for time in (model.history["start"], model.history["end"])
    )
    period = Text(f"Trained on {model.history['rows']} rows from {start} to {end}.")
    parts = (piece for part in _parts(model) for piece in ("", part))
    return Group(heading(model.plant), period, *parts, Text(f"\nThe model is saved in {folder}."))


def _parts(model: Model) -> Iterator[RenderableType]:
    if model.calibration:
        from diagnosis.views.terminal import calibration

        yield calibration.training_view(model.calibration)
    if model.monitoring:
        from diagnosis.views.terminal import monitor

        yield monitor.training_view(model.monitoring)
    if model.fouling:
        from diagnosis.views.terminal import fouling

        yield fouling.training_view(model.fouling)
    if model.advice:
        from diagnosis.views.terminal import advise

        yield advise.training_view(model.advice)
    for note in model.not_learned:
        yield Text(note, style=ATTENTION)
