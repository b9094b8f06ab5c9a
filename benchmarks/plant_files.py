"""Time and memory to load plant files, at a usual size, ten times it, and 100,000 streams."""

import tempfile
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from benchmarks.figures import CASES, Figure, best_time, main
from diagnosis import InputError, load_plant

USUAL = 1000
IN_STEP = 15  # times the cost, for ten times the input

Writer = Callable[[Path, int], str]  # may put files beside the plant file, whose text it returns


def _streams(count: int) -> str:
    """A ring, so that every junction has an inlet and an outlet."""
    lines = (f"  s{n}: {{from: N{n}, to: N{(n + 1) % count}}}\n" for n in range(count))
    return "streams:\n" + "".join(lines)


def _with_sensors(_: Path, count: int) -> str:
    lines = (f"  F{n}: {{measures: s{n}.flow, unit: t/h, sigma: 1.5%}}\n" for n in range(count))
    return _streams(count) + "sensors:\n" + "".join(lines)


def _with_sheet(folder: Path, count: int) -> str:
    rows = (f"F{n},s{n}.flow,t/h,1.5%\n" for n in range(count))
    (folder / "sensors.csv").write_text("tag,measures,unit,sigma\n" + "".join(rows))
    return _streams(count) + "sensors: sensors.csv\n"


def _with_equations(_: Path, count: int) -> str:
    lines = (f"  - s{n}.flow = 2*sqrt(s{n}.pressure - 1)\n" for n in range(count))
    return _streams(count) + "equations:\n" + "".join(lines)


def _with_one_long_sum(_: Path, count: int) -> str:
    return "variables: {x: }\nequations:\n  - x = 1" + " + 2*x" * count


def _with_mistakes(folder: Path, count: int) -> str:
    return _with_sensors(folder, count).replace("measures: s", "measures: ss")


KINDS: dict[str, Writer] = {
    "streams with sensors": _with_sensors,
    "streams with a CSV sheet": _with_sheet,
    "streams with equations": _with_equations,
    "terms in one equation": _with_one_long_sum,
    "misspelt streams": _with_mistakes,
}


def _written(folder: Path, write: Writer, count: int) -> Path:
    path = folder / "plant.yaml"
    path.write_text(write(folder, count))
    return path


def _is_refused(path: Path) -> bool:
    with suppress(InputError):
        load_plant(path)
        return False
    return True


def _cost(folder: Path, write: Writer, count: int, repeats: int) -> tuple[float, float]:
    """Seconds, and the peak of Python's memory in MB."""
    load = _is_refused if write is _with_mistakes else load_plant
    work = partial(load, _written(folder, write, count))
    seconds = best_time(work, repeats)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def _seconds_to_refuse(folder: Path, text: str) -> float:
    path = _written(folder, lambda *_: text, 0)
    return best_time(partial(_is_refused, path), 1) if _is_refused(path) else float("inf")


def run(quick: bool = False) -> list[Figure]:
    boiler = best_time(partial(load_plant, CASES / "boiler" / "plant.yaml"))
    figures = [Figure("Load the boiler case, warm", boiler * 1e3, "ms", at_most=20)]
    usual, repeats = (USUAL // 5, 2) if quick else (USUAL, 3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind, write in KINDS.items():
            seconds, memory = _cost(folder, write, usual, repeats)
            more_seconds, more_memory = _cost(folder, write, 10 * usual, repeats)
            figures += [
                Figure(f"{usual:,} {kind}: time", seconds * 1e3, "ms"),
                Figure(f"{usual:,} {kind}: memory", memory, "MB"),
                Figure("  ten times as many: time", more_seconds / seconds, "x", at_most=IN_STEP),
                Figure("  ten times as many: memory", more_memory / memory, "x", at_most=IN_STEP),
            ]
        hostile = (
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(99)),
            "streams: " + "[" * 1_000_000,
            "variables: {x: }\nequations: [x = 9**9**9]",
            _with_one_long_sum(folder, 1_000_000),
        )
        slowest = max(_seconds_to_refuse(folder, text) for text in hostile)
        figures.append(Figure("Slowest refusal of a file past a limit", slowest, "s", at_most=1))
        if not quick:
            seconds = best_time(partial(load_plant, _written(folder, _with_sensors, 100_000)), 1)
            figures.append(Figure("Load 100,000 streams with sensors", seconds, "s", at_most=30))
    return figures


if __name__ == "__main__":
    main(run)
