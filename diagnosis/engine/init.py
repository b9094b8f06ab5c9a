"""Start a folder to work in: a copy of an example, or a plant file drafted from readings."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from diagnosis.errors import InputError, Problem, did_you_mean, listed
from diagnosis.files import bundled, replacing

PLANT_FILE = "plant.yaml"
SCHEMA_FILE = "plant.schema.json"
NETWORK_FILE = "soot_blowing_network.yaml"
MODEL_FOLDER = "model"

_SCHEMA_LINE = f"# yaml-language-server: $schema={SCHEMA_FILE}\n"
_DRAFT = """\
# Drafted from the tags of a file of readings. As it stands, each tag is only read and monitored.
# To have a sensor checked by a balance, describe its stream and give it `measures` and `sigma`.
# After an edit, `diagnosis check plant.yaml` lists every mistake with its line.
format: 1
name: {name}

# streams:
#   feedwater: {{to: boiler}}
#   steam: {{from: boiler}}

# For example, FI-101: {{measures: feedwater.flow, unit: t/h, sigma: 2%}}
sensors:
"""


@dataclass(frozen=True)
class NewFolder:
    folder: Path
    files: tuple[Path, ...]
    readings: tuple[Path, ...]  # to try the commands on
    model: Path | None = None  # if it can advise on soot blowing

    @property
    def plant(self) -> Path:
        return self.folder / PLANT_FILE


def example_names() -> list[str]:
    return sorted(path.parent.name for path in bundled("knowledge").glob(f"*/{PLANT_FILE}"))


def copy_example(folder: Path, name: str) -> NewFolder:
    """The example's plant file, readings and trained model, and the network to edit."""
    if name not in (names := example_names()):
        hint = did_you_mean(name, names) or f" The examples are {listed(names)}."
        raise InputError(f"There is no example {name}.{hint}")
    knowledge, readings, model = (
        _files_in(bundled(kind, name)) for kind in ("knowledge", "data", "models")
    )
    contents = knowledge | readings | {Path(MODEL_FOLDER, path): raw for path, raw in model.items()}
    text, uses_network = re.subn(
        r"(?m)^soot_blowing:.*\n",
        rf"\g<0>  network: {NETWORK_FILE}  # what bears on the advice; train again after an edit\n",
        contents[Path(PLANT_FILE)].decode(),
    )
    if uses_network:
        contents[Path(NETWORK_FILE)] = bundled("knowledge", NETWORK_FILE).read_bytes()
    return NewFolder(
        folder,
        _write(folder, text, contents),
        tuple(folder / path for path in readings),
        folder / MODEL_FOLDER if model and uses_network else None,
    )


def draft_plant(folder: Path, data: Path, encoding: str | None, sheet: str | None) -> NewFolder:
    """A plant file that lists each tag of a file of readings, with its unit if the file has it."""
    from diagnosis.readings import list_tags

    lines = [
        f"  {_scalar(tag)}: {{{f'unit: {_scalar(unit)}' if unit else ''}}}\n"
        for tag, unit in list_tags(data, encoding=encoding, sheet=sheet).items()
    ]
    if not lines:
        raise InputError(Problem("has no tags to list.", str(data)))
    text = _DRAFT.format(name=_scalar(folder.resolve().name or "Plant")) + "".join(lines)
    return NewFolder(folder, _write(folder, text, {}), (data,))


def _scalar(text: str) -> str:
    """Text as YAML, in quotes unless every YAML reader would take it for this text anyway."""
    plain = re.fullmatch(r"[A-Za-z][\w./-]*( [\w./-]+)*", text)
    if plain and text.lower() not in ("null", "true", "false", "yes", "no", "on", "off", "y", "n"):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _files_in(folder: Path) -> dict[Path, bytes]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def _write(folder: Path, plant_text: str, others: Mapping[Path, bytes]) -> tuple[Path, ...]:
    """Write all of the files, or none if one of them would replace something else."""
    contents = {
        **others,
        Path(PLANT_FILE): (_SCHEMA_LINE + plant_text).encode(),
        Path(SCHEMA_FILE): bundled("knowledge", SCHEMA_FILE).read_bytes(),
    }
    targets = {folder / path: content for path, content in contents.items()}
    if taken := [target for target in targets if os.path.lexists(target)]:
        cause = "already exists, and init never overwrites. Choose another folder."
        raise InputError(*(Problem(cause, str(target)) for target in taken))
    for target, content in targets.items():
        with replacing(target) as scratch:
            scratch.write_bytes(content)
    return tuple(targets)
