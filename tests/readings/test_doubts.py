"""What a file leaves open, or gets wrong, is said and never guessed."""

import gzip
import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from diagnosis import DataWarning, InputError, read_data

HEADER = "time,FI-1,TI-2\n"


def test_a_date_that_reads_two_ways_names_the_option(read):
    text = HEADER + "03/04/2026 08:00,1,2\n"
    with pytest.raises(InputError, match=r"data.csv:2: .*3 April.*4 March.*--date-order"):
        read(text)
    assert read(text, date_order="dmy").index[0].month == 4
    assert read(text, date_order="mdy").index[0].month == 3


def test_one_date_in_any_file_settles_the_order(read):
    frame = read(HEADER + "03/04/2026 08:00,1,2\n", HEADER + "03/14/2026 08:00,1,2\n")
    assert frame.index.day.tolist() == [4, 14]


def test_a_comma_that_reads_two_ways_names_the_option(read):
    text = HEADER + '2026-03-14,"1,234",2\n'
    with pytest.raises(InputError, match=r"data.csv:2: .*1,234.*--decimal"):
        read(text)
    assert read(text, decimal="comma")["FI-1"].tolist() == [1.234]
    assert read(text, decimal="point")["FI-1"].tolist() == [1234]


@pytest.mark.parametrize("separator", ";\t")
def test_a_point_that_reads_two_ways_is_remarked_on(read, separator):
    frame = read("time;FI-1;TI-2\n14.03.2026;1.234;2\n".replace(";", separator))
    assert frame["FI-1"].tolist() == [1.234]
    assert "--decimal" in frame.attrs["said"][0]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.234;2,5", [1234, 2.5]),
        ("1,234;2.5", [1234, 2.5]),
        ("1,234;2,5", [1.234, 2.5]),
        ("1 234,5;1.234.567", [1234.5, 1234567]),
        ("1'234.5;(2.5)", [1234.5, -2.5]),
        ("−1,5;2,5-", [-1.5, -2.5]),
    ],
)
def test_other_cells_settle_the_decimal_mark(read, cells, expected):
    assert read(f"time;FI-1;TI-2\n2026-03-14;{cells}\n").iloc[0].tolist() == expected


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        (
            ["2026-03-14,23:00", ",00:00", ",01:00", "2026-03-16,00:00", ",02:00"],
            [23, 24, 25, 48, 50],
        ),
        (["2026-03-14,08:00-09:00", "2026-03-14,09:00-10:00"], [8, 9]),
        (["2026-03-14,08:00-05:00", "2026-03-14,09:00-05:00"], [14, 15]),
        (["2026-03-14,08:00-09:00"], [8]),
        (["2026-03-14,08:00-05:00"], [14]),
        (["46095,0.25", "46095,0.50", "46095,1"], [6, 12, 24]),
        (["14.03.2026,0.00", "14.03.2026,0.30"], [0, 0.5]),
        (["2026-03-14,0", "2026-03-14,30", "2026-03-14,100"], [0, 0.5, 1]),
        (["2026-03-14,1", "2026-03-14,24"], [1, 24]),
    ],
)
def test_times_of_day_that_look_like_something_else(read, cells, hours):
    frame = read("Date,Time,FI-1,TI-2\n" + "".join(f"{c},1,2\n" for c in cells), plant="zoned")
    midnight = pd.Timestamp("2026-03-14", tz="Europe/Stockholm")
    assert ((frame.index - midnight) / pd.Timedelta("1h")).tolist() == hours


def test_times_of_day_without_their_zeros_are_right_or_refused(read):
    def text(step):
        times = pd.date_range("2026-03-14", periods=400, freq=step)
        rows = (f"2026-03-14,{int(f'{time:%H%M%S}')},1,2\n" for time in times)
        return "Date,Time,FI-1,TI-2\n" + "".join(rows)

    assert read(text("1min")).index[1] == pd.Timestamp("2026-03-14 00:01")
    with pytest.raises(InputError, match="10000 has more digits"):
        read(text("10s"))


