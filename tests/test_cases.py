"""Every run in cases/*/expected.yaml, made as a user would make it."""

import shlex
from pathlib import Path

import pytest
import yaml

RUNS = [
    pytest.param(path.parent, run, id=f"{path.parent.name}: {run['command']}")
    for path in sorted(Path(__file__).parent.glob("cases/*/expected.yaml"))
    for run in yaml.safe_load(path.read_text(encoding="utf-8"))["runs"]
]


def assert_matches(found, expected, tolerance, place="result"):
    if isinstance(expected, dict):
        for key, part in expected.items():
            assert_matches(found[key], part, tolerance, f"{place}.{key}")
    elif isinstance(expected, list) and expected and isinstance(expected[0], dict):
        for number, part in enumerate(expected):
            assert_matches(found[number], part, tolerance, f"{place}[{number}]")
    elif isinstance(expected, list):
        assert sorted(found) == sorted(expected), place
    elif type(expected) in (int, float):
        assert found == pytest.approx(expected, abs=tolerance), place
    else:
        assert found == expected, place


@pytest.mark.parametrize(("folder", "run"), RUNS)
def test_case(folder, run, cli, monkeypatch):
    monkeypatch.chdir(folder)
    found = cli(*shlex.split(run["command"]), "--json").json
    assert_matches(found, run["result"], run["tolerance"])


@pytest.mark.parametrize(("folder", "run"), RUNS)
def test_case_prints_for_people(folder, run, cli, monkeypatch):
    monkeypatch.chdir(folder)
    printed = cli(*shlex.split(run["command"]))
    assert printed.code == 0, printed.err
    assert printed.out.strip()
    assert not {"nan", "None"} & set(printed.out.split())
