"""What `reconcile` says of weak checks, assumptions and impossible results."""

import pandas as pd
import pytest

from diagnosis import balances, reconcile
from diagnosis.balances.equations.limits import impossible_readings

SPLIT = """
    streams: {feed: {to: j}, main: {from: j}, drip: {from: j}}
    units: {j: {type: splitter}}
    sensors:
      FEED: {measures: feed.flow, sigma: 1}
      MAIN: {measures: main.flow, sigma: 1}
      DRIP: {measures: drip.flow, sigma: 0.01}
"""
HEATER = """
    fluids: {gas: {cp: 1}, oil: {cp: 2}}
    streams: {g1: {fluid: gas}, g2: {}, c1: {fluid: oil}, c2: {}}
    units: {E: {type: exchanger, hot: [g1, g2], cold: [c1, c2]}}
    sensors:
      FG: {measures: g1.flow, sigma: 0.1}
      FC: {measures: c1.flow, sigma: 0.1}
      TG: {measures: g1.temperature, sigma: 1}
      T1: {measures: c1.temperature, sigma: 1}
      T2: {measures: c2.temperature, sigma: 1}
"""


def test_a_meter_lost_in_its_neighbours_errors_is_unchecked(plant_from):
    """A fault in DRIP would have to be some 450 of its sigmas to show."""
    data = pd.DataFrame([{"FEED": 101.0, "MAIN": 100.0, "DRIP": 1.0}])
    sensors = reconcile(plant_from(SPLIT), data).sensors
    assert [line.verdict for line in sensors.values()] == ["passed", "passed", "unchecked"]


@pytest.mark.parametrize(("share", "verdict"), [(0.7, "passed"), (0.5, "failed")])
@pytest.mark.parametrize("keep", [False, True])
def test_assumptions_are_reported(plant_from, share, verdict, keep):
    text = (
        SPLIT.replace("0.01", "1")
        + f"    assumptions: {{main.share: {{value: {share}, sigma: 0.01}}}}"
    )
    data = pd.DataFrame([{"FEED": 100.0, "MAIN": 70.0, "DRIP": 30.0}])
    result = reconcile(plant_from(text), data, keep_suspects=keep)
    line = result.assumptions["main.share"]
    assert (line.assumed, line.verdict) == (share, verdict)
    assert any("assumption" in note for note in result.notes) == (verdict == "failed")
    assert result.to_frame().loc["main.share", "verdict"] == verdict
    if not keep:
        assert not result.excluded
        assert line.reconciled == pytest.approx(0.7, abs=0.005)


@pytest.mark.parametrize(
    ("flow", "heated", "said"),
    [
        (10, 250, None),
        (10, 301, None),  # the gas leaves at 198 °C, which is within its interval of 200 °C
        (10, 350, "g2 leaves at 100 °C, colder than c1 enters at 200 °C"),
        (1, 450, "c2 leaves at 450 °C, hotter than g1 enters at 400 °C"),
        (10, 150, "c2 leaves at 150 °C, colder than g1 enters at 400 °C"),
    ],
)
def test_heat_that_flows_from_cold_to_hot_is_said_to_be_impossible(plant_from, flow, heated, said):
    row = {"FG": 10, "FC": flow, "TG": 400, "T1": 200, "T2": heated}
    plant, data = plant_from(HEATER), pd.DataFrame([row] * 2, dtype=float)
    for each_row in (False, True):
        notes = reconcile(plant, data, each_row, keep_suspects=True).notes
        impossible = [note for note in notes if note.startswith("Physically impossible in E")]
        assert len(impossible) == bool(said)
        assert all(said in note for note in impossible)


@pytest.mark.parametrize(
    ("readings", "impossible"),
    [
        ({}, []),
        ({"T": -0.2}, []),  # cooling water in winter
        ({"F": -0.03}, []),  # a stopped stream
        ({"P1": 600, "P2": 500}, []),
        ({"T": -999, "P1": 9999}, ["P1", "T"]),
        ({"P2": 0, "F": -50}, ["P2", "F"]),
    ],
)
def test_only_readings_that_no_plant_could_give_are_impossible(plant_from, readings, impossible):
    system = balances.system_of(
        plant_from("""
        streams: {a: {to: v, fluid: water}, b: {from: v}}
        units: {v: {type: valve}}
        equations: [a.flow = 2 * sqrt(a.pressure - b.pressure)]
        sensors:
          P1: {measures: a.pressure, sigma: 1%}
          P2: {measures: b.pressure, sigma: 1%}
          T: {measures: a.temperature, sigma: 0.2}
          F: {measures: a.flow, sigma: 1%}
    """)
    )
    row = pd.DataFrame([{"P1": 75, "P2": 50, "T": 20, "F": 10} | readings], dtype=float)
    found = impossible_readings(balances.rows_of(system, row))[0]
    assert [tag for tag, flag in zip(system.tags, found, strict=True) if flag] == impossible
