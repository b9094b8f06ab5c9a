"""Files to one table of readings."""

import os
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa

from diagnosis.errors import InputError, Problem
from diagnosis.plant import Plant
from diagnosis.readings.alignment import aligned
from diagnosis.readings.formats import Sheet, sheets_of
from diagnosis.readings.formats.opening import files_named
from diagnosis.readings.options import Options
from diagnosis.readings.reader import Reader
from diagnosis.readings.rhythm import AS_SAMPLED
from diagnosis.readings.selection import Selection

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read_data(
    path: Paths,
    plant: Plant,
    *,
    start: str | date | None = None,
    end: str | date | None = None,
    step: str | timedelta | None = None,
    max_gap: str | timedelta | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Sequence[float] | None = None,
    good_quality: Sequence[str] | None = None,
) -> pd.DataFrame:
    """The readings in one or more files or folders, with a column for each of the plant's tags.

    Rows are sorted by time, or numbered if the files have no times. Bad readings are NaN.

    start, end: the first and the last time to keep.
    step: average the readings over steps of this length, such as ``"10min"``.
    max_gap: the longest gap between two samples of a tag that is filled in.
    date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, where the dates do not tell.
    decimal: ``"point"`` or ``"comma"``, where the numbers do not tell.
    timezone: that of the files' times, if it is not the plant's.
    encoding: that of text files, if it is not Unicode or cp1252.
    sheet: the only worksheet to read.
    missing: numbers that stand for a bad reading, such as -9999.
    good_quality: the entries of a quality column that mean good.

    What is left out is taken from `readings` in the plant file.
    """
    options = Options.of(
        plant,
        start=start,
        end=end,
        step=step,
        max_gap=max_gap,
        date_order=date_order,
        decimal=decimal,
        timezone=timezone,
        encoding=encoding,
        sheet=sheet,
        missing=missing,
        good_quality=good_quality,
    )
    reader = Reader(plant, options)
    readings = read_with(reader, path)
    reader.notes.warn()
    return readings


def read_with(reader: Reader, path: Paths) -> pd.DataFrame:
    """What there is to warn of is left in the reader's notes."""
    whole = reader.merged(sheets_in(path, reader.options))
    pa.default_memory_pool().release_unused()  # or Arrow keeps what parsing took
    selection = Selection.of(reader)
    # With a sample of every tag in every row, their rhythms would change nothing.
    as_it_is = reader.options.step is None and whole.is_complete
    plan = AS_SAMPLED if as_it_is else reader.plan([whole.traces])
    rows = selection.take(aligned(whole.traces, plan, reader.kinds, reader.clock))
    selection.check_any(reader)
    reader.note_rivals(whole)
    reader.note_alignment(plan, rows.filled_counts())
    return reader.frame(rows)


def sheets_in(paths: Paths, options: Options) -> list[Sheet]:
    named = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not named:
        raise InputError("No file of readings is named.")
    sheets: list[Sheet] = []
    problems: list[Problem] = []
    for path in dict.fromkeys(file for name in named for file in files_named(Path(name))):
        try:
            sheets += sheets_of(path, options)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return sheets
