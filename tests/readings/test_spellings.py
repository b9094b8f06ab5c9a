"""One table, written in the many ways that historians, spreadsheets and people write it."""

import bz2
import gzip
import io
import json
import lzma
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from diagnosis import InputError, load_plant, read_data
from diagnosis.readings import list_tags

EXPORTS = Path(__file__).parents[1] / "exports"
TIMES = pd.date_range("2026-03-14 13:00", periods=3, freq="min", unit="us", name="time")
TABLE = pd.DataFrame({"FI-1": [1.5, 2.25, 3.5], "TI-2": [1200.5, 20.0, -30.5]}, TIMES)


def wide(header="time,FI-1,TI-2", row="{time},{flow},{temp}", end=""):
    lines = [
        row.format(
            n=n,
            time=time,
            epoch=int(time.timestamp()),
            serial=time.timestamp() / 86_400 + 25_569,
            flow=flow,
            temp=temp,
            flow_comma=str(flow).replace(".", ","),
            temp_comma=str(temp).replace(".", ","),
            tonnes=flow * 3.6,
            fahrenheit=temp * 1.8 + 32,
        )
        for n, (time, flow, temp) in enumerate(TABLE.itertuples())
    ]
    return "\n".join([header, *lines, end])


def long(header, row):
    units = {"FI-1": ("t/h", 3.6, 0), "TI-2": ("K", 1, 273.15)}
    lines = [
        row.format(
            time=time,
            tag=tag,
            value=value,
            unit=units[tag][0],
            converted=value * units[tag][1] + units[tag][2],
        )
        for (time, tag), value in TABLE.stack().items()
    ]
    return "\n".join([*filter(None, [header]), *lines, ""])


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets:
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def assert_is_table(frame):
    pd.testing.assert_frame_equal(frame, TABLE, check_freq=False)
    assert frame.attrs["said"] == []


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
@pytest.mark.parametrize("path", sorted(set(EXPORTS.iterdir()) - {EXPORTS / "plant.yaml"}))
def test_each_export_is_the_clean_table(path):
    expected = pd.read_csv(EXPORTS / "clean.csv", index_col=0, parse_dates=True)
    pd.testing.assert_frame_equal(read_data(path, load_plant(EXPORTS / "plant.yaml")), expected)
    assert list(list_tags(path)) == list(expected)


@pytest.mark.parametrize(
    ("folder", "name"),
    [
        ("cfb_boiler", "history.csv"),
        ("coal_unit", "history.csv"),
        ("tennessee_eastman", "fault_01.csv.gz"),
    ],
)
def test_public_data_reads_as_pandas_reads_it(public_data, folder, name):
    path, plant = public_data / folder / name, load_plant(public_data / folder / "plant.yaml")
    expected = pd.read_csv(path, index_col=0, parse_dates=True)[list(plant.tags)].astype(float)
    pd.testing.assert_frame_equal(read_data(path, plant), expected.sort_index(), check_names=False)


