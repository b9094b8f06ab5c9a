"""An exchanger that has lost all of its thermometers."""

import numpy as np

import diagnosis
from diagnosis.balances import Solution, rows_of, system_of
from diagnosis.balances.solver.solve import solve_together
from diagnosis.files import bundled


def test_no_row_is_left_to_the_slow_solver():
    plant = diagnosis.load_plant(bundled("knowledge", "whole_boiler", "plant.yaml"))
    data = diagnosis.read_data(bundled("data", "whole_boiler", "recent.csv"), plant)
    data[["T_HOT_AIR", "TG_ECO_L", "TG_ECO_R", "TG_STACK"]] = np.nan
    solution = Solution.empty(rows_of(system_of(plant), data))

    solve_together(solution, np.arange(len(data)))

    assert solution.solved.all()
