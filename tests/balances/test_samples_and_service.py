"""Laboratory samples, totalisers, and equipment that is switched in and out."""

import numpy as np
import pandas as pd
import pytest

from diagnosis import DataWarning, InputError, balances, reconcile
from diagnosis.balances.learning.calibration import Calibration, fit_calibration
from diagnosis.readings import as_readings

DRYER = """
    streams: {wet: {to: dryer}, dry: {from: dryer}, vapour: {from: dryer}}
    variables: {moisture: {unit: percent}}
    equations: [dry.flow = wet.flow * (1 - moisture / 100)]
    sensors:
      WET: {measures: wet.flow, sigma: 1%}
      DRY: {measures: dry.flow, sigma: 1%}
      LAB: {measures: moisture, sigma: 1, sampled: 24 h}
"""
COUNTER = """
    streams: {a: {to: j}, b: {from: j}}
    sensors:
      FQ: {measures: a.flow, unit: t, totaliser: true, sigma: 1%}
      FI: {measures: b.flow, sigma: 1%}
"""


def hourly(**columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.date_range("2026-01-01", periods=len(frame), freq="h"))


@pytest.mark.parametrize("repeated", [False, True])
def test_a_sample_is_held_and_says_less_as_it_ages(plant_from, repeated):
    system = balances.system_of(plant_from(DRYER))
    lab = pd.Series({6: 40.0, 30: 50.0}).reindex(range(48))
    data = hourly(WET=20, DRY=11, LAB=lab.ffill() if repeated else lab)
    channels = balances.rows_of(system, data)
    assert channels.readings[:, 2].tolist() == [40] * 30 + [50] * 18
    ages = np.array([6, 0, 12, 23, 0]) / 24
    np.testing.assert_allclose(channels.sigma[[0, 6, 18, 29, 30], 2], np.sqrt(1 + 25 * ages))


def test_a_value_repeated_from_before_the_window_is_half_an_interval_old(plant_from):
    data = hourly(WET=20, DRY=11, LAB=[40.0] * 6)
    sigma = balances.rows_of(balances.system_of(plant_from(DRYER)), data).sigma[0, 2]
    assert sigma == pytest.approx(np.sqrt(1 + 25 / 2))


def test_intervals_hold_between_samples(plant_from):
    """The moisture walks by two points a day, which training finds."""
    plant, random = plant_from(DRYER), np.random.default_rng(0)
    moisture = 45 + np.cumsum(random.normal(0, 2 / np.sqrt(24), 24 * 60))
    lab = np.where(np.arange(len(moisture)) % 24, np.nan, moisture + random.normal(size=1440))
    data = hourly(WET=20, DRY=np.nan, LAB=lab)
    calibration = Calibration.from_data(fit_calibration(plant, data).to_data())
    assert calibration.wander["LAB"] == pytest.approx(np.sqrt(2**2 + 2), rel=0.25)
    system = balances.system_of(plant, calibration)
    found = balances.solve(system, balances.rows_of(system, data))
    errors = np.abs(found.reconciled[:, 2] - moisture) / found.reconciled_deviations[:, 2]
    assert 0.92 < np.mean(errors < 1.96) < 0.995


def test_a_fuel_with_no_sample_keeps_its_stated_value(plant_from):
    plant = plant_from("""
        fluids:
          wood: {fuel: {C: 50%, H: 6%, O: 43%, ash: 1%, moisture: 45%, lhv_dry: 19 MJ/kg}}
        streams: {fuel: {to: belt, fluid: wood}, fed: {from: belt}}
        sensors:
          F: {measures: fuel.flow, sigma: 1%}
          LAB: {measures: fuel.moisture, unit: percent, sigma: 1, sampled: 24 h}
    """)
    result = reconcile(plant, hourly(F=[10, 10], LAB=np.nan), keep_suspects=True)
    line = result.sensors["LAB"]
    assert (line.measured, line.verdict) == (None, "missing")
    assert line.reconciled == pytest.approx(45) and line.half_width_95 > 20
    assert "no sample of LAB" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("counts", "rates"),
    [
        ([9910, 9946.1, 9982.3, 18.4, 54.6], [36.1, 36.2, 36.1, 36.2]),  # rolls over
        ([65464.5, 65500.6, 0.8, 36.9], [36.1, 36.2, 36.1]),  # at 2¹⁶
        ([500, 536.1, 572.3, 11.4, 47.5], [36.1, 36.2, np.nan, 36.1]),  # is reset
        ([500, 536.1, 0, 0, 644.3, 680.5], [36.1, np.nan, np.nan, np.nan, 36.2]),  # drops out
        ([500, 536.1, 9e9, 608.3, 644.5], [36.1, np.nan, np.nan, 36.2]),  # has a spike
        ([500, 536.1, np.nan, 608.3, 644.5], [36.1, np.nan, 36.1, 36.2]),  # misses a reading
        ([500, 500, 500, 536.1, 572.3], [0, 0, 36.1, 36.2]),  # stands still
    ],
)
def test_a_counter_becomes_a_rate(plant_from, counts, rates):
    plant, data = plant_from(COUNTER), hourly(FQ=counts, FI=10)
    judged = as_readings(data, plant)
    np.testing.assert_allclose(judged["FQ"], [np.nan, *rates])
    np.testing.assert_array_equal(as_readings(judged[1:], plant)["FQ"], judged["FQ"][1:])
    np.testing.assert_array_equal(data["FQ"], counts)


