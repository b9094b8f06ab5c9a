"""The plant and its model as they are on disk, or else their last good version."""

import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from diagnosis.console.database import Database
from diagnosis.engine.model import FILE, Model, load_model
from diagnosis.errors import DiagnosisError, collected_warnings
from diagnosis.plant import Plant, load_plant
from diagnosis.plant.soot.network_file import read_network

_RETRY = 5.0  # seconds; the cure may lie in a file that the last good version never read


class Knowledge:
    plant: Plant
    model: Model | None

    def __init__(
        self,
        plant_file: Path,
        model_folder: Path | None,
        log: Database | None = None,
        *,
        to_be_trained: bool = False,
    ) -> None:
        """Mistakes at the start are raised, unless `log` holds a good version of these files.

        With `to_be_trained`, the model's folder may still be empty.
        """
        if model_folder and model_folder.name == FILE:
            model_folder = model_folder.parent
        self.plant_file, self.model_folder = plant_file, model_folder
        self._to_be_trained = to_be_trained
        self.errors: tuple[str, ...] = ()
        self._files = [plant_file]
        self._unsaved: Mapping[Path, bytes] = {}
        self._tried = time.monotonic()
        try:
            self._load_from_disk()
        except Exception as error:
            if not (log and self._restore(log)):
                raise
            self.errors = _lines(error)
        self._seen = self._stamps()

    def refresh(self) -> bool:
        """Take up any edit. True if a new version is now running."""
        stamps = self._stamps()
        if stamps == self._seen and not (self.errors and time.monotonic() > self._tried + _RETRY):
            return False
        self._seen, self._tried = stamps, time.monotonic()
        try:
            self._load_from_disk()
        except Exception as error:  # whatever an edit does, it must not pass unnoticed
            self.errors = _lines(error)
            return False
        self.errors = ()
        return True

    def keep_in(self, log: Database) -> None:
        """Store the running version's files, unless they are stored already."""
        if not self._unsaved:
            return
        parts = {path: part for part, path in self._named().items()}
        rows = [
            (str(path), parts.get(path, ""), content) for path, content in self._unsaved.items()
        ]
        with log.transaction() as db:
            db.execute("DELETE FROM knowledge")
            db.executemany("INSERT INTO knowledge VALUES (?,?,?)", rows)
        self._unsaved = {}

    def _named(self) -> dict[str, Path]:
        model = {"model": (self.model_folder / FILE).resolve()} if self.model_folder else {}
        return {"plant": self.plant_file.resolve(), **model}

    def _load_from_disk(self) -> None:
        model_file = self.model_folder and self.model_folder / FILE
        files = self._load(self.plant_file, model_file)
        self._files = [*files, *filter(None, [model_file])]
        self._unsaved = {path.resolve(): path.read_bytes() for path in self._files if path.exists()}

    def _load(self, plant_file: Path, model_file: Path | None) -> list[Path]:
        """Gives the plant's files."""
        with collected_warnings() as said:
            plant = load_plant(plant_file)
            files = list(plant.files)
            if plant.soot_blowing and plant.soot_blowing.network:
                read_network(plant)
                files.append(plant.soot_blowing.network)
            model = None
            if model_file and (model_file.exists() or not self._to_be_trained):
                model = load_model(model_file)
                model.check_fits(plant)
        self.plant, self.model = plant, model
        self._to_be_trained &= model is None  # a model that vanishes is a mistake
        self.warnings, self.loaded = tuple(said), pd.Timestamp.now(plant.timezone)
        return files

    def _restore(self, log: Database) -> bool:
        """Run the stored version, from copies that lie as the files did beside each other."""
        with log.transaction() as db:
            rows = db.execute("SELECT path, part, content FROM knowledge").fetchall()
        named = self._named()
        if {part: Path(path) for path, part, _ in rows if part} != named:
            return False  # it is of other files, and a mistyped name must not pass
        self._copies = tempfile.TemporaryDirectory(prefix="diagnosis-last-good-")

        def copy_of(path: Path) -> Path:
            return Path(self._copies.name, *path.parts[1:])

        for path, _, content in rows:
            copy_of(Path(path)).parent.mkdir(parents=True, exist_ok=True)
            copy_of(Path(path)).write_bytes(content)
        with suppress(DiagnosisError):
            model = named.get("model")
            self._load(copy_of(named["plant"]), model and copy_of(model))
            self._files = [Path(path) for path, _, _ in rows]
            return True
        return False

    def _stamps(self) -> list[tuple[int, int, int] | None]:
        return [_stamp(path) for path in self._files]


def _lines(error: Exception) -> tuple[str, ...]:
    return tuple((str(error) if isinstance(error, DiagnosisError) else repr(error)).splitlines())


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_mtime_ns, found.st_size, found.st_ino
