"""The bundled whole boiler, into which the simulator put a passing valve and a lying probe."""

import diagnosis
from diagnosis.files import bundled


def test_its_known_fault_and_its_faulty_instrument_are_named(cli):
    plant = bundled("knowledge", "whole_boiler", "plant.yaml")
    data, model = bundled("data", "whole_boiler", "recent.csv"), bundled("models", "whole_boiler")
    ranking = cli("suspects", plant, data, "--model", model, "--json").json
    assert set(ranking["blamed"]) == {"fault:passing spray valve", "O2_R"}
    assert {s["since"][11:16] for s in ranking["suspects"][:2]} == {"19:00", "10:00"}
    shown = cli("rules", plant, data, "--model", model).out
    assert "2025-11-17 19:00" in shown and "fault:passing spray valve" in shown


def test_the_demo_refuses_another_example(cli):
    run = cli("demo", "--example", "tank")
    assert run.code == 2 and "Choose boiler or whole_boiler" in run.err


def test_a_high_blowdown_during_a_blow_is_no_tube_leak():
    """The simulator put no fault into the history. That evening the blowdown is very high."""
    plant = diagnosis.load_plant(bundled("knowledge", "whole_boiler", "plant.yaml"))
    history = diagnosis.read_data(bundled("data", "whole_boiler", "history.csv.gz"), plant)
    model = diagnosis.load_model(bundled("models", "whole_boiler"))
    ranking = diagnosis.rank_suspects(
        plant, history.loc["2025-11-08 20:30":"2025-11-11 20:20"], model=model
    )
    assert ranking.blamed == ()
    assert "fault:tube leak" not in {suspect.name for suspect in ranking.suspects}
