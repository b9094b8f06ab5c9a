"""The process examples: their plant files against a truth that is worked out another way."""

import pandas as pd
import pytest

import diagnosis
from diagnosis.files import bundled
from diagnosis.simulation.process import PROCESSES, example_readings, simulate


def example(name):
    plant = diagnosis.load_plant(bundled("knowledge", name, "plant.yaml"))
    return plant, diagnosis.read_data(bundled("data", name, "readings.csv"), plant)


@pytest.mark.parametrize("name", PROCESSES)
def test_the_bundled_readings_are_the_simulators(name):
    assert example(name)[1].to_numpy() == pytest.approx(
        example_readings(name).to_numpy(), abs=2e-3, nan_ok=True
    )


def test_soft_sensors_agree_with_the_chemistry():
    run = simulate("flue_gas_channel", 3, rows=100, standing=0, noise=0)
    found = diagnosis.reconcile(run.plant, run.readings, each_row=True, keep_suspects=True)
    pd.testing.assert_frame_equal(found.to_frame()[run.truth.columns], run.truth, rtol=0.01)


def test_the_gas_cleaning_plant_closes_only_with_its_levels():
    run = simulate("gas_cleaning", 3, rows=40, standing=0, noise=0)
    assert (len(run.plant.units), len(run.plant.streams)) == (10, 22)
    found = diagnosis.reconcile(run.plant, run.readings, keep_suspects=True).global_test
    assert (found.dof, found.statistic) == (10, pytest.approx(0, abs=0.02))
    still = run.readings.assign(**run.readings.filter(like="LI-").iloc[0])
    assert diagnosis.reconcile(run.plant, still, keep_suspects=True).global_test.statistic > 1


@pytest.mark.parametrize("name", ["flue_gas_channel", "gas_cleaning"])
def test_each_example_shows_the_fault_that_its_file_tells_of(name):
    assert list(diagnosis.rank_suspects(*example(name)).blamed) == [PROCESSES[name].fault.tag]
