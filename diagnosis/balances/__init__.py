"""One equation system and one solver, with classification and statistical tests."""

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.preparation import rows_of, window_of, windows_of
from diagnosis.balances.equations.system import System, system_of
from diagnosis.balances.solver.generic import generic_jacobian, generic_point
from diagnosis.balances.solver.residuals import Residuals, residuals
from diagnosis.balances.solver.robust import wild_readings
from diagnosis.balances.solver.solution import Solution
from diagnosis.balances.solver.solve import solve
from diagnosis.balances.solver.statistics import GlobalTest, global_test
from diagnosis.balances.solver.structure import Structure, structure_of

__all__ = [
    "Channels",
    "GlobalTest",
    "Residuals",
    "Solution",
    "Structure",
    "System",
    "generic_jacobian",
    "generic_point",
    "global_test",
    "residuals",
    "rows_of",
    "solve",
    "structure_of",
    "system_of",
    "wild_readings",
    "window_of",
    "windows_of",
]