def test_dates_that_a_spreadsheet_may_have_swapped_are_remarked_on(read):
    book = openpyxl.Workbook()
    for row in (["time", "FI-1", "TI-2"], [date(2026, 12, 3), 1, 2], ["13/03/2026", 1, 2]):
        book.active.append(row)
    book.save(stream := io.BytesIO())
    assert "swapped day and month" in read(stream.getvalue()).attrs["said"][0]


def test_states_and_sentinels_are_counted_in_one_warning(read):
    cells = ["1", "Bad", "I/O Timeout", "Shutdown", "#N/A", "1e20", "-3.4E38", "inf", "Off", "9e19"]
    frame = read(HEADER + "".join(f"2026-03-14 08:0{n},{c},2\n" for n, c in enumerate(cells)))
    assert frame["FI-1"].dropna().tolist() == [1, 9e19]
    (said,) = frame.attrs["said"]
    assert "8 bad readings" in said


def test_a_likely_code_is_remarked_on_until_it_is_named(read):
    text = HEADER + "2026-03-14 08:00,-9999,2\n2026-03-14 08:01,1,2\n"
    assert "--missing -9999" in read(text).attrs["said"][0]
    assert read(text, missing=[-9999])["FI-1"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("Quality", "192", "0"),
        ("Quality", "216", "64"),
        ("Quality", "Good", "Uncertain"),
        ("StatusCode", "0", "2147483648"),
        ("Questionable", "False", "True"),
        ("Validity", "1", "0"),
        ("Flag", "0", "1"),
    ],
)
def test_quality_columns(read, column, good, bad):
    rows = (f"FI-1,2026-03-14 08:0{n},1,{code}\n" for n, code in enumerate([good, bad, good]))
    frame = read(f"Tag,Time,Value,{column}\n" + "".join(rows))
    assert frame["FI-1"].isna().tolist() == [False, True, False]


def test_an_unknown_quality_names_the_option(read):
    rows = (f"FI-1,2026-03-14 08:0{n},1,Hyvä\n" for n in range(5))
    text = "Tag,Time,Value,Quality\n" + "".join(rows)
    with pytest.raises(InputError, match=r"Hyvä.*--good-quality"):
        read(text)
    assert read(text, good_quality=["hyvä"])["FI-1"].tolist() == [1] * 5


def test_blower_words(read):
    words = ["ON", "off", "TRUE", "false", "1", "0", "Bad"]
    rows = (f"2026-03-14 08:0{n},1,2,{word}\n" for n, word in enumerate(words))
    frame = read("time,FI-1,TI-2,SB-3\n" + "".join(rows), plant="blown")
    np.testing.assert_array_equal(frame["SB-3"], [1, 0, 1, 0, 1, 0, np.nan])


@pytest.mark.parametrize("near", ["TI_2", "Boiler 5/Outlet/TI-2 (raw)"])
def test_a_lacking_tag_is_named_with_the_nearest_column(read, near):
    frame = read(f"time,FI-1,{near}\n2026-03-14,1,2\n")
    assert frame["TI-2"].isna().all()
    assert f"no column TI-2, so it is missing. Did you mean {near[:20]}" in frame.attrs["said"][0]


def test_a_blank_between_spaces_does_not_shift_its_neighbour(read):
    frame = read("time FI-1 TI-2\n2026-03-14 1 2\n2026-03-15   2\n2026-03-16 1 2\n")
    assert frame["FI-1"].dropna().tolist() == [1, 1]


def test_a_number_that_was_cut_off_is_not_used(read):
    frame = read(HEADER + "2026-03-14,123,2\n2026-03-15,12")
    assert frame["FI-1"].dropna().tolist() == [123]


