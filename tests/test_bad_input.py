"""Bad input exits with 2 and names the file, the line and the cause."""

import errno
import io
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


@pytest.mark.parametrize(
    "arguments",
    [
        "check plant.yaml data.csv --out data.csv",
        "reconcile plant.yaml data.csv --out exports/../data.csv",
        "reconcile plant.yaml data.csv --each-row --chunk-rows 5 --out data.csv",
        "suspects plant.yaml *.csv --out data.csv",
        "suspects plant.yaml exports --out exports/new.csv",
        "evaluate plant.yaml data.csv --out data.csv",
        "monitor plant.yaml data.csv --model model --out data.csv",
        "advise plant.yaml data.csv --model model --out data.csv",
        "fouling plant.yaml data.csv --model model --out data.csv",
        "check with_sheet.yaml --out sheets/sensors.csv",
        "place with_sheet.yaml --out sheets/sensors.csv",
    ],
)
def test_results_never_replace_inputs(folder, cli, arguments):
    for name in ("exports", "sheets"):
        (folder / name).mkdir()
    shutil.copy("data.csv", "exports")
    (folder / "sheets/sensors.csv").write_text("tag,measures,sigma\nFI-9,s1.flow,1\n")
    (folder / "with_sheet.yaml").write_text("include: [plant.yaml, sheets/sensors.csv]\n")
    before = {path: path.read_bytes() for path in folder.rglob("*.csv")}
    run = cli(*arguments.split())
    assert (run.code, run.out) == (2, "")
    assert "Choose another --out" in run.err
    assert {path: path.read_bytes() for path in folder.rglob("*.csv")} == before


def test_a_file_in_place_of_the_results_folder(folder, cli):
    run = cli("check", "plant.yaml", "--out", "data.csv/table.csv")
    assert (run.code, run.out) == (2, "")
    assert "a file stands where its folder should be" in run.err


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_standard_output_on_a_full_disk(folder, cli, monkeypatch, options):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", Full())
        run = cli("check", "plant.yaml", *options)
    assert (run.code, run.err) == (2, "The result cannot be printed: No space left on device.\n")
