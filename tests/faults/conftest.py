import numpy as np
import pytest

import diagnosis
from diagnosis.simulation.networks import FlowNetwork


@pytest.fixture(scope="session")
def metering(cases):
    """The steam metering case, with its true flows."""
    plant = diagnosis.load_plant(cases / "steam_metering" / "plant.yaml")
    flows = diagnosis.read_data(cases / "steam_metering" / "true.csv", plant)
    return FlowNetwork(plant, flows.to_numpy()[0])


@pytest.fixture
def random():
    return np.random.default_rng(4)
