"""The trained Model, and its folder: versioned plain data, written atomically."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diagnosis.engine.plant_facts import changes
from diagnosis.errors import InputError, Problem
from diagnosis.files import replacing
from diagnosis.plant import Plant
from diagnosis.results import Result, plain

if TYPE_CHECKING:
    from diagnosis.balances.calibration import Calibration
    from diagnosis.fouling.model import AdviceModel
    from diagnosis.fouling.tracking import FoulingModel
    from diagnosis.monitoring import MonitoringModel

FORMAT = 1
FILE = "model.json"
PARTS = {
    "calibration": ("diagnosis.balances.calibration", "Calibration"),
    "monitoring": ("diagnosis.monitoring", "MonitoringModel"),
    "fouling": ("diagnosis.fouling.tracking", "FoulingModel"),
    "advice": ("diagnosis.fouling.model", "AdviceModel"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Result):
    """All that `train` learned. A part is None where the plant or its history did not allow it."""

    plant: str
    facts: Mapping[str, str]
    history: Mapping[str, Any]  # rows, start, end
    calibration: Calibration | None = None
    monitoring: MonitoringModel | None = None
    fouling: FoulingModel | None = None
    advice: AdviceModel | None = None
    folder: Path | None = None  # where it was loaded from

    def check_fits(self, plant: Plant) -> None:
        """Refuse a plant other than the one trained on, saying what changed."""
        if changed := changes(self.facts, plant):
            more = [f"and {len(changed) - 10} more changes"] if len(changed) > 10 else []
            cause = f"The model of {self.plant} does not fit this plant, so train it again:"
            lines = "".join(f"\n  - {change}" for change in changed[:10] + more)
            raise InputError(Problem(cause + lines, str(self.folder) if self.folder else None))

    def to_dict(self) -> dict[str, Any]:
        """The training report."""
        reports = {name: part and part.summary() for name, part in self._parts().items()}
        return plain({"plant": self.plant, "history": self.history, **reports})

    def save(self, folder: str | Path) -> None:
        """Write the model. Loading needs only model.json, so a crash leaves the old or the new."""
        stored = {
            "format": FORMAT,
            "plant": self.plant,
            "history": self.history,
            "facts": self.facts,
        }
        stored |= {name: part and part.to_data() for name, part in self._parts().items()}
        texts = dict(self.advice.files()) if self.advice else {}
        texts[FILE] = json.dumps(stored, allow_nan=False, separators=(",", ":")) + "\n"
        for name, text in texts.items():
            with replacing(Path(folder, name)) as scratch:
                scratch.write_text(text, encoding="utf-8")

    def _parts(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARTS}


def load_model(folder: str | Path) -> Model:
    """Read what `Model.save` wrote."""
    path = Path(folder) if Path(folder).name == FILE else Path(folder, FILE)
    stored = _read(path)
    try:
        if stored["format"] > FORMAT:
            cause = (
                f"this model has format {stored['format']}, but this version reads up to "
                f"{FORMAT}. Upgrade plant-diagnosis, or train the model again."
            )
            raise InputError(Problem(cause, str(path)))
        parts = {
            name: getattr(import_module(module), kind).from_data(stored[name])
            for name, (module, kind) in PARTS.items()
            if stored[name] is not None
        }
        facts, history = dict(stored["facts"]), dict(stored["history"])
        return Model(
            plant=stored["plant"], facts=facts, history=history, folder=path.parent, **parts
        )
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"the model is damaged ({type(error).__name__}: {error}). Train it again."
        raise InputError(Problem(cause, str(path))) from error


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        cause = f"there is no model here. Make one with `diagnosis train --model {path.parent}`."
        raise InputError(Problem(cause, str(path.parent))) from None
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", str(path))) from error
    except (ValueError, RecursionError) as error:
        cause = f"the model is damaged ({getattr(error, 'msg', 'not JSON')}). Train it again."
        raise InputError(Problem(cause, str(path), getattr(error, "lineno", None))) from error
