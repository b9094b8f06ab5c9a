"""Monitoring's episodes and zones, and what `train` learned for it."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd
from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.errors import listed
from diagnosis.monitoring import AlarmEpisode, Monitoring, MonitoringModel, NewState
from diagnosis.plant.units import unit_symbol
from diagnosis.views.numbers import moment, number, percent
from diagnosis.views.terminal.style import ATTENTION, QUIET, bullets, heading, more, table

MOST_LINES = 20
CAUSES = {
    "out_of_range": "is outside the instrument's range",
    "frozen": "is frozen",
    "jumping": "jumps",
    "beyond_history": "is far from its history",
    "one_tag": "disagrees with the other tags",
}
STATUSES = {
    "alarm": "in alarm",
    "new_state": "unlike the history",
    "transition": "between modes",
    "off": "with the plant off",
    "unknown": "with too many tags missing to judge",
}
LAST_ROW = {
    "normal": "The last row is normal, in mode {mode}.",
    "transition": "At the last row the plant is between modes.",
    "new_state": "The last row is unlike the history, but its tags agree with each other.",
    "off": "At the last row the plant is off.",
    "unknown": "The last row lacks too many tags to be judged.",
}
THIN_HISTORY = 5  # rows for each tag


def monitoring_view(result: Monitoring) -> RenderableType:
    first, last = moment(result.rows.index[0]), moment(result.rows.index[-1])
    counts = result["status"].value_counts()
    shares = [
        f"{counts[status]} ({percent(counts[status] / len(result), 1)}) {words}"
        for status, words in STATUSES.items()
        if status in counts
    ]
    missing = [
        f"{tag} since {moment(state.missing_since)}"
        for tag, state in result.tags.items()
        if state.missing_since is not None
    ]
    summary = listed(shares) or ("no alarm" if missing else "all normal")
    parts: list[RenderableType] = [Text(f"{len(result)} rows from {first} to {last}: {summary}.")]
    if missing:
        parts.append(
            Text(f"Not watched, for lack of readings: {listed(missing)}.", style=ATTENTION)
        )
    parts.append(_now(result))
    if states := result.new_states:
        parts += ["", heading("States that the history never showed")]
        parts += [bullets([*map(new_state, states[:MOST_LINES])]), *more(len(states), MOST_LINES)]
    if states or (result["cause"] == "process").sum() > max(len(result) / 2, MOST_LINES):
        parts.append(Text("If the plant has changed for good, train again on newer history."))
    return Group(*parts, *_episodes(result.episodes), *_zones(result))


def trouble(episode: AlarmEpisode) -> str:
    """What an episode is about, in a few words."""
    also = f"; at times {listed(episode.also, 'or', most=3)} alone" if episode.also else ""
    if episode.cause == "process":
        return f"Several tags are unusual, led by {listed(episode.tags)}{also}"
    return f"{episode.tag} {CAUSES[episode.cause]}{also}"


def new_state(state: NewState) -> str:
    """What is new about it, in one sentence."""
    median, low, high = _told_apart(state.measured, *state.usual)
    unit, end = unit_symbol(state.unit), "now" if state.ongoing else moment(state.end)
    also = f", and so {'are' if state.tags[2:] else 'is'} {listed(state.tags[1:])}"
    beyond = not state.usual[0] <= state.measured <= state.usual[1]
    how = (
        f"where the history has {low} to {high}"
        if beyond
        else "as it has before, but not in this state"
    )
    return (
        f"In {state.rows} rows from {moment(state.start)} to {end}, {state.tag} is unusual"
        f"{also * bool(state.tags[1:])}. It reads about {f'{median} {unit}'.strip()}, {how}."
    )


def _now(result: Monitoring) -> Text:
    row = result.rows.iloc[-1]
    if row["alarm"]:
        what = f"{row['tag']} {CAUSES.get(row['cause'], 'leads several unusual tags')}"
        since = moment(result.episodes[-1].start)
        return Text(f"In alarm since {since}. At the last row {what}.", style=ATTENTION)
    return Text(LAST_ROW[row["status"]].format(mode=row["mode"]))


def _episodes(episodes: tuple[AlarmEpisode, ...]) -> Iterator[RenderableType]:
    if not episodes:
        return
    longest = sorted(episodes, key=lambda episode: (episode.ongoing, episode.alarms))[-MOST_LINES:]
    rows = table("From", "To", ">Alarms", "What", ">Read", ">Rebuilt", "Unit")
    for episode in sorted(longest, key=lambda episode: episode.number):
        rows.add_row(
            moment(episode.start),
            Text("now", style=ATTENTION) if episode.ongoing else _end(episode),
            str(episode.alarms),
            trouble(episode),
            *_told_apart(episode.measured, episode.rebuilt),
            unit_symbol(episode.unit),
        )
    yield from ("", heading("Episodes"), rows)
    if shorter := len(episodes) - len(longest):
        yield Text(f"{shorter} shorter ones are listed by --json.", style=QUIET)
    yield Text(
        "Chance puts a few normal rows in a hundred in alarm. `diagnosis suspects --model` "
        "says whether an instrument is to blame.",
        style=QUIET,
    )


def _end(episode: AlarmEpisode) -> str:
    """Without the date that the start has already given, or with its day and month."""
    start, end = moment(episode.start), moment(episode.end)
    if not isinstance(episode.end, pd.Timestamp):
        return end
    return end[11:] if start[:10] == end[:10] else end[5:]


def _told_apart(*values: float) -> list[str]:
    """With as many digits as it takes for different numbers to look different."""
    for digits in range(4, 9):
        words = [number(value, digits) for value in values]
        if len(set(words)) >= len(set(values)):
            break
    return words


def _zones(result: Monitoring) -> Iterator[RenderableType]:
    odd = [(tag, state) for tag, state in result.tags.items() if state.zone in ("red", "yellow")]
    if not odd:
        return
    rows = table("Tag", "Zone", ">Read", ">Green from", ">to", "Unit")
    for tag, state in sorted(odd, key=lambda item: item[1].zone != "red")[:MOST_LINES]:
        zone = Text(str(state.zone), style=ATTENTION if state.zone == "red" else "")
        rows.add_row(tag, zone, *_told_apart(state.last, *state.green), unit_symbol(state.unit))
    yield from ("", heading("Outside the green zone at the last row"), rows)
    yield from more(len(odd), MOST_LINES)


def training_view(model: MonitoringModel) -> RenderableType:
    rows = table(
        ">Mode",
        ">Rows",
        ">Components",
        ">T² limit",
        ">SPE limit",
        "Marked by" * (len(model.modes) > 1),
    )
    for mode in model.summary()["modes"]:
        marks = ", ".join(
            f"{tag} near {number(mean, 3)}" for tag, mean in mode["marked_by"].items()
        )
        counts = (str(mode[key]) for key in ("mode", "rows", "components"))
        rows.add_row(*counts, number(mode["t2_limit"], 3), number(mode["spe_limit"], 3), marks)
    by_reason = defaultdict(list)
    for tag, reason in model.left_out.items():
        by_reason[reason].append(tag)
    source = "the validation data" if model.validated else "each fifth of the history in turn"
    notes = [
        f"Limits were set on {source}.",
        *(
            f"Not compared with other tags ({why}): {listed(tags)}."
            for why, tags in by_reason.items()
        ),
    ]
    if sum(mode.rows for mode in model.modes) < (wanted := THIN_HISTORY * max(model.joint, 40)):
        notes.append(f"Expect false alarms: these tags need at least {wanted} rows of history.")
    return Group(heading(f"Monitoring of {len(model.tags)} tags"), rows, bullets(notes))
