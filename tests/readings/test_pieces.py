"""Text is read in pieces, and may be cut anywhere."""

import pytest

from diagnosis.readings.formats.decoding import LineDecoder
from diagnosis.readings.formats.delimited import delimited_sheet


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_bytes_that_come_one_by_one_give_the_same_lines(encoding):
    raw, decoder = "time,°C\r\n1,2\r\n3,4\r\n".encode(encoding), LineDecoder("data.csv", None)
    lines = [decoder.feed(bytes([byte])) for byte in raw] + [decoder.feed(b"", final=True)]
    assert "".join(lines) == "time,°C\n1,2\n3,4\n"


def test_a_cut_within_a_quoted_remark_loses_no_row():
    pieces = ['n,remark,value\n1,,10\n2,"first line\n', 'second line",20\n3,,30\n']
    sheet = delimited_sheet("data.csv", "data", lambda: iter(pieces))
    values = [cell for block in sheet.blocks(1, [2], 3) for cell in block.columns[2].to_pylist()]
    assert list(map(float, values)) == [10, 20, 30]
