"""The planner's tables, in a shape that can be handed to a technician."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from diagnosis.results import Moment
from diagnosis.survey.window import Survey
from diagnosis.survey.work import WorkItem
from diagnosis.views.entry_words import remark
from diagnosis.views.export import write_table
from diagnosis.views.numbers import moment
from diagnosis.views.suspect_words import action, complaint, description

_WORK = (
    *("name", "description", "fault", "probability", "status", "owner", "work_order", "since"),
    *("ended", "alternatives", "action", "evidence", "comments", "blamed", "check_next"),
    *("kind", "size", "unit"),
)
_OBSERVATIONS = ("kind", "name", "description", "since", "ended", "text")
_WIDEST = 60  # characters of a worksheet's column, beyond which its text wraps


def work_table(survey: Survey) -> pd.DataFrame:
    return pd.DataFrame([_line(survey, item) for item in survey.work], columns=_WORK)


def observations_table(survey: Survey) -> pd.DataFrame:
    """What was seen and blames nobody."""
    assert survey.ranking is not None
    lines = [
        ("glitch", g.name, description(survey.plant, g.name), _time(g.since), _time(g.ended), "")
        for g in survey.ranking.glitches
    ]
    lines += [("unexplained", "", "", "", "", text) for text in survey.ranking.unexplained]
    return pd.DataFrame(lines, columns=_OBSERVATIONS)


TABLES: dict[str, Callable[[Survey], pd.DataFrame]] = {
    "work-list": work_table,
    "observations": observations_table,
}


def write_for_hand_over(table: pd.DataFrame, path: Path) -> None:
    """As `write_table`, and a workbook is laid out to be read and printed."""
    write_table(table, path)
    if path.suffix != ".xlsx":
        return
    from openpyxl import load_workbook
    from openpyxl.styles import Alignment, Font

    sheet = (book := load_workbook(path)).active
    for heading, *cells in sheet.columns:
        longest = max(len(str(cell.value or "")) for cell in (heading, *cells))
        sheet.column_dimensions[heading.column_letter].width = min(longest + 3, _WIDEST)
        heading.font = Font(bold=True)
        for cell in cells:
            cell.alignment = Alignment(wrap_text=True, vertical="top")
            cell.number_format = "0%" if heading.value == "probability" else cell.number_format
    sheet.auto_filter.ref = sheet.dimensions
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    book.save(path)


def _line(survey: Survey, item: WorkItem) -> dict[str, object]:
    line: dict[str, object] = {
        "name": item.name,
        "description": description(survey.plant, item.name),
        "fault": complaint(item),
        "probability": item.probability and round(item.probability, 2),
        "since": _time(item.since),
        "status": item.status,
        "owner": item.owner,
        "work_order": item.work_order,
        "evidence": item.remark,
        "comments": "\n".join(map(remark, item.entries)),
        "blamed": item.blamed,
        "check_next": survey.ranking is not None and item.name == survey.ranking.next_check,
    }
    if (suspect := item.suspect) is None:
        return line
    return line | {
        "ended": _time(suspect.ended),
        "alternatives": ", ".join(suspect.alternatives),
        "evidence": " ".join([*suspect.evidence, item.remark]).strip(),
        "action": action(suspect),
        "kind": suspect.kind,
        "size": suspect.size and float(f"{suspect.size:.3g}"),
        "unit": suspect.unit,
    }


def _time(time: Moment | None) -> str:
    return "" if time is None else moment(time)
