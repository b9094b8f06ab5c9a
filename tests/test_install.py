"""The built wheel, in a new environment outside the checkout."""

import json
import os
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_wheel_runs_the_demo_and_carries_its_examples(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, cwd=ROOT)
    home = tmp_path / "environment"
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": str(home), "platbase": str(home)})
    scripts = Path(paths["scripts"])
    python = scripts / ("python.exe" if os.name == "nt" else "python")
    install = ("install", "--no-deps", "--no-index", *tmp_path.glob("*.whl"))
    run(sys.executable, "-m", "pip", "--python", python, *install, cwd=tmp_path)
    # Borrow the libraries, which take minutes to install. The checkout stays off the path.
    Path(paths["purelib"], "libraries.pth").write_text("\n".join(site.getsitepackages()))

    where = run(python, "-c", "import diagnosis; print(diagnosis.__file__)", cwd=tmp_path)
    advice = json.loads(run(scripts / "diagnosis", "demo", "--json", cwd=tmp_path))
    run(scripts / "diagnosis", "init", "mine", cwd=tmp_path)

    assert Path(where.strip()).is_relative_to(home)
    assert "blow" in {surface["action"] for surface in advice["surfaces"].values()}
    assert advice["suspects"][0]["probability"] > 0.6
    assert (tmp_path / "mine" / "plant.yaml").is_file()


def test_help_imports_no_numerical_library(tmp_path):
    code = "import sys, diagnosis.cli as c; c._application(); print(*sys.modules)"
    loaded = run(sys.executable, "-c", code, cwd=ROOT).split()
    assert not {"numpy", "pandas", "pydantic"} & set(loaded)