@pytest.mark.parametrize(
    "spelling",
    [
        *("%d-%b-%y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%Y/%m/%d %H:%M"),
        *("%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%dT%H%M%SZ", "%Y-%m-%dT%H:%M:%S.%f+01:00"),
        *('"%A, %B %d, %Y %I:%M %p"', "%a %b %d %H:%M:%S CET %Y", "%d%b%Y:%H:%M:%S"),
        *("%Y-%m-%d-%H.%M.%S.%f", "%d-%b-%y %I.%M.%S.%f %p", "%Y-%m-%d_%H-%M-%S"),
        *("%H:%M %d/%m/%Y", "%d.%m.%Y %H.%M", "%d/%m/%Y %H%M", "#%Y-%m-%d %H:%M:%S#"),
        *("%Y年%m月%d日 %H时%M分%S秒", "%Y-%m-%d 下午 %I:%M:%S", "%d März %Y %H:%M"),
        *("%d de marzo de %Y %H:%M", "%d/%m/%Y %I:%M:%S p. m.", "%dth %B %Y %H:%M"),
    ],
)
def test_dates(read, spelling):
    assert_is_table(read(wide(row=f"{{time:{spelling}}},{{flow}},{{temp}}")))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", "{epoch}"),
        ("time", "{epoch}000"),
        ("time", "{epoch}000000000"),
        ("time", "/Date({epoch}000)/"),
        ("Date/Time", "{serial:.5f}"),
        (",time", "{n},{time}"),
        ("时间", "{time}"),
        ("Start,End", "{time},2026-03-15 00:0{n}"),
        ("Date,Time", "{time:%d/%m/%Y,%H:%M}"),
        ("Time,Date", "{time:%I:%M %p,%m/%d/%Y}"),
        ("Date,Time", "{time:%Y%m%d,%H%M%S}"),
        ("Date,Time", "{time:%Y-%m-%d,%H%M}"),
        ("Datum,Tid", "{time:%d.%m.%Y,%H.%M.%S}"),
        ("Pvm,Aika", "{time:%d.%m.%Y,%H.%M}"),
        ("Date,Time,AM/PM", "{time:%m/%d/%Y,%I:%M,%p}"),
        ("Year,Month,Day,Hour,Min", "{time:%Y,%m,%d,%H,%M}"),
        ("Year,Month,Day,Time", "{time:%Y,%m,%d,%H:%M}"),
    ],
)
def test_time_columns(read, header, cells):
    assert_is_table(read(wide(f"{header},FI-1,TI-2", cells + ",{flow},{temp}")))


@pytest.mark.parametrize(
    "header",
    [
        "time,fi-1, TI 2 ",
        "time,FI-1.PV,TI-2 Value Y",
        r"time,\\PI01\FI-1,ns=2;s=TI-2",
        "t_stamp,[default]FI-1,[north]Boiler/Heater/TI-2",
        "time,Feed (FI-1),Average of TI-2",
        "Report\nFrom,2026-03-14 13:00\n\n\ntime,FI-1,TI-2\n,,",
        "Tags:,TI-2,FI-1\n\ntime,FI-1,TI-2",
        "Pen,Tag,Unit\n1,FI-1,kg/s\n2,TI-2,C\n\ntime,FI-1,TI-2",
        "Tag,FI-1,TI-2\nDescription,Feed,Out\nUnits,kg/s,C\nMin,0,0\nMax,9,9\nTime,Value,Value",
        "sep=,\ntime,FI-1,TI-2\n----,----,----",
    ],
)
def test_headers(read, header):
    assert_is_table(read(wide(header)))


