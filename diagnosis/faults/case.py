"""The case against the instruments of one region, ready to be weighed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from diagnosis.faults.hypotheses import Evidence, Hypotheses
from diagnosis.faults.linearised import Region
from diagnosis.faults.wording import Fault
from diagnosis.results import Floats

# From a cause's name, and the columns and sizes of its part in a set.
Describe = Callable[[str, Sequence[int], Sequence[float]], Fault]


@dataclass(frozen=True)
class Case:
    """The first columns of the evidence are constant errors, one for each of `directions`."""

    region: Region
    evidence: Evidence
    hypotheses: Hypotheses
    directions: Floats  # dof × columns: the mean whitened effect of one sigma
    residual: Floats  # the mean, whitened
    fault: Describe
    proposals: tuple[tuple[int, ...], ...] = ()  # sets of hypotheses worth starting from
