"""Simulated tags with a model of them, trained once. Tests take copies of `later`."""

from dataclasses import dataclass

import pandas as pd
import pytest

import diagnosis
from diagnosis.simulation.tags import TagPlant


@dataclass
class Trained:
    tags: TagPlant
    history: pd.DataFrame
    later: pd.DataFrame
    model: diagnosis.Model

    def monitor(self, data):
        return diagnosis.monitor(self.tags.plant, data, self.model)

    def stepped(self, tag, start, noises=25, stop=None):
        """The later readings, with a bias of so many times the tag's noise."""
        data = self.later.copy()
        data.loc[data.index[start:stop], tag] += noises * self.tags.noise[tag]
        return data


def _trained(modes):
    tags = TagPlant(tags=16, modes=modes, seed=1)
    history, later = tags.readings(2400), tags.readings(432)
    return Trained(tags, history, later, diagnosis.train(tags.plant, history))


@pytest.fixture(scope="session")
def one_mode():
    return _trained(1)


@pytest.fixture(scope="session")
def two_modes():
    return _trained(2)
