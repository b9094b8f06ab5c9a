"""A day in the life of a flow network: its true flows, and what healthy meters read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diagnosis.results import Floats
from diagnosis.simulation.networks import OUTSIDE, FlowNetwork, routed
from diagnosis.simulation.process.runs import START
from diagnosis.simulation.process.swings import swing
from diagnosis.simulation.troubles import ORDINARY, Instrumentation, wander

MINUTES = 5
LOAD_SWING = 0.2  # the most that the load leaves its middle by
FEED_SWING = 0.05  # and each feed the load
VALVE_MOVES = (0.15, 0.4)  # the logarithm of the ratio by which a valve opens or shuts


@dataclass(frozen=True)
class Day:
    truth: pd.DataFrame  # by tag, like the readings
    readings: pd.DataFrame
    valve_moves: tuple[tuple[str, int], ...]  # the stream, and the row at which its valve moved


def simulate_day(
    network: FlowNetwork,
    random: np.random.Generator,
    *,
    rows: int = 288,
    standing: float = 0.8,
    noise: float = 0.5,
    valve_moves: int = 3,
    leaks: Mapping[str, tuple[int, float]] | None = None,
    minutes: float = MINUTES,
) -> Day:
    """Each meter has a standing error and white noise, both normal, in shares of its sigma.

    A valve moves within one row, and every flow downstream follows, so the balances stay closed.
    `leaks` gives a unit's first leaking row and its loss in kg/s.
    """
    sources, targets = network.ends
    seconds: Floats = np.arange(rows, dtype=np.float64) * (60 * minutes)
    openings = np.tile(network.flows, (rows, 1))
    load = swing(random, 1.0, LOAD_SWING, 12.0)(seconds)
    for feed in np.flatnonzero(sources == OUTSIDE):
        openings[:, feed] *= load * swing(random, 1.0, FEED_SWING, 4.0)(seconds)

    # A unit's only outlet must carry what it gets, whatever its valve does.
    valves = np.flatnonzero((sources == OUTSIDE) | (np.bincount(sources + 1)[sources + 1] > 1))
    moves, streams = [], list(network.plant.streams)
    for stream in random.choice(valves, valve_moves):
        row = int(random.integers(1, rows))
        openings[row:, stream] *= np.exp(random.choice([-1, 1]) * random.uniform(*VALVE_MOVES))
        moves.append((streams[stream], row))

    losses: Floats = np.zeros((rows, len(network.plant.units)))
    for unit, (row, loss) in (leaks or {}).items():
        losses[row:, list(network.plant.units).index(unit)] = loss
    flows = routed(sources, targets, openings, losses)
    errors = standing * random.standard_normal(len(streams))
    errors = errors + noise * random.standard_normal(flows.shape)
    index = pd.date_range(START, periods=rows, freq=pd.Timedelta(minutes=minutes), name="time")
    truth = pd.DataFrame(flows, index, list(network.plant.sensors))
    return Day(truth, truth + network.sigma * errors, tuple(moves))


def unkind_readings(network: FlowNetwork, day: Day, random: np.random.Generator) -> pd.DataFrame:
    """What sound meters read that lag, wander, spike and pass through a compressing historian.

    Half of them lag. Their errors wander over hours as well as weeks, and their noise has heavy
    tails. The sizes are our judgement, from the real data sets in docs/figures.md.
    """
    truth, minutes = day.truth.to_numpy(), day.truth.index.diff()[1] / pd.Timedelta(minutes=1)
    kinds = random.choice(["fast", "slow"], truth.shape[1]).tolist()
    noise = 0.25 * random.standard_t(3, truth.shape) + 0.4 * wander(
        random, truth.shape, 180 / minutes
    )
    troubles = replace(ORDINARY, wander=0.5, standing=1.2, spikes=0.3)
    meters = Instrumentation(troubles, kinds, np.zeros(truth.shape[1]), noise, minutes, random)
    readings = meters.read(truth, np.broadcast_to(network.sigma, truth.shape), 0, None)[0]
    return pd.DataFrame(readings, day.truth.index, day.truth.columns)
