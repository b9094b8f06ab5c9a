"""Tags in no balance, which follow a load and a few hidden causes in one or more modes."""

import numpy as np
import pandas as pd

from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Floats
from diagnosis.simulation.boiler.operation import wander

CAUSES = 4  # the first is the load
CAUSE_ROWS, OWN_ROWS = 30, 60  # how long a cause, and a tag's own wander, remember
STAY, CHANGE = 300, 8  # rows in a mode, and on the way to the next
MODE_GAP = 6.0  # in the spread that the causes give a tag within a mode


class TagPlant:
    """Each mode has its own set points and its own relations, which bend with the load."""

    def __init__(self, tags: int = 20, modes: int = 1, seed: int = 0, bend: float = 0.03) -> None:
        self._random = random = np.random.default_rng(seed)
        names = [f"T{number}" for number in range(1, tags + 1)]
        self.plant = Plant(name="Simulated tags", sensors={tag: Sensor(tag) for tag in names})
        gains = random.standard_normal((modes, CAUSES, tags))
        gains[:, 0] *= 2
        self._gains = gains / np.linalg.norm(gains, axis=1, keepdims=True)
        self._centres = MODE_GAP / np.sqrt(2) * random.standard_normal((modes, tags))
        self._bends = bend * random.standard_normal(tags)
        self._noise = random.uniform(0.04, 0.12, tags)
        self._scale = 10 ** random.uniform(-1, 2, tags)
        self.spread = pd.Series(self._scale, names)  # of each tag within a mode
        self.noise = self.spread * self._noise

    def modes(self, rows: int, first: int = 0) -> Floats:
        """Rows × modes: each one's share, which is 1 except during a change."""
        count, row = len(self._gains), np.arange(rows)
        stay, into = np.divmod(row, STAY)
        progress = np.where(stay > 0, np.minimum((into + 1) / (CHANGE + 1), 1), 1)[:, None]
        now, before = (np.eye(count)[(first + stay - back) % count] for back in (0, 1))
        return progress * now + (1 - progress) * before

    def readings(self, rows: int, first: int = 0, load: Floats | float = 0.0) -> pd.DataFrame:
        """Fresh ten-minute readings that begin in mode `first`. `load` is added, in its spreads."""
        causes = wander(self._random, (rows, CAUSES), CAUSE_ROWS)
        causes[:, 0] += load
        shares, shape = self.modes(rows, first), (rows, len(self._scale))
        true = shares @ self._centres + np.einsum("rm,rc,mct->rt", shares, causes, self._gains)
        true += causes[:, :1] ** 2 * self._bends
        errors = self._random.standard_normal(shape) + wander(self._random, shape, OWN_ROWS) / 2
        index = pd.date_range("2026-01-01", periods=rows, freq="10min", name="time")
        return pd.DataFrame(
            (30 + true + self._noise * errors) * self._scale, index, self.spread.index
        )
