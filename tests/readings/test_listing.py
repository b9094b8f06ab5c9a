"""The tags of a file, found with no plant to go by."""

import pytest

from diagnosis import read_data
from diagnosis.plant import parse_plant
from diagnosis.readings import list_tags

ROW = "\n2026-03-14 08:00,1,2\n"
LONG = "A-1,2026-03-14 08:00,1\nB-2,2026-03-14 08:00,2\n"
PLAIN, WORDS = {"A-1": None, "B-2": None}, {"Steam": None, "Air": None}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Site,Riverside\ntime,A-1,B-2" + ROW, PLAIN),
        ("Site,Riverside\n\n时间,流量,温度" + ROW, {"流量": None, "温度": None}),
        ("Time,A-1,,B-2,\n,SP,PV,SP,PV\n2026-03-14,5,1,5,2\n", PLAIN),
        ("Site,Riverside\n点名,时间,值\n" + LONG, PLAIN),
        ("time,Remark,A-1,B-2\n2026-03-14,,1,2\n", PLAIN),
        ("Plant:,Boiler 5\ntime,A-1,B-2" + ROW, PLAIN),
        ("Description,Feed,Out\nTag,A-1,B-2\nUnit,t/h,C" + ROW, {"A-1": "t/h", "B-2": "C"}),
        ("time,Steam flow (t/h),Fuel quality" + ROW, {"Steam flow": "t/h", "Fuel quality": None}),
        ("time,X(1),X(2)" + ROW, {"X(1)": None, "X(2)": None}),
        ("time,TI-1 (A),TI-1 (B)" + ROW, {"TI-1 (A)": None, "TI-1 (B)": None}),
        ("time,T,V" + ROW, {"T": None, "V": None}),
        ("time,A-1,A-1 Quality,B-2\n2026-03-14,1,Good,2\n", PLAIN),
        (",2026-03-14,2026-03-15\nA-1,1,1\nB-2,2,2\n", PLAIN),
        ("Stamp,Steam,Air\nUnit,t/h,kg/s" + ROW, {"Steam": "t/h", "Air": "kg/s"}),
        ("Time,Steam,Air\nDescription,Main line,Under the grate" + ROW, WORDS),
        ("Name,Steam,Air\nTime,Value,Value" + ROW, WORDS),
        ("Site,Riverside,North\nTag,Time,Value\n" + LONG, PLAIN),
        (LONG, PLAIN),
        ("a,b,c\n" + LONG, PLAIN),
    ],
)
def test_the_listed_tags_read_the_file(tmp_path, text, expected):
    (path := tmp_path / "data.csv").write_text(text)
    assert list_tags(path) == expected
    plant = parse_plant({"sensors": {tag: {"unit": unit} for tag, unit in expected.items()}})
    assert read_data(path, plant).iloc[0].tolist() == [1, 2]


def test_init_takes_the_encoding(cli, tmp_path):
    (tmp_path / "data.csv").write_text("Время,Расход,Напор" + ROW, "cp1251")
    cli("init", tmp_path, "--from-data", tmp_path / "data.csv", "--encoding", "cp1251")
    assert "  Расход: {}" in (tmp_path / "plant.yaml").read_text("utf-8").replace('"', "")