def test_without_times_a_row_of_states_is_a_row_and_a_total_is_not(read):
    frame = read("n,FI-1,TI-2\na,1,2\n,,\nb,Shutdown,Shutdown\nc,3,4\nTotal,4,6\n")
    np.testing.assert_array_equal(frame["FI-1"], [1, np.nan, 3])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "data.csv: .*the file is empty"),
        (HEADER, "no usable rows"),
        (HEADER + "2026-03-14,1,5,2,5\n", "data.csv:2: has 5 cells"),
        (HEADER + '2026-03-14,"1,2\n2026-03-15,1,2\n', "data.csv:2: .*quote"),
        (HEADER + "14/03/2026,1,2\n03/15/2026,1,2\n", "data.csv:3: .*not in the order"),
        (HEADER + "2026-03-14,1,2\ntime,TI-2,FI-1\n2026-03-15,2,1\n", "3: a different header"),
        ("FI-1,\nTime,Value\n2026-03-14,1\nTI-2,\n2026-03-14,2\n", "4: a different header"),
        ("time,FI-1 [bar],TI-2\n2026-03-14,1,2\n", "data.csv:1: .*bar is a unit of pressure"),
        ("Date,Time,FI-1,TI-2\n2026-03-14,noon,1,2\n", 'noon" is not a time'),
        ("<html><table><tr><td>FI-1", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not a table"),
        (b"PK\3\4 and no more", "damaged"),
        (gzip.compress(HEADER.encode() * 50, mtime=0)[:-12], "cut short"),
        ('[{"FI-1": 1,}]', "data.csv:1: is not valid JSON"),
        ('{"FI-1": [1, 2], "TI-2": [3]}', "lists differ in length"),
        ("[" * 100_000, "nested deeper than the limit"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("date_order", "dym"),
        ("decimal", "dot"),
        ("timezone", "Europe/Stokholm"),
        ("encoding", "zip"),
        ("step", "1M"),
        ("start", "yesterday"),
    ],
)
def test_a_bad_option_is_named(read, option, value):
    with pytest.raises(InputError, match=value):
        read(HEADER + "2026-03-14,1,2\n", **{option: value})


def test_commands_take_the_options(cli, cases, tmp_path):
    data = tmp_path / "data.csv"
    tags = ";".join(f"FI-{n}" for n in range(1, 8))
    data.write_text(f"time;{tags}\n03/04/2026;2,001;2,001;4,002;1,001;5,003;3,001;8,004\n")
    command = (
        "reconcile",
        cases / "three_junctions" / "plant.yaml",
        data,
        "--json",
        "--keep-suspects",
    )
    assert cli(*command).code == 2
    result = cli(*command, "--date-order", "dmy", "--decimal", "comma").json
    assert result["sensors"]["FI-7"]["measured"] == 8.004


@pytest.mark.parametrize("spelling", ["%y/%m/%d", "%y.%m.%d", "%y-%m-%d", "%y-%b-%d"])
@pytest.mark.parametrize("first", ["2026-05-19", "2025-12-30", "2024-03-01", "2012-02-03"])
def test_short_years_stand_at_the_end_that_makes_the_days_follow(read, spelling, first):
    times = pd.date_range(first, periods=16, freq="6h")

    def text(spelling):
        return HEADER + "".join(f"{time:{spelling} %H:%M},1,2\n" for time in times)

    frame = read(text(spelling))
    assert list(frame.index) == list(times) and "--date-order" in frame.attrs["said"][0]
    frame = read(text("%d.%m.%y"))
    assert list(frame.index) == list(times) and frame.attrs["said"] == []


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["03-14 22:00", "03-14 23:00", "03-14 00:00", "03-14 01:00"], "not to change at midnight"),
        (["01-03 22:00", "01-03 23:00", "02-03 00:00", "02-03 01:00"], "may be swapped"),
    ],
)
def test_times_that_no_logger_writes_are_questioned(read, times, cause):
    for rows in (times, times[::-1]):
        (said,) = read(HEADER + "".join(f"2026-{time},1,2\n" for time in rows)).attrs["said"]
        assert said.startswith("data.csv:4: ") and cause in said


@pytest.mark.parametrize(
    "times",
    [
        ["03-14 20:00", "03-14 21:00", "03-14 22:00", "03-14 11:00", "03-14 12:00"],  # 24 hours
        ["03-14 10:00", "03-14 11:00", "03-14 00:00", "03-14 01:00", "03-14 02:00"],
        ["01-03 08:00", "01-03 09:00", "02-03 10:00", "02-03 11:00"],  # a stop of a month
    ],
)
def test_rows_out_of_order_and_a_long_stop_are_not_questioned(read, times):
    frame = read(HEADER + "".join(f"2026-{time},1,2\n" for time in times))
    assert len(frame) == len(times)
    assert frame.attrs["said"] == []