@pytest.mark.parametrize(
    "header",
    [
        "time,FI-1 [t/h],TI-2 (deg F)",
        "time,FI-1 t/h,TI-2_degF",
        "time,FI-1 {t/h},TI-2[Â°F]",
        'time,"FI-1\n(t/h)","TI-2\n(°F)"',
        "time,Feed (FI-1) [t/h],TI-2 [°F] (Average)",
        "time,FI-1,TI-2\nyyyy-mm-dd,t/h,°F",
        "time,FI-1,TI-2\n,Feed,Outlet\n\n,[t/h],[°F]",
        ",t/h,°F\n,Feed,Outlet\ntime,FI-1,TI-2",
        "time,FI-1,TI-2\n,Feed flow (t/h),Outlet (°F)",
        ",Feed flow (t/h),Outlet (°F)\ntime,FI-1,TI-2",
    ],
)
def test_units_are_converted(read, header):
    assert_is_table(read(wide(header, "{time},{tonnes},{fahrenheit}")))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time;FI-1;TI-2", "{time};{flow_comma};{temp_comma};"),
        ("time\tFI-1\tTI-2", "{time}\t{flow_comma}\t{temp_comma}"),
        ("time,FI-1,TI-2", '{time},"{flow_comma}","{temp_comma}"'),
        ("time,FI-1,TI-2", '{time}, {flow:e},"{temp:,.2f}"'),
        ("time,FI-1,TI-2", "{time},{tonnes} t/h,{temp} °C"),
        ("| time | FI-1 | TI-2 |\n|---|---|---|", "| {time} | {flow} | {temp} |"),
        ("time FI-1 TI-2", "{time} {flow} {temp}"),
        ("Date       Time       FI-1     TI-2", "{time}   {flow:6}  {temp:8}"),
        ("Time stamp            FI-1 [kg/s]    TI-2 [C]", "{time}   {flow:6}  {temp:8}"),
        ('"time,FI-1,TI-2"', '"{time},{flow},{temp}"'),
        ("time,FI-1,TI-2;;", "{time},{flow},{temp};;"),
        (",time,,FI-1,Note,TI-2", ',{time},,{flow},"a, b\nc",{temp}'),
        ("time,FI-1,Quality,TI-2,TI-2.Status", "{time},{flow},Good,{temp},0"),
        ("time,FI-1.SP,FI-1.PV,TI-2.OP,TI-2.PV", "{time},0,{flow},0,{temp}"),
        (",FI-1,,TI-2", "{time},{flow},{time},{temp}"),
        ("FI-1,,TI-2,\nTime,Value,Time,Value", "{time},{flow},{time},{temp}"),
        (",FI-1,,TI-2,\nTime,Value,Quality,Value,Quality", "{time},{flow},Good,{temp},Good"),
        (",FI-1,,,TI-2,,\nTime,Min,Avg,Max,Min,Avg,Max", "{time},0,{flow},9,0,{temp},9"),
    ],
)
def test_wide_layouts(read, header, row):
    assert_is_table(read(wide(header, row)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{tag},{time},{value}"),
        ("a,b,c", "{time},{tag},{value}"),
        ("Messstelle;Zeit;Wert;Einheit", "{tag};{time};{converted};{unit}"),
        (";Date,Time,Millitm,Tagname,Value,Status", "{time:%m/%d/%Y,%H:%M:%S},0,{tag},{value},"),
        ("DateTime,TagName,Value,Quality,OPCQuality", "{time},{tag},{value},0,192"),
        ("Exported,Tag,Time,Value", "2026-05-01 10:00,{tag},{time},{value}"),
        *(
            ("tag,time,value,quality", "{tag},{time},{value}," + good)
            for good in ("Good NonSpecific", "0xC0", "1.92e2", "100%", "192 (Good)")
        ),
        ("tag,time,value,quality", "{tag},{time},{value},OPC_QUALITY_GOOD"),
    ],
)
def test_long_layouts(read, header, row):
    assert_is_table(read(long(header, row)))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding, line_end):
    text = wide("time,FI-1 [t/h],TI-2 [°F]", "{time},{tonnes},{fahrenheit}")
    assert_is_table(read(text.replace("\n", line_end).encode(encoding)))


@pytest.mark.parametrize(
    "text",
    [
        *(
            TABLE.to_json(orient=o, date_format="iso")
            for o in ("split", "index", "columns", "table")
        ),
        TABLE.reset_index().to_json(orient="records", lines=True, date_format="iso"),
        "// exported\n" + TABLE.reset_index().to_json(orient="records", date_format="iso"),
        json.dumps({tag: [[str(t), v] for t, v in TABLE[tag].items()] for tag in TABLE}),
        json.dumps([{"time": str(t), "values": dict(row)} for t, row in TABLE.iterrows()]),
        json.dumps(
            [
                {"target": tag, "datapoints": [[v, t.timestamp()] for t, v in TABLE[tag].items()]}
                for tag in TABLE
            ]
        ),
        json.dumps({name: list(map(str, cells)) for name, cells in TABLE.reset_index().items()}),
        json.dumps([["time", *TABLE], *([str(t), *row] for t, row in TABLE.iterrows())]),
        json.dumps({tag: {"items": [[str(t), v] for t, v in TABLE[tag].items()]} for tag in TABLE}),
        json.dumps(
            {
                "columns": [{"name": name} for name in ("time", *TABLE)],
                "rows": [[str(t), *row] for t, row in TABLE.iterrows()],
            }
        ),
        json.dumps({"data": TABLE.reset_index().astype(str).to_dict("split", index=False)}),
        json.dumps(
            [
                {"time": str(t), **{tag: {"value": value} for tag, value in row.items()}}
                for t, row in TABLE.iterrows()
            ]
        ),
    ],
    ids=range(15),
)
def test_json(read, text):
    assert_is_table(read(text))


