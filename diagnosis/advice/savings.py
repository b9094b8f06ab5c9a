"""What blowing and fouling cost in a history, and what they would have cost under the advice."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.advice.model import AdviceModel
from diagnosis.advice.prices import holding_cost, unpriced
from diagnosis.advice.replay import Replay
from diagnosis.advice.situation import hours_left
from diagnosis.errors import InputError, listed
from diagnosis.fouling import Tracks
from diagnosis.plant.model import Plant
from diagnosis.results import Floats, Result

_DRAWS = 400
_FEWEST_BLOWS = 3  # of a group, for its habit to show; our judgement

_UNSURE = "The interval passes the whole bill, because this history tells the bill only roughly."

# Standard deviations, by our judgement. That of the hardening comes from the tracking.
_LOSS_SPREAD = 0.2  # log of the cost of a point, for all surfaces together
_DEPOSIT_SPREAD = 0.2  # log of the deposit, for each surface
_SHEDDING_SPREAD = 0.7  # log
_EFFECTIVENESS_SPREAD = 0.07


@dataclass(frozen=True, kw_only=True)
class Bill:
    """Money, over the whole history."""

    blows: int
    blowing: float
    fouling: float  # the heat that soft deposit lost
    hardening: float  # the heat that what hardened will lose, until a wash or the season's end
    total: float


@dataclass(frozen=True, kw_only=True)
class BlowerSavings:
    history: Bill
    advised: Bill
    saving: float


@dataclass(frozen=True, kw_only=True)
class Savings(Result):
    start: pd.Timestamp
    end: pd.Timestamp
    hours: float  # running
    currency: str
    history: Bill
    advised: Bill
    saving: float
    saving_low: float  # 95% interval
    saving_high: float
    saving_per_year: float  # at the same pace, by the clock
    blowers: Mapping[str, BlowerSavings]
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """A row for each group."""
        table = pd.json_normalize(list(self.to_dict()["blowers"].values()))
        return table.set_axis(pd.Index(self.blowers, name="group"))


def savings_of(plant: Plant, tracks: Tracks, model: AdviceModel, seed: int = 0) -> Savings:
    """Both schedules of blows are priced on the same deposits, so the tracking's errors cancel.

    The interval comes from pricing them again under draws of what is uncertain.
    """
    soot, random = plant.soot_blowing, np.random.default_rng(seed)
    assert soot is not None
    if not any(np.isfinite(track.observed).any() for track in tracks.surfaces.values()):
        raise InputError("These readings give no measure of fouling, so there is nothing to price.")
    if not tracks.elapsed.any():
        raise InputError("Savings need a history in which the boiler ran for some days.")
    lacking = (unpriced(one, model.surfaces[n].sensitivity) for n, one in soot.surfaces.items())
    if causes := list(filter(None, lacking)):
        raise InputError(*causes)
    loads = model.seen[soot.load_tag].shares_of(soot.full_load)
    holdings = [
        holding_cost(plant, name, model.surfaces[name].sensitivity, tracks, loads, math.inf)
        for name in soot.surfaces
    ]
    replay = Replay.of(soot, tracks, holdings)
    has_season = hours_left(plant, tracks.index[0]) is not None
    advised = replay.advised(has_season, soot.one_at_a_time, random)
    unlogged = replay.blown.sum(axis=0) == 0
    unlogged &= [not groups[0].tags for groups in replay.groups]
    advised[:, unlogged] = 0  # no blow could be inferred, so no habit is known to improve on

    draws = _Draws.of(replay, tracks, random)
    was, would = (_priced(replay, blown, draws) for blown in (replay.blown, advised))
    low, high = np.quantile((was - would)[:, 1:].sum(axis=(0, 2)), [0.025, 0.975])
    bills = [(_bill(was, replay.blown, n), _bill(would, advised, n)) for n in range(len(unlogged))]
    history, better = _bill(was, replay.blown, slice(None)), _bill(would, advised, slice(None))
    saving = history.total - better.total
    return Savings(
        start=tracks.index[0],
        end=tracks.index[-1],
        hours=float(tracks.elapsed.sum()),
        currency=soot.prices.currency,
        history=history,
        advised=better,
        saving=saving,
        saving_low=min(float(low), saving),
        saving_high=max(float(high), saving),
        saving_per_year=saving * 8766 / float(tracks.hours[-1]),
        blowers={
            " + ".join(group.name for group in groups): BlowerSavings(
                history=one, advised=other, saving=one.total - other.total
            )
            for groups, (one, other) in zip(replay.groups, bills, strict=True)
        },
        notes=(*_notes(replay, tracks, model, has_season), *[_UNSURE] * bool(high > history.total)),
    )


@dataclass(frozen=True)
class _Draws:
    """Draws × zones. The first draw holds the best estimates."""

    loss: Floats  # a factor on the costs of fouling
    hardening: Floats
    effectiveness: Floats
    shedding: Floats

    @classmethod
    def of(cls, replay: Replay, tracks: Tracks, random: np.random.Generator) -> "_Draws":
        def normal(columns: int = 1) -> Floats:
            return np.r_[np.zeros((1, columns)), random.standard_normal((_DRAWS, columns))]

        spreads = np.array([track.hardening_spread for track in tracks.surfaces.values()])
        deposit = _DEPOSIT_SPREAD * normal(len(spreads))[:, replay.surface]
        removed = replay.effectiveness + _EFFECTIVENESS_SPREAD * normal(len(replay.surface))
        return cls(
            loss=np.exp(_LOSS_SPREAD * normal() + deposit),
            hardening=replay.hardening * np.exp(spreads[replay.surface] * normal()),
            effectiveness=np.clip(removed, 0.0, 1.0),
            shedding=replay.shedding * np.exp(_SHEDDING_SPREAD * normal()),
        )


def _priced(replay: Replay, blown: Floats, draws: _Draws) -> Floats:
    """Blowing, fouling and hardening × draws × groups."""
    now, later = np.zeros((2, *draws.loss.shape))
    for step, soft in enumerate(replay.soft(blown, draws.effectiveness, draws.shedding)):
        now += soft * (replay.elapsed[step] * replay.soft_cost[step])
        later += soft * (replay.elapsed[step] * replay.hard_cost[step])
    by_group = np.eye(len(replay.groups))[replay.group]
    fouling, hardening = (draws.loss * lost @ by_group for lost in (now, draws.hardening * later))
    return np.array([blown.sum(axis=0) * replay.blow_cost + 0 * fouling, fouling, hardening])


def _bill(costs: Floats, blown: Floats, groups: int | slice) -> Bill:
    blowing, fouling, hardening = (float(part[0, groups].sum()) for part in costs)
    return Bill(
        blows=int(blown[:, groups].sum()),
        blowing=blowing,
        fouling=fouling,
        hardening=hardening,
        total=blowing + fouling + hardening,
    )


def _notes(replay: Replay, tracks: Tracks, model: AdviceModel, has_season: bool) -> tuple[str, ...]:
    counts = zip(replay.groups, replay.blown.sum(axis=0), strict=True)
    risks = (e.node.name for s in model.surfaces.values() for e in s.effects if e.costs)
    named = {
        "{} ran fewer than three times, so the saving there rests on the model alone.": (
            groups[0].name for groups, count in counts if count < _FEWEST_BLOWS
        ),
        "{} was not measured, and is taken to have fouled as usual.": (
            name for name, track in tracks.surfaces.items() if np.isnan(track.observed).all()
        ),
        "{} may be broken. Both bills take every blow to have worked.": (
            group.name for group in tracks.failing_groups
        ),
        "Neither bill prices the risk of {}.": dict.fromkeys(risks),
    }
    notes = [note.format(names) for note, of in named.items() if (names := listed(of))]
    if not has_season:
        notes.append("With no season_end ahead, the advice gives hardening no weight.")
    return tuple(notes)
