"""The summary of a history that went through in chunks."""

from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.errors import listed
from diagnosis.jobs.chunked import StreamedMonitoring, StreamedReconciliation
from diagnosis.plant import Plant
from diagnosis.views.numbers import moment, percent
from diagnosis.views.terminal.style import heading


def summary_view(
    plant: Plant, result: StreamedReconciliation | StreamedMonitoring
) -> RenderableType:
    lines = [f"{result.rows:,} rows from {moment(result.start)} to {moment(result.end)}."]
    lines += _alarms(result) if isinstance(result, StreamedMonitoring) else _tests(result)
    return Group(heading(plant.name), *map(Text, lines))


def _tests(result: StreamedReconciliation) -> list[str]:
    verdict = "No reading is redundant."
    if result.tested:
        failing = percent(result.failed / result.tested, 1)
        verdict = f"The global test fails in {failing}; up to 5% is normal."
    left_out = [f"Left out: {listed(result.excluded)}."] if result.excluded else []
    return [f"{result.results:,} results. {verdict}", *left_out, *result.notes]


def _alarms(result: StreamedMonitoring) -> list[str]:
    if not result.alarms:
        return ["No alarms."]
    tags = listed(f"{tag} ({rows:,})" for tag, rows in result.alarms.items())
    return [f"Episodes: {result.episodes:,}. Rows in alarm: {tags}."]
