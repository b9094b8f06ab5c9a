"""Bad input exits with 2 and names the file, the line and the cause."""

import shutil

import pytest


@pytest.fixture
def folder(cases, tmp_path, monkeypatch):
    shutil.copytree(cases / "three_junctions", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("command", ["check", "reconcile", "suspects"])
@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("plant.yaml", "s5.flow", "s55.flow", ["plant.yaml:16:", "s55", "Did you mean s5?"]),
        ("plant.yaml", "s2.flow, unit: kg/s", "s2.flow, unit: degC", ["plant.yaml:13:", "degC"]),
        ("plant.yaml", None, None, ["plant.yaml:"]),
        ("data.csv", None, None, ["data.csv:"]),
        ("data.csv", "FI-", "XX-", ["data.csv"]),
    ],
)
def test_bad_input(folder, cli, command, name, old, new, expected):
    path = folder / name
    if old is None:
        path.unlink()
    else:
        path.write_text(path.read_text().replace(old, new))
    run = cli(command, "plant.yaml", "data.csv")
    assert (run.code, run.out) == (2, "")
    assert all(part in run.err for part in expected), run.err
