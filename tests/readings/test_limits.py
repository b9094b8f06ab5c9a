"""A small file must not take all memory, however it is made. The limits are lowered to suit."""

import gzip
import io
import json
import zipfile

import openpyxl
import pytest

from diagnosis import InputError

TABLE = b"time,FI-1,TI-2\n" + b"2026-03-14,1,2\n" * 1000
FORMATS = "diagnosis.readings.formats"


def test_a_file_that_unpacks_to_far_more_than_a_table_would(read, monkeypatch):
    monkeypatch.setattr(f"{FORMATS}.opening._SMALL_BYTES", 0)
    assert len(read(gzip.compress(TABLE))) == 1
    with pytest.raises(InputError, match="unpacks to over 500 times its size"):
        read(gzip.compress(TABLE + b"\n" * 1_000_000))


def test_a_file_that_is_packed_twice(read):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("inner.gz", gzip.compress(TABLE))
    with pytest.raises(InputError, match=r"inner\.gz: is packed twice"):
        read(stream.getvalue())


def test_a_workbook_that_unpacks_to_too_much(read, monkeypatch):
    monkeypatch.setattr(f"{FORMATS}.workbooks.MOST_UNPACKED_BYTES", 1000)
    openpyxl.Workbook().save(stream := io.BytesIO())
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(stream.getvalue())


def test_a_large_file_in_a_format_that_cannot_be_streamed(read, monkeypatch):
    monkeypatch.setattr(f"{FORMATS}.opening.MOST_WHOLE_BYTES", 1000)
    with pytest.raises(InputError, match="Save it as CSV or Parquet"):
        read(json.dumps([{"FI-1": 1}] * 1000))


def test_a_line_that_does_not_end(read, monkeypatch):
    monkeypatch.setattr(f"{FORMATS}.decoding.LONGEST_LINE", 100)
    with pytest.raises(InputError, match=r"data.csv:1002: has a line longer than the limit"):
        read(TABLE + b"9" * 200)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps([{f"k{n}": 1} for n in range(1000)]), "few keys in common"),
        ('{"a":' * 30 + "1" + "}" * 30, "deeper than the limit of 20"),
    ],
    ids=["sparse", "deep"],
)
def test_json_that_would_make_a_vast_table(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_more_columns_than_any_plant_has_tags(read, monkeypatch):
    monkeypatch.setattr(f"{FORMATS}.delimited.MOST_COLUMNS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 columns"):
        read("," * 1000 + "FI-1\n")
