"""Formats whose columns have types: Parquet and DataFrames."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from diagnosis.plant.binary import failing_as
from diagnosis.plant.text import tidy
from diagnosis.readings.formats.cells import (
    column_of,
    text_of,
)
from diagnosis.readings.formats.sheet import BLOCK_CELLS, Block, Sheet

_TYPED_HEAD_ROWS = 30


def parquet_sheet(
    opened: Callable[[], AbstractContextManager[IO[bytes]]], source: str, name: str
) -> Sheet:
    import pyarrow.parquet as pq

    with opened() as stream, failing_as(source, "Parquet"):
        file = pq.ParquetFile(stream, pre_buffer=False)
        names = file.schema_arrow.names
        first = next(file.iter_batches(_TYPED_HEAD_ROWS), None)
        head = _head(
            ["" if name.startswith("__index_level_") else name for name in names],
            [_plain(column).to_pylist() for column in first.columns] if first else [],
        )

    def blocks(first: int, columns: Sequence[int], width: int) -> Iterator[Block]:
        wanted, row = [names[i] for i in columns], 2
        with opened() as stream, failing_as(source, "Parquet"):
            size = max(1, BLOCK_CELLS // len(columns))
            for batch in pq.ParquetFile(stream, pre_buffer=False).iter_batches(
                size, columns=wanted
            ):
                skip = max(0, first + 1 - row)
                cells = {i: _plain(batch.column(names[i]))[skip:] for i in columns}
                yield Block(cells, np.arange(skip, len(batch)) + row)
                row += len(batch)

    return Sheet(source, name, head, blocks, has_lines=False)


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """Row n of the frame is line n + 2, as it would be in a file."""

    def blocks(first: int, columns: Sequence[int], width: int) -> Iterator[Block]:
        rows = frame.iloc[max(first - 1, 0) :]
        cells = {i: _column_of_series(rows.iloc[:, i]) for i in columns}
        yield Block(cells, np.arange(len(frame) - len(rows), len(frame)) + 2)

    names = [" ".join(map(str, n)) if isinstance(n, tuple) else text_of(n) for n in frame.columns]
    first_rows = frame.iloc[:_TYPED_HEAD_ROWS].to_numpy(dtype=object)
    return Sheet(None, "", _head(names, first_rows.T.tolist()), blocks, has_lines=False)


def _head(names: list[str], columns: list[list[Any]]) -> list[list[str]]:
    return [[tidy(text_of(cell)) for cell in row] for row in (names, *zip(*columns, strict=True))]


def _column_of_series(series: pd.Series) -> pa.Array:
    if series.dtype.kind in "fiubM":
        column = pa.array(series)
        return _plain(column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column)
    return column_of(series.tolist())


def _plain(column: pa.Array) -> pa.Array:
    """Numbers, times or text: the kinds of column that the rest of the reader knows."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.dictionary_decode())
    if pa.types.is_boolean(kind) or pa.types.is_decimal(kind) or pa.types.is_floating(kind):
        return column.cast(pa.float64(), safe=False)
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("us", kind.tz), safe=False)
    if pa.types.is_large_string(kind) or pa.types.is_string(kind):
        return column.cast(pa.string())
    return column if pa.types.is_integer(kind) else column_of(column.to_pylist())