def test_an_envelope_names_the_tag_of_readings_that_lie_two_levels_down(read):
    series = [
        {"tag": tag, "result": {"items": [[str(t), v] for t, v in TABLE[tag].items()]}}
        for tag in TABLE
    ]
    assert_is_table(read(json.dumps(series)))


def test_json_on_one_line_is_not_held_to_the_limit_on_lines(read, monkeypatch):
    monkeypatch.setattr("diagnosis.readings.formats.decoding.LONGEST_LINE", 10)
    assert_is_table(read(TABLE.to_json(date_format="iso")))


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_packed_files(read, module):
    assert_is_table(read(module.compress(wide().encode())))


def test_a_zip_with_a_file_for_each_tag(read):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("FI-1.csv", wide("Time,Value", "{time},{flow}"))
        archive.writestr("TI-2.csv", wide("Time;Value", "{time};{temp_comma}"))
    assert_is_table(read(stream.getvalue()))


def test_parquet(read):
    assert_is_table(read(TABLE.to_parquet()))
    assert_is_table(read(TABLE.reset_index().astype({"TI-2": np.float32}).to_parquet()))
    assert_is_table(read(TABLE.astype(str).astype({"TI-2": "category"}).to_parquet()))
    assert_is_table(read(TABLE.map(Decimal).to_parquet()))


def test_parquet_whose_unnamed_index_holds_epochs(read):
    epochs = np.array([int(time.timestamp()) for time in TIMES])
    assert_is_table(read(TABLE.set_axis(epochs).to_parquet(index=True)))


@pytest.mark.parametrize("head", ["", "位号,数值\n", "Report,2026-01-01\nA,B\n"])
def test_a_list_of_tags_and_values_is_one_row(read, head):
    assert read(f"{head}FI-1,3\nTI-2,400\n").to_numpy().tolist() == [[3, 400]]


def test_a_row_for_each_tag(read):
    assert_is_table(read(TABLE.T.to_csv()))


def test_a_workbook_with_a_title_and_a_sheet_for_each_day(read):
    header = [["Boiler 5"], [], [None, "Date", "Time", "FI-1", "TI-2"]]
    rows = [[None, t.date(), t.time(), flow, temp] for t, flow, temp in TABLE.itertuples()]
    book = workbook(("Notes", [["None"]]), ("a", header + rows[:2]), ("b", header + rows[1:]))
    assert_is_table(read(book))
    assert len(read(book, sheet="B")) == 2


def test_a_hidden_sheet_is_read_only_by_its_name(read):
    rows = [["time", *TABLE], *map(list, TABLE.itertuples())]
    book = openpyxl.load_workbook(io.BytesIO(workbook(("Now", rows[:3]), ("Old", rows))))
    book["Old"].sheet_state = "hidden"
    book.save(stream := io.BytesIO())
    assert [len(read(stream.getvalue(), sheet=name)) for name in (None, "Old")] == [2, 3]
    with pytest.raises(InputError, match=r"no sheet Ol\. Did you mean Old"):
        read(stream.getvalue(), sheet="Ol")


def test_a_workbooks_errors_are_counted(read):
    frame = read(
        workbook(("a", [["time", "FI-1", "TI-2"], [TIMES[0], "#N/A", 2], [TIMES[1], 1, 2]]))
    )
    assert frame["FI-1"].isna().tolist() == [True, False]
    assert frame.attrs["said"] == ['data.csv:2: 1 bad reading is taken as missing: "#N/A" (1).']


def test_a_folder_and_a_pattern(plants, tmp_path):
    TABLE[1:].to_csv(tmp_path / "b.csv")
    TABLE[:2].to_csv(tmp_path / "a.csv")
    for other in ("~$a.xlsx", "plant.schema.json", "notes.pdf"):
        (tmp_path / other).write_text("FI-1\n9\n")
    for path in (tmp_path, tmp_path / "*.csv", tmp_path / "?.csv"):
        with warnings.catch_warnings(action="error"):
            pd.testing.assert_frame_equal(read_data(path, plants["plain"]), TABLE, check_freq=False)


def test_a_footer_is_passed_over(read):
    assert_is_table(read(wide(end="\n(3 rows affected)\n")))
