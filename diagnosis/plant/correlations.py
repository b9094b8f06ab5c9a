"""Correlations between the errors of sensors."""

from collections.abc import Mapping, Sequence

import numpy as np

from diagnosis.errors import listed
from diagnosis.plant.document import Document
from diagnosis.plant.model import Sensor

Correlation = tuple[str, str, float]
_LEAST_PIVOT = 1e-9


def check_correlations(
    document: Document, rows: Sequence[Correlation | None], sensors: Mapping[str, Sensor]
) -> tuple[Correlation, ...]:
    sound: dict[frozenset[str], tuple[int, Correlation]] = {}
    for number, row in enumerate(rows):
        if row is None:
            continue
        pair = frozenset(row[:2])
        causes = _mistakes(document, row, sensors)
        if pair in sound:
            causes.append(f"the correlation of {row[0]} and {row[1]} is given twice.")
        for cause in causes:
            document.refuse(("correlations", number), cause)
        if not causes:
            sound[pair] = (number, row)
    if sound:
        _check_together(document, dict(sound.values()))
    return tuple(row for _, row in sound.values())


def _mistakes(document: Document, row: Correlation, sensors: Mapping[str, Sensor]) -> list[str]:
    one, other, coefficient = row
    causes = []
    for tag in (one, other):
        if tag not in sensors:
            hint = document.suggest_or_list(tag, sensors)
            causes.append(f"a correlation names {tag}, but there is no such sensor.{hint}")
        elif not sensors[tag].measures and not document.has_mistake(("sensors", tag)):
            causes.append(f"a correlation names {tag}, which is in no balance. Give it measures.")
    if one == other:
        causes.append(f"a correlation needs two sensors, but names {one} twice.")
    if abs(coefficient) >= 1:
        causes.append(
            f"the correlation of {one} and {other} must lie strictly between -1 and 1, "
            f"not {coefficient:g}."
        )
    return causes


def _check_together(document: Document, rows: dict[int, Correlation]) -> None:
    """Errors can have these correlations only if their matrix is positive definite."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import splu

    ones, others, coefficients = zip(*rows.values(), strict=True)
    tags, numbers = np.unique([*ones, *others], return_inverse=True)
    first, second = numbers.reshape(2, -1)
    half = sparse.csc_array((coefficients, (first, second)), shape=(len(tags), len(tags)))
    # The shift turns a matrix that is exactly singular into one with a negative pivot.
    matrix = sparse.csc_array(half + half.T + (1 - _LEAST_PIVOT) * sparse.eye_array(len(tags)))
    factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    pivots = factor.U.diagonal()[factor.perm_c]
    _, groups = connected_components(half, directed=False)
    last_row = dict(zip(groups[first], rows, strict=True))
    for group in np.unique(groups[pivots <= 0]):
        document.refuse(
            ("correlations", last_row[group]),
            f"the correlations of {listed(tags[groups == group])} are impossible together: "
            "their matrix is not positive definite. Check the signs, or make them weaker.",
        )
