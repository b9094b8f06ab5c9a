"""The planner's work list."""

from collections import defaultdict
from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.errors import listed
from diagnosis.faults.posterior import BLAMED
from diagnosis.faults.rankings import Rankings
from diagnosis.faults.results import FuzzyCandidate, Glitch, Ranking, Suspect
from diagnosis.faults.wording import WORTH_WORDS
from diagnosis.plant import Plant
from diagnosis.plant.known_faults import FAULT
from diagnosis.plant.units import error_unit, unit_symbol
from diagnosis.views.numbers import chance, moment, number
from diagnosis.views.terminal.reconcile import global_test_line
from diagnosis.views.terminal.style import ATTENTION, QUIET, bullets, heading, more, table

_MOST_SUSPECTS, _MOST_CANDIDATES, _MOST_WINDOWS = 40, 8, 200


def ranking_view(plant: Plant, ranking: Ranking) -> RenderableType:
    likely = [s for s in ranking.suspects if s.probability is None or s.probability >= WORTH_WORDS]
    names = {name for suspect in likely for name in (suspect.name, *suspect.alternatives)}
    shown = [suspect for suspect in ranking.suspects if suspect.name in names]
    parts: list[RenderableType] = [heading(plant.name), *_summary(ranking, shown)]
    if not (ranking.blamed and ranking.global_test.passed):  # a mean loses a small or late fault
        parts.append(global_test_line(ranking.global_test))
    if shown:
        parts += ["", _work_list(ranking, shown[:_MOST_SUSPECTS])]
        parts += _evidence(plant, shown[:_MOST_SUSPECTS])
    parts += more(len(shown), _MOST_SUSPECTS)
    return Group(*parts, *_candidates(ranking), *_blameless(ranking), *_rest(ranking, names))


def _summary(ranking: Ranking, shown: list[Suspect]) -> Iterator[Text]:
    ended = {s.name for s in shown if s.ended is not None}
    present = [name for name in ranking.blamed if name not in ended]
    if faulty := [name for name in present if not name.startswith(FAULT)]:
        yield Text(f"Faulty: {listed(faulty)}.", style=ATTENTION)
    if known := [name.removeprefix(FAULT) for name in present if name.startswith(FAULT)]:
        yield Text(f"Known fault of the plant: {listed(known)}.", style=ATTENTION)
    if over := [name for name in ranking.blamed if name in ended]:
        yield Text(f"Faulty for a time, and sound again: {listed(over)}.")
    told = set(ranking.blamed)
    for suspect in shown:
        rivals = [suspect.name, *suspect.alternatives]
        if len(rivals) > 1 and told.isdisjoint(rivals):
            told.update(rivals)
            yield _one_of(rivals, shown)
    if not told:
        yield Text("No instrument is blamed.")
    if ranking.next_check:
        yield Text(f"Check next: {ranking.next_check}.")


def _blameless(ranking: Ranking) -> Iterator[RenderableType]:
    if ranking.unexplained:
        yield from (
            "",
            Text("Unexplained, and blamed on no instrument:"),
            bullets(ranking.unexplained),
        )
    by_name = defaultdict(list)
    for glitch in ranking.glitches:
        by_name[glitch.name].append(glitch)
    if by_name:
        yield from ("", Text("Glitches, which are over. Only their own rows are left out:"))
        yield bullets(
            f"{name}: {_when(own)}." for name, own in list(by_name.items())[:_MOST_SUSPECTS]
        )


def _when(glitches: list[Glitch]) -> str:
    last = glitches[-1]
    span = f"at {moment(last.since)}"
    if last.ended != last.since:
        span = f"from {moment(last.since)} to {moment(last.ended)}"
    return span if len(glitches) == 1 else f"{len(glitches)} times, the last {span}"


def _one_of(rivals: list[str], shown: list[Suspect]) -> Text:
    chances = [s.probability for s in shown if s.name in rivals and s.probability is not None]
    if chances and sum(chances) <= BLAMED:
        return Text(f"Perhaps one of these: {listed(rivals, 'or')}.")
    return Text(f"One of these: {listed(rivals, 'or')}.", style=ATTENTION)


def _work_list(ranking: Ranking, suspects: list[Suspect]) -> RenderableType:
    made = table("Suspect", ">Probability", "Kind", ">Size", "Unit", "Since", "Ended")
    for s in suspects:
        made.add_row(
            *(s.name, chance(s.probability), s.kind, number(s.size, 3)),
            *(unit_symbol(error_unit(s.unit)), moment(s.since), moment(s.ended)),
            style=ATTENTION if s.name in ranking.blamed and s.ended is None else None,
        )
    return made


def _evidence(plant: Plant, suspects: list[Suspect]) -> Iterator[RenderableType]:
    for suspect in suspects:
        sensor = plant.sensors.get(suspect.name)
        about = (sensor.description or sensor.measures) if sensor else None
        yield from ("", Text.assemble((suspect.name, "bold"), f" ({about})" if about else ""))
        yield bullets(suspect.evidence)


def _candidates(ranking: Ranking) -> Iterator[RenderableType]:
    candidates = ranking.candidates[:_MOST_CANDIDATES]
    if fuzzy := [one for one in candidates if isinstance(one, FuzzyCandidate)]:
        made = table(">Group", ">Q", ">Pattern", "Found faulty (C_S)", "Assumed faulty (C_H)")
        for one in fuzzy:
            clusters = (", ".join(names) or "none" for names in (one.faults, one.assumed))
            made.add_row(str(one.group), number(one.q), str(one.iteration), *clusters)
    else:
        best = candidates[0].probability if candidates else None
        candidates = tuple(c for c in candidates if (c.probability or 0) >= (best or 0) / 10)
        if len(candidates) < 2:
            return
        made = table(">Group", ">Probability", "Faults")
        for c in candidates:
            made.add_row(str(c.group), chance(c.probability), ", ".join(c.faults) or "none")
    yield from ("", Text("Sets that explain the readings. The balances see a group as one:"), made)


def _rest(ranking: Ranking, shown: set[str]) -> Iterator[RenderableType]:
    lines = []
    if slight := [suspect.name for suspect in ranking.suspects if suspect.name not in shown]:
        lines.append(f"Unlikely, but not ruled out: {listed(slight)}.")
    if ranking.unchecked:
        lines.append(f"Nothing can vouch for {listed(ranking.unchecked)}.")
    if lines:
        yield from ("", Text("\n".join(lines), style=QUIET))


def rankings_view(plant: Plant, series: Rankings) -> RenderableType:
    made = table("From", "Global test", "Blamed", "Check next")
    notable = {at: one for at, one in series.rankings.items() if one.next_check or one.blamed}
    for at, one in list(notable.items())[:_MOST_WINDOWS]:
        verdict = "passes" if one.global_test.passed else "FAILS"
        made.add_row(moment(at), verdict, ", ".join(one.blamed), one.next_check or "")
    words = f"{len(notable)} of {len(series.rankings)} rankings have a suspect."
    if len(notable) > _MOST_WINDOWS:
        words += f" The first {_MOST_WINDOWS} are shown; --json and --out give all."
    return Group(heading(plant.name), Text(words), *(("", made) if notable else ()))
