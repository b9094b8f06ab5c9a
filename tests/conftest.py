import gc
import json
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from diagnosis.cli import main

gc.set_threshold(10_000)  # as the commands do: a full collection here takes up to 0.3 s
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each child process compiles the package again

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process: `cli("check", path, "--json").json`."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Run(exit_.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def cases():
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def public_data():
    """Other people's plant data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public plant data is not beside the checkout")
    return folder


@pytest.fixture
def plant_from(tmp_path):
    """Load a plant from YAML text that lacks only `format` and `name`."""
    from diagnosis import load_plant

    def load(text):
        path = tmp_path / "plant.yaml"
        path.write_text("format: 1\nname: Test\n" + textwrap.dedent(text), encoding="utf-8")
        return load_plant(path)

    return load
