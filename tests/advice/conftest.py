from dataclasses import replace

import pytest

from diagnosis.files import bundled
from tests.advice.known_fouling import history, plant_with


@pytest.fixture(scope="session")
def known_model():
    return history(surfaces=("A", "B")).train(plant_with(("A", "B")))


@pytest.fixture
def edited_network(tmp_path):
    """A plant whose network is the bundled one with each (old, new) replaced, and its text."""

    def edit(*changes, **soot):
        text = bundled("knowledge", "soot_blowing_network.yaml").read_text(encoding="utf-8")
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "network.yaml"
        path.write_text(text, encoding="utf-8")
        plant = plant_with(**soot)
        return replace(plant, soot_blowing=replace(plant.soot_blowing, network=path)), text

    return edit