def test_a_coarse_counter_is_no_noisy_meter(plant_from):
    times = pd.date_range("2026-01-01", periods=600, freq="min")
    data = pd.DataFrame({"FQ": np.floor(np.arange(600) * 0.61), "FI": 36.6 / 3.6}, times)
    table = reconcile(plant_from(COUNTER), data, each_row=True, keep_suspects=True).to_frame()
    assert table["global_test.passed"].all()
    np.testing.assert_allclose(table["FQ"], 36.6, rtol=0.02)  # single minutes give 0 or 60


def test_a_flow_that_is_called_a_totaliser_is_refused(plant_from):
    plant, flow = plant_from(COUNTER), np.random.default_rng(0).normal(36, 1, 50)
    with pytest.raises(InputError, match="FQ is a totaliser, but its reading falls"):
        reconcile(plant, hourly(FQ=flow, FI=10))
    with pytest.warns(DataWarning, match="FQ is a totaliser, and gives no flow"):
        assert reconcile(plant, hourly(FQ=[500], FI=10)).sensors["FQ"].verdict == "missing"


@pytest.mark.parametrize("repeats", [1, 10])
def test_a_heater_out_of_service_carries_nothing(plant_from, repeats):
    plant = plant_from("""
        fluids: {oil: {cp: 2}}
        streams:
          feed: {to: split, fluid: oil}
          cold: {from: split, to: heater}
          hot: {from: heater, to: mix}
          bypass: {from: split, to: mix}
          out: {from: mix}
        units:
          split: {type: splitter, energy: true}
          heater: {heat: unknown, in_service: RUN}
          mix: {energy: true}
        sensors:
          F: {measures: feed.flow, sigma: 0.1}
          T_IN: {measures: feed.temperature, sigma: 1}
          T_HOT: {measures: hot.temperature, sigma: 1}
          T_OUT: {measures: out.temperature, sigma: 1}
    """)
    rows = {"F": [10] * 3, "T_IN": [50] * 3, "T_HOT": [150, 20, 20], "T_OUT": [90, 52, 52]}
    data = hourly(**{t: v * repeats for t, v in (rows | {"RUN": [1, 0, np.nan]}).items()})
    table = reconcile(plant, data, each_row=True, keep_suspects=True).to_frame()[:3]
    np.testing.assert_allclose(table["hot.flow"], [4, 0, 0], atol=1e-6)
    np.testing.assert_allclose(table["T_OUT"], [90, 51, 51], atol=1e-4)
    assert table["global_test.dof"].tolist() == [0, 1, 1]
    assert table["T_HOT"].isna().tolist() == [False, True, True]
    window = reconcile(plant, data[1:3], keep_suspects=True)
    assert "Out of service, and held at no flow: cold and hot." in window.notes


def test_the_last_rows_of_a_window_keep_its_earlier_sample(plant_from):
    data = hourly(WET=[30] * 12 + [20], DRY=np.nan, LAB=[40] + [np.nan] * 12)
    sensors = reconcile(plant_from(DRYER), data, keep_suspects=True, last=1).sensors
    assert sensors["DRY"].reconciled == pytest.approx(12)
    assert sensors["LAB"].half_width_95 == pytest.approx(1.96 * np.sqrt(1 + 25 / 2), rel=1e-3)
