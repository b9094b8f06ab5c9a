"""Rows that are solved together get what each would get alone, from the general solver."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from diagnosis import SolveError, balances, load_plant, read_data, reconcile
from diagnosis.balances.tape import ONE, NotRecordedError, Tape

PLANTS = Path(__file__).parents[1] / "equipment" / "plants"


@pytest.fixture(scope="module", params=["reheat_boiler", "turbine_cycle"])
def whole(request):
    folder = PLANTS / request.param
    plant = load_plant(folder / "plant.yaml")
    return plant, read_data(next(folder.glob("history*")), plant)[:20]


def assert_as_alone(channels, rows, sigmas=0.01):
    together = balances.solve(channels.system, channels)
    for row in rows:
        alone = balances.solve(channels.system, channels.of_rows(np.array([row])))
        (values,), (deviations,) = alone.values, alone.deviations
        np.testing.assert_array_equal(np.isnan(together.values[row]), np.isnan(values))
        assert not (np.abs(together.values[row] - values) > sigmas * deviations + 1e-7).any()
        np.testing.assert_allclose(together.deviations[row], deviations, rtol=0.01, atol=1e-3)
        assert together.statistic[row] == pytest.approx(alone.statistic[0], abs=0.01)
        assert together.dof[row] == alone.dof[0]
    return together


def test_a_tape_replays_its_arithmetic():
    tape = Tape(100)
    a, b, c = inputs = tape.inputs(3)
    total = tape.dot([(a, b), (c, (-2.0, 0)), (ONE, (5.0, 0))])
    program = tape.compile([inputs], [[tape.times(total, tape.reciprocal(c)), total, ONE]])
    x = np.random.default_rng(0).uniform(1, 2, (3, 400_000))
    expected = x[0] * x[1] - 2 * x[2] + 5
    np.testing.assert_allclose(program(x)[0], [expected / x[2], expected, 1 + 0 * expected])
    with pytest.raises(NotRecordedError):
        for _ in range(100):
            total = tape.times(total, a)


def test_the_generic_point_of_a_whole_plant_runs_and_meets_its_equations(whole):
    system = balances.system_of(whole[0])
    point = balances.generic_point(system)
    assert np.abs(system.evaluate(point[:, None])[0]).max() < 1e-6
    assert point[system.is_flow].min() > 1e-4


def test_whole_plants_with_missing_cells(whole):
    plant, data = whole
    system, data = balances.system_of(plant), data.copy()
    boiler = "O2_A" in data
    gaps = (
        [["O2_A", "O2_B"], ["F_FW"], ["T_ECO"], ["F_BD", "T_PIL", "F_AIR"], ["F_FW", "F_MS"]]
        if boiler
        else [["F_FW"], ["MW", "F_MS"], ["T_C2"], ["F_CW"], ["F_CW", "T_CWO"]]
    )
    for row, tags in enumerate(gaps):
        data.loc[data.index[row], tags] = np.nan
    together = assert_as_alone(balances.rows_of(system, data), [*range(len(gaps)), 19])
    assert together.solved.all()


def test_a_gauge_that_the_balances_barely_give_may_be_missing(whole):
    plant, data = whole
    system = balances.system_of(plant)
    complete = balances.solve(system, balances.rows_of(system, data))
    for rows in (data, data[:1]):
        found = balances.solve(system, balances.rows_of(system, rows.assign(P_FW=np.nan)))
        flows = system.is_flow[system.shown]
        errors = (found.values - complete.values[: len(rows)]) / found.deviations
        assert np.abs(errors[:, flows]).max() < 1


def test_a_missing_gauge_does_not_drag_a_row_to_a_false_minimum(whole):
    """A reading fewer can only lower the misfit, but for the slight pull of its tie."""
    plant, data = whole
    system = balances.system_of(plant)
    complete = balances.solve(system, row := balances.rows_of(system, data[:1]))
    for tag in (tag for tag in system.tags if tag.startswith("P_")):
        assert balances.solve(system, row.without([tag])).statistic[0] < complete.statistic[0] + 1


def test_bounds_percentages_and_correlations(plant_from):
    plant = plant_from("""
        streams:
          feed: {to: mix, fluid: oil}
          spray: {to: mix, fluid: oil, temperature: 20}
          out: {from: mix}
        fluids: {oil: {cp: 2}}
        units: {mix: {energy: true}}
        sensors:
          F1: {measures: feed.flow, sigma: 1%}
          F2: {measures: out.flow, sigma: 1%}
          T1: {measures: feed.temperature, sigma: 1}
          T2: {measures: out.temperature, sigma: 1}
        correlations: [[T1, T2, 0.5]]
    """)
    noise = np.random.default_rng(0).normal(size=(30, 4))
    data = pd.DataFrame([50, 50, 300, 300] + noise * [0.5, 0.5, 1, 1], columns=list(plant.sensors))
    data.loc[3, "T1"] = data.loc[4, "F1"] = np.nan
    system = balances.system_of(plant)
    together = assert_as_alone(balances.rows_of(system, data), range(12))
    spray = together.values[:, system.variables.index("spray.flow")]
    assert spray.min() == 0 and 5 < np.count_nonzero(spray < 1e-6) < 25


def test_a_linear_plant_with_percentages_and_gaps(plant_from):
    plant = plant_from("""
        streams: {a: {to: j}, b: {from: j, to: k}, c: {from: j, to: k}, d: {from: k}}
        sensors:
          A: {measures: a.flow, sigma: 1%}
          B: {measures: b.flow, sigma: 2%}
          C: {measures: c.flow, sigma: 5%}
          D: {measures: d.flow, sigma: 1%}
    """)
    random = np.random.default_rng(1)
    flows = np.outer(random.uniform(1, 100, 600), [10, 9, 1, 10]) * random.normal(1, 0.01, (600, 4))
    data = pd.DataFrame(flows, columns=list("ABCD")).mask(random.random((600, 4)) < 0.3)
    assert_as_alone(balances.rows_of(balances.system_of(plant), data), range(40))


@pytest.mark.parametrize("wild", [{"F_MS": 0.0}, {"T_HRH": 9999.0}, {"T_CRH": -999.0, "P_MS": 0.0}])
def test_wild_readings_are_found_and_a_refusal_names_them(whole, wild):
    plant, data = whole
    system, row = balances.system_of(plant), data[:1].assign(**wild)
    found = balances.wild_readings(balances.rows_of(system, row))[0]
    assert set(np.array(system.tags)[found]) == set(wild)
    if "F_MS" not in wild:  # least squares may meet a dead meter by stopping the plant
        with pytest.raises(SolveError) as refusal:
            reconcile(plant, row, keep_suspects=True)
        assert all(f"{tag} reads {value:g}" in str(refusal.value) for tag, value in wild.items())


def test_rows_with_a_wild_reading_leave_the_others_whole(whole):
    plant, data = whole
    system, spoilt = balances.system_of(plant), data.copy()
    spoilt.loc[spoilt.index[:12], "T_HRH"] = 9999.0
    found, sound = (balances.solve(system, balances.rows_of(system, d)) for d in (spoilt, data))
    assert found.solved.tolist() == [False] * 12 + [True] * 8
    np.testing.assert_allclose(found.values[12:], sound.values[12:], rtol=1e-4, atol=1e-4)


def test_residuals_of_many_rows_show_the_error_of_a_reading_that_was_left_out(whole):
    plant, data = whole
    system, channel = balances.system_of(plant), balances.system_of(plant).tags.index("F_MS")
    sound, spoilt = (balances.rows_of(system, data.assign(F_MS=data["F_MS"] + e)) for e in (0, 500))
    solution = balances.solve(system, sound.without(["F_MS"]))
    (before,), (after,) = (balances.residuals(system, c, solution) for c in (sound, spoilt))
    np.testing.assert_allclose(
        after.values - before.values, 500 * after.matrix[:, :, channel], atol=1e-6
    )
    (alone,) = balances.residuals(system, sound.of_rows(np.array([5])))
    (together,) = balances.residuals(system, sound)
    np.testing.assert_allclose(together.matrix[5], alone.dense()[0], rtol=1e-3, atol=1e-6)
