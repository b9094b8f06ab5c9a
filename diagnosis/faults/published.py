"""The published methods as rankings. They judge the window's mean, and give no probabilities."""

from dataclasses import replace

import pandas as pd

from diagnosis.balances import System, rows_of
from diagnosis.faults import classical, fuzzy
from diagnosis.faults.linearised import leaking_units
from diagnosis.faults.results import Ranking
from diagnosis.faults.snapshot import SnapshotEvidence


def rank(
    method: str,
    system: System,
    data: pd.DataFrame,
    leaks: bool,
    seed: int,
    patterns: int | None,
    penalty: float | None,
    margin: float | None,
) -> Ranking:
    """The arguments are those of `rank_suspects`."""
    mean = SnapshotEvidence.of_rows(system, data, leaking_units(system, leaks))
    if mean.whole is None or not mean.whole.residuals.structure.dof:
        found = Ranking()
    elif method == "fuzzy":
        found = fuzzy.rank(mean.whole, seed, patterns, penalty, margin)
    else:
        rows = rows_of(system, data) if method == "penalty" else None
        found = classical.rank(method, mean.whole.channels, leaks, rows=rows)
    return replace(
        found,
        method=method,
        next_check=next(iter(found.blamed), None),
        unchecked=tuple(tag for tag in mean.unchecked if tag not in found.blamed),
        global_test=mean.global_test,
    )
