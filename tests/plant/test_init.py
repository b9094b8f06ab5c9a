from pathlib import Path

import pytest

from diagnosis import load_plant
from diagnosis.engine.init import example_names

EXPORTS = Path(__file__).parents[1] / "exports"


@pytest.mark.parametrize("name", example_names())
def test_the_commands_that_init_suggests_run(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    made = cli("init", "mine", "--example", name)
    commands = [line.split()[1:] for line in made.out.splitlines() if "  diagnosis " in line]
    assert len(commands) >= 2
    for command in commands:
        run = cli(*command)
        assert (run.code, run.err) == (0, "")


def test_the_default_is_the_boiler_with_its_own_network_to_edit(cli, tmp_path):
    plant = load_plant(cli("init", tmp_path, "--json").json["plant"])
    assert plant.soot_blowing.network == tmp_path / "soot_blowing_network.yaml"
    assert (tmp_path / "plant.schema.json").is_file()


def test_nothing_is_overwritten_or_half_written(cli, tmp_path):
    (tmp_path / "plant.yaml").write_text("mine")
    run = cli("init", tmp_path)
    assert run.code == 2
    assert "never overwrites" in run.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_example(cli, tmp_path):
    assert "Did you mean boiler?" in cli("init", tmp_path, "--example", "boilr").err


@pytest.mark.parametrize("name", ["clean.csv", "european.csv", "long_with_quality.csv"])
def test_a_draft_lists_the_files_tags(cli, tmp_path, name):
    plant = load_plant(cli("init", tmp_path, "--from-data", EXPORTS / name, "--json").json["plant"])
    assert plant.tags == tuple(f"FI-{n}" for n in range(1, 8))


def test_a_draft_keeps_awkward_tags_and_their_units(cli, tmp_path):
    data = tmp_path / "data.csv"
    data.write_text(
        "time,010,NO,a: b #1,*x,Ånga [t/h],O2 (%)\n2026-01-01 00:00,1,2,3,4,5,6\n", "utf-8"
    )
    assert cli("init", tmp_path / "new", "--from-data", data).code == 0
    sensors = load_plant(tmp_path / "new/plant.yaml").sensors.values()
    units = {**dict.fromkeys(["010", "NO", "a: b #1", "*x"]), "Ånga": "t/h", "O2": "%"}
    assert {sensor.tag: sensor.unit for sensor in sensors} == units
