"""The commands that a batch can run, and each one's result in a line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from diagnosis.balances.results import ReconciledSeries
from diagnosis.errors import listed

# A sound plant fails the global test in 5% of rows. Twice that asks for a look (our judgement).
_FAILING_SHARE = 0.1


class Headline(NamedTuple):
    text: str
    attention: bool = False


@dataclass(frozen=True)
class Verb:
    function: str  # of the public interface
    headline: Callable[[Any], Headline]
    options: tuple[str, ...] = ()
    needs_model: bool = False


def _reconciled(result: Any) -> Headline:
    left_out = f" Left out: {listed(result.excluded)}." if result.excluded else ""
    if isinstance(result, ReconciledSeries):
        failing = int((~result.global_tests["passed"]).sum())
        text = f"The global test fails in {failing:,} of {len(result):,} results."
        return Headline(text + left_out, bool(left_out) or failing > _FAILING_SHARE * len(result))
    if result.global_test.dof == 0:
        return Headline(f"No reading is redundant.{left_out}", bool(left_out))
    closed = result.global_test.passed
    text = "The balances close." if closed else "The balances do not close."
    return Headline(text + left_out, bool(left_out) or not closed)


def _ranked(ranking: Any) -> Headline:
    if ranking.blamed:
        return Headline(f"Suspect: {listed(ranking.blamed)}.", True)
    if ranking.candidates and ranking.candidates[0].faults:
        alike = [listed(c.faults) for c in ranking.groups()[0] if c.faults]
        return Headline(f"Perhaps {listed(alike, 'or', 4)}.", True)
    if not ranking.global_test.passed:
        return Headline("No suspect, but the balances do not close.", True)
    unchecked = f" Unchecked: {listed(ranking.unchecked, most=4)}." if ranking.unchecked else ""
    return Headline(f"No suspect.{unchecked}")


def _advised(advice: Any) -> Headline:
    actions = {name: surface.action for name, surface in advice.surfaces.items()}
    text = "; ".join(f"{name}: {action.replace('_', ' ')}" for name, action in actions.items())
    return Headline(f"{text}.", set(actions.values()) != {"wait"})


def _monitored(result: Any) -> Headline:
    text = f"Alarms in {int(result['alarm'].sum()):,} of {len(result):,} rows"
    tags = listed(dict.fromkeys(episode.tag for episode in result.episodes), most=4)
    return Headline(f"{text}, from {tags}." if tags else f"{text}.", bool(tags))


def _tracked(tracks: pd.DataFrame) -> Headline:
    blows = {c.removesuffix(".blow"): tracks[c] for c in tracks if c.endswith(".blow")}
    return Headline("; ".join(f"{name}: blown in {on.sum():,} rows" for name, on in blows.items()))


VERBS = {
    "reconcile": Verb("reconcile", _reconciled, ("each_row", "window", "keep_suspects")),
    "suspects": Verb("rank_suspects", _ranked, ("method", "leaks", "seed")),
    "advise": Verb("advise", _advised, needs_model=True),
    "fouling": Verb("track_fouling", _tracked, needs_model=True),
    "monitor": Verb("monitor", _monitored, needs_model=True),
}
