from datetime import date

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import DataWarning, InputError, load_plant

MAIN = "streams: {a: {to: N}, b: {from: N}}\nsensors: sensors.csv\n"
SHEET = """\
tag,measures,unit,sigma,description,last_calibrated
FI-1,a.flow,t/h,1.5%,Feed at 20 °C,2025-03-24
010,b.flow,kg/s,0.125,,2025-03-04
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write files, given as name and content in turn, and load the first."""
    monkeypatch.chdir(tmp_path)

    def write_and_load(*files):
        for name, content in zip(files[::2], files[1::2], strict=True):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if type(content) is str else content)
        return load_plant(files[0])

    return write_and_load


def refusal(load, *files):
    with pytest.raises(InputError) as caught:
        load(*files)
    return str(caught.value).replace("\\", "/").splitlines()


def test_parts_join_in_order_and_a_shared_part_is_read_once(load):
    plant = load(
        *("p.yaml", "name: Whole\ninclude: [sub\\a.yaml, b.yaml]\nstreams: {s1: {to: N}}"),
        *("sub/a.yaml", "name: Part\ninclude: c.yaml\nequations: [s1.flow = 1]"),
        *("b.yaml", "include: sub/c.yaml\nequations: [s2.flow = 1]"),
        *("sub/c.yaml", "format: 1\nstreams: {s2: {from: N}}"),
    )
    assert (plant.name, list(plant.streams)) == ("Whole", ["s1", "s2"])
    assert [equation.left for equation in plant.equations] == ["s1.flow", "s2.flow"]
    assert [path.name for path in plant.files] == ["p.yaml", "a.yaml", "c.yaml", "b.yaml"]


def test_mistakes_name_the_file_that_holds_them(load):
    said = refusal(
        load,
        *("p.yaml", "include: [a.yaml, s.csv]\nstreams: {s1: }\nequations: [s1.flow = 1]"),
        *("a.yaml", "streams:\n  s1:\nequations:\n  - s11.flow = 1"),
        *("s.csv", "tag,measures,sigma\nA,s1.flow,1\nB,s1.flow,-1\nA,,"),
    )
    assert [line.split(": ")[0] for line in said] == ["a.yaml:2", "a.yaml:4", "s.csv:3", "s.csv:4"]
    assert "already at p.yaml:2" in said[0]


def test_a_missing_part_and_a_circle(load):
    said = refusal(
        load,
        *("p.yaml", "include:\n- part.yaml\n- prat.yaml\nequations: [x = 1]"),
        *("part.yaml", "\ninclude: p.yaml"),
    )
    assert said == [
        "p.yaml:3: there is no file prat.yaml. Did you mean part.yaml?",
        "part.yaml:2: p.yaml includes itself, through this line.",
    ]


def assert_is_the_sheet(plant):
    first, second = plant.sensors.values()
    assert (first.tag, first.relative_sigma, first.description) == ("FI-1", 0.015, "Feed at 20 °C")
    assert (second.tag, second.sigma, second.last_calibrated) == ("010", 0.125, date(2025, 3, 4))


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET,
        SHEET.replace(",", "\t").encode("utf-16"),
        SHEET.replace(",", ";").replace("1.5", "1,5").replace("0.1", "0,1").encode("cp1252"),
        "Instrument list\n\n" + SHEET.replace("\n", ",,\r\n") + "Total,,,1.6\n,,,\n",
        SHEET.replace("tag,", "Tag Name, ").replace("last_calibrated", "Last Calibrated"),
        SHEET.replace("2025-03-24", "24/03/2025").replace("2025-03-04", "04/03/2025"),
        SHEET.replace("2025-03-24", "3/24/2025").replace("2025-03-04", "3/4/2025"),
        SHEET.replace("2025-03-04", "45720").replace("Feed", "\x1b[32mFeed\0"),
    ],
    ids=range(8),
)
def test_sheets_as_spreadsheets_save_them(load, sheet):
    assert_is_the_sheet(load("p.yaml", MAIN, "sensors.csv", sheet))


def test_a_workbook_keeps_its_percentages_and_leading_zeros(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    sheet = book.create_sheet("List")
    sheet.append(SHEET.split()[0].split(","))
    sheet.append(["FI-1", "a.flow", "t/h", 0.015, "Feed at 20 °C", None, None, "a note"])
    sheet.append([10, "b.flow", "kg/s", 0.125, None, date(2025, 3, 4)])
    sheet["D2"].number_format, sheet["A3"].number_format = "0.0%", "000"
    book.save(tmp_path / "sensors.xlsx")
    assert_is_the_sheet(load("p.yaml", MAIN.replace("csv", "xlsx")))


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        (SHEET.replace("0.125", '"1,500"'), ":3: the sigma 1,500 may have a decimal mark or"),
        (SHEET.replace("2025-03-04", "04/03/2025"), "must be a date written year first"),
        (SHEET.replace("measures", "mesures"), ":1: has the unknown column mesures. Did you mean"),
        (SHEET.replace("description", "unit"), ":1: has two columns unit"),
        (SHEET.replace("Feed at", "Feed, at"), ":2: has more cells than the header"),
        (SHEET.replace("Feed", '"Feed'), ":2: is not valid CSV"),
        (SHEET.replace("FI-1", ""), ":2: this row has no tag"),
        ("name,unit\nA,m", ":1: has no header row"),
        (b"PK\3\4 broken", "cannot be read as a workbook"),
    ],
    ids=range(9),
)
def test_sheets_that_could_be_misread_are_refused(load, sheet, said):
    assert said in refusal(load, "p.yaml", MAIN, "sensors.csv", sheet)[0]


def test_a_sheets_own_columns_are_named_as_unread(load):
    with pytest.warns(DataWarning, match="not read: Vendor"):
        plant = load("p.yaml", MAIN, "sensors.csv", "tag,Vendor,range\nA,Acme,-5 to 20")
    assert plant.sensors["A"].range == (-5, 20)


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
@settings(max_examples=100)
@given(st.integers(0, len(SHEET)), st.integers(0, 9), st.text(',;"\n\r\0 .1%é', max_size=5))
def test_a_damaged_sheet_loads_or_is_refused_with_a_line(tmp_path_factory, at, cut, junk):
    folder = tmp_path_factory.getbasetemp()
    (folder / "p.yaml").write_text(MAIN)
    (folder / "sensors.csv").write_bytes((SHEET[:at] + junk + SHEET[at + cut :]).encode())
    try:
        assert len(load_plant(folder / "p.yaml").files) == 2
    except InputError as error:
        assert all(p.file.endswith("sensors.csv") and p.line for p in error.problems)


def test_parts_may_repeat_a_setting_but_not_differ_in_it(load):
    main = "timezone: UTC\ninclude: [a.yaml, empty.yaml]\nstreams:\n"
    parts = "a.yaml", "timezone: UTC\nstreams: {s: }", "empty.yaml", ""
    assert list(load("p.yaml", main, *parts).streams) == ["s"]
    assert "duplicate key timezone" in refusal(load, "p.yaml", main, "a.yaml", "timezone: CET")[0]


def test_the_number_of_files_is_limited(load, monkeypatch):
    monkeypatch.setattr("diagnosis.plant.includes.MOST_FILES", 2)
    files = "p.yaml", "include: a.yaml", "a.yaml", "include: b.yaml", "b.yaml", "streams: {s: }"
    assert "more than the limit of 2 files" in refusal(load, *files)[0]