def test_steps_of_a_year_are_no_leaps(read):
    rows = (f"{year}-01-01,1,2\n" for year in (2022, 2023, 2024))
    assert read(HEADER + "".join(rows)).attrs["said"] == []


def test_a_year_of_one_tag_after_another_is_no_leap(read):
    days = pd.date_range("2025-01-01", "2025-12-31")
    rows = (f"{tag},{day},1\n" for tag in ("FI-1", "TI-2") for day in days)
    assert read("Tag,Time,Value\n" + "".join(rows)).attrs["said"] == []


def test_a_column_is_watched_to_the_last_row(read):
    times = pd.date_range("2026-03-14", periods=1000, freq="min")
    rows = (f"FI-1,{time},1,{'好' if n < 999 else '坏'}\n" for n, time in enumerate(times))
    assert (
        'column "质量" is not understood'
        in read("Tag,Time,Value,质量\n" + "".join(rows)).attrs["said"][0]
    )


def test_two_files_with_one_tag_from_two_places(read):
    files = (f"time,[a]L{n}/FI-1,TI-2\n2026-03-1{n},1,2\n" for n in (1, 2))
    assert '"[a]L2/FI-1" are all read as FI-1' in read(*files).attrs["said"][0]


def test_another_code_page_is_remarked_on(read):
    raw = "Время,FI-1,TI-2\n,кг/ч,\n2026-03-14,3600,2\n".encode("cp1251")
    assert "--encoding" in read(raw).attrs["said"][0]
    assert read(raw, encoding="cp1251")["FI-1"].tolist() == pytest.approx([1])


def test_a_long_table_is_known_by_its_shape_before_any_tag_comes(read):
    times = pd.date_range("2026-03-14", periods=200, freq="min")
    rows = (f"{tag},{time},1.5\n" for tag in ("пар", "вода", "FI-1", "TI-2") for time in times)
    frame = read("Точка,Время,Значение\n" + "".join(rows))
    assert frame.shape == (200, 2) and frame.attrs["said"] == []


def test_a_long_table_without_times_goes_by_each_tags_count(read):
    frame = read("Tag,Value\nFI-1,1\nFI-1,2\nTI-2,3\nTI-2,4\n")
    assert frame.to_numpy().tolist() == [[1, 3], [2, 4]]


def test_a_zone_that_is_not_known_far_down_is_named(read):
    times = pd.date_range("2026-03-14", periods=400, freq="min")
    rows = (f"{time},{'UTC' if n < 399 else 'Mars'},1,2\n" for n, time in enumerate(times))
    frame = read("time,z,FI-1,TI-2\n" + "".join(rows), plant="zoned")
    assert 'data.csv:401: "Mars" is no known zone' in frame.attrs["said"][0]


def test_bar_is_taken_as_gauge_where_the_plant_says_barg(plant_from, tmp_path):
    (path := tmp_path / "data.csv").write_text("time,PI-1 [bar]\n2026-03-14,40\n")
    with pytest.warns(DataWarning, match="taken as gauge.*write bara"):
        assert read_data(path, plant_from("sensors: {PI-1: {unit: barg}}")).iat[0, 0] == 40


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (["time,FI-1,TI-2,FI-1\n2026-03-14,1,2,3\n"], "Only column 2 is read"),
        (
            [HEADER + "2026-03-14,1,2\n", "FI-1,TI-2\n3,4\n"],
            "data1.csv: has no times, so it is left",
        ),
        (
            [HEADER + "2026-03-14 08:00+01:00,1,2\n2026-04-14 08:00+02:00,1,2\n"],
            "different offsets",
        ),
        ([HEADER + "2026-03-14,1,2\n2026-03-15,1e20 kg/s,2\n"], "1 bad reading"),
        ([HEADER + "2026-03-14,1,2\n2026-03-15,1\n"], "data.csv:3: this row has fewer cells"),
    ],
)
def test_what_is_left_out_or_moved_is_told(read, files, said):
    frame = read(*files)
    assert set(frame["FI-1"].dropna()) == {1} and said in frame.attrs["said"][0]
