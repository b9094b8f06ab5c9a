"""Why a row has no solution, in the plant's own names."""

import numpy as np

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.limits import impossible_readings
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.gauss_newton import Point, unmet
from diagnosis.balances.solver.retries import iterate
from diagnosis.balances.solver.robust import wild_readings
from diagnosis.balances.solver.starts import start_from
from diagnosis.balances.solver.structure import task_of_row
from diagnosis.errors import SolveError, listed
from diagnosis.results import Floats, Ints


def failure(row: Channels, x: Floats) -> SolveError:
    """For channels of one row, and the columns × 1 at which the solver gave up."""
    with np.errstate(all="ignore"):
        return SolveError(" ".join(filter(None, (_wild(row), _unmet(row, x)))))


def _wild(row: Channels) -> str:
    """Names readings only if the others have a solution without them."""
    for find, how in ((impossible_readings, "impossible"), (wild_readings, "far off")):
        if not (channels := np.flatnonzero(find(row)[0])).size:
            continue
        tags = [row.system.tags[i] for i in channels]
        structure, task = task_of_row(row.without(tags))
        if iterate(task, start_from(structure, task.target)).solved[0]:
            readings = listed(
                f"{tag} reads {row.readings[0, i]:.6g}"
                for tag, i in zip(tags, channels, strict=True)
            )
            are, them = ("is", "it") if len(tags) == 1 else ("are", "them")
            return (
                f"{readings}, which {are} {how}: the other readings have a solution without "
                f"{them}. Leave a tag out with --exclude."
            )
    return ""


def _unmet(row: Channels, x: Floats) -> str:
    system, task = row.system, task_of_row(row)[1]
    point = Point.at(task, np.arange(1), x)
    undefined = ~np.isfinite(point.imbalance + system.terms(point.entries, x))[task.checked, 0]
    if undefined.any():
        names = listed(system.equations[k].name for k in task.checked[undefined])
        return (
            f"Cannot work out {names} from these readings: a value lies outside the range of "
            "a function or of the steam tables. Check the readings' units, or give its "
            "variables a `start`, `min` or `max`."
        )
    failing = task.checked[unmet(task, point)[:, 0]]
    failing = failing if failing.size else np.flatnonzero(~system.is_linear)
    names = listed((system.equations[k].name for k in failing), most=4)
    if failing.size <= 4 and (others := _within(system, failing)).size:
        names += f" together with {listed((system.equations[k].name for k in others), most=3)}"
    return (
        f"Found no values that meet {names}. Unless a reading is far off, check that the "
        "equations agree with each other and with each variable's `min` and `max`, or give a "
        "`start` nearer to the answer."
        + (" Water that may be boiling needs a `phase`." if system.unphased else "")
    )


def _within(system: System, equations: Ints) -> Ints:
    """Other equations over no more than the same columns, which are the likeliest to disagree."""
    columns = system.entry_columns[np.isin(system.entry_rows, equations)]
    wider = system.entry_rows[~np.isin(system.entry_columns, columns)]
    return np.setdiff1d(system.entry_rows, np.concatenate([wider, equations]))
