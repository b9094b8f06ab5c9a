"""Join a plant file and the files that it includes into one Document."""

from pathlib import Path
from typing import Any

from diagnosis.errors import InputError, Problem
from diagnosis.plant.document import Document, Keys, Place
from diagnosis.plant.schema import FORMAT
from diagnosis.plant.sheets import SHEET_SUFFIXES, read_sensor_sheet
from diagnosis.plant.text import missing_file
from diagnosis.plant.yaml_file import read_yaml

MOST_FILES = 1000

_SECTIONS = (
    *("fluids", "streams", "units", "variables", "equations", "sensors", "assumptions"),
    *("correlations", "known_faults", "soot_blowing", "placement"),
)
# Several files may add to these. Anything else, such as one sensor, is written in one place.
_SHARED: set[Keys] = {
    *((name,) for name in _SECTIONS),
    ("soot_blowing", "surfaces"),
    ("soot_blowing", "blowers"),
    ("soot_blowing", "limits"),
    ("placement", "costs"),
    ("placement", "unmeasurable"),
}


def read_with_includes(path: Path) -> tuple[Document, tuple[Path, ...]]:
    """The joined document, and every file read. A file that is named twice is read once."""
    whole = read_yaml(path)
    check_top(whole)
    files = {path.resolve(): path}
    unreadable = False
    chain: tuple[Path, ...] = (path.resolve(),)  # the files that lead to an included one
    waiting = [(*named, chain) for named in reversed(_take_includes(whole))]
    while waiting:
        included, place, above = waiting.pop()
        try:
            if not _is_new(included, place, above, files):
                continue
            files[included.resolve()] = included
            part = _read_part(included)
        except InputError as error:
            whole.problems += error.problems
            unreadable = True
            continue
        chain = (*above, included.resolve())
        waiting += [(*named, chain) for named in reversed(_take_includes(part))]
        whole.places |= part.places
        whole.problems += part.problems
        whole.warnings += part.warnings
        whole.parts.append(part)
        _merge(whole, whole.data, part.data, ())
    if unreadable:  # what the file would have defined must not be reported as unknown
        whole.finish()
    return whole, tuple(files.values())


def check_top(document: Document) -> None:
    """Stop at what makes the rest meaningless: no mapping at all, or a newer format."""
    if not isinstance(document.data, dict):
        what = "is empty" if document.data is None else "is not a plant file"
        cause = f"{what}. A plant file starts with format: 1; diagnosis init DIR makes one."
        raise InputError(Problem(cause, document.source, 1))
    version = str(document.data.get("format"))
    if version.replace(".", "", 1).isdecimal() and float(version) > FORMAT:
        cause = (
            f"format {version[:20]} is newer than this program, which reads format {FORMAT}. "
            "Upgrade plant-diagnosis."
        )
        raise InputError(Problem(cause, *document.place(("format",))))


def _is_new(path: Path, place: Place, above: tuple[Path, ...], files: dict[Path, Path]) -> bool:
    if cause := missing_file(path):
        raise InputError(Problem(cause, *place))
    if path.resolve() in above:
        raise InputError(Problem(f"{path} includes itself, through this line.", *place))
    if len(files) >= MOST_FILES:
        raise InputError(Problem(f"includes more than the limit of {MOST_FILES} files.", *place))
    return path.resolve() not in files


def _read_part(path: Path) -> Document:
    if path.suffix.lower() in SHEET_SUFFIXES:
        return read_sensor_sheet(path)
    part = read_yaml(path)
    if part.data is None:
        part.data = {}
    check_top(part)
    for key in ("format", "name"):  # a part may be a plant in its own right
        part.data.pop(key, None)
    return part


def _take_includes(document: Document) -> list[tuple[Path, Place]]:
    """Remove the names of other files from the document, and give each with its place."""
    written = document.data.get("include") or []
    names = list(enumerate(written if isinstance(written, list) else [written]))
    named: list[tuple[Keys, Any]] = [(("include", number), name) for number, name in names]
    if isinstance(sheet := document.data.get("sensors"), str):
        named.append((("sensors",), sheet))
    found = []
    for keys, name in named:
        if isinstance(name, str):
            found.append((document.beside(keys, name), document.place(keys)))
        else:
            document.refuse(keys, "include takes file names, as in [water.yaml, sensors.csv].")
    for key in {"include", *(keys[0] for keys, _ in named)}:
        document.data.pop(key, None)
        document.places.get(id(document.data), {}).pop(key, None)
    return found


def _merge(whole: Document, ours: Any, theirs: Any, keys: Keys) -> None:
    our_places, their_places = whole.places[id(ours)], whole.places.get(id(theirs), {})
    if isinstance(ours, list):
        our_places |= {len(ours) + n: their_places[n] for n in range(len(theirs))}
        ours += theirs
        return
    for key, value in theirs.items():
        at, known = (*keys, key), ours.get(key)
        if at in _SHARED and isinstance(value, dict | list) and type(known) is type(value):
            _merge(whole, known, value, at)
        elif key not in ours or (at in _SHARED and known is None):
            ours[key], our_places[key] = value, their_places[key]
        elif not ((not keys and value == known) or (at in _SHARED and value is None)):
            first = ":".join(map(str, our_places[key]))
            cause = f"duplicate key {key}: it is already at {first}. Rename or remove one."
            whole.problems.append(Problem(cause, *their_places[key]))
