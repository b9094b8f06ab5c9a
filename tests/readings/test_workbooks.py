"""One table in each kind of workbook. Its damper's position is formatted as a percentage."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from diagnosis import DataWarning, read_data

WORKBOOKS = Path(__file__).parent / "workbooks"
SHOWN = np.array([45, 45.123, 100, 7])


@pytest.fixture
def read_damper(plant_from):
    def read(path, unit="%", **options):
        plant = plant_from(f"sensors: {{FI-1: {{unit: kg/s}}, ZI-2: {{unit: '{unit}'}}}}")
        with pytest.warns(DataWarning) as said:
            data = read_data(path, plant, **options)
        return data, " ".join(str(warning.message) for warning in said)

    return read


@pytest.mark.parametrize("decimal", [None, "comma"])
@pytest.mark.parametrize("kind", ["xlsx", "ods", "xls", "xlsb"])
def test_times_numbers_and_states(read_damper, kind, decimal):
    data, said = read_damper(WORKBOOKS / f"damper.{kind}", decimal=decimal)
    assert list(data.index) == list(pd.date_range("2026-03-14 08:00", periods=4, freq="10min"))
    np.testing.assert_array_equal(data["FI-1"], [1.234, 2.5, np.nan, 1250])
    assert "Bad" in said


@pytest.mark.parametrize(("unit", "expected"), [("%", SHOWN), ("fraction", SHOWN / 100)])
@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_percentage_is_read_as_it_is_shown(read_damper, kind, unit, expected):
    data, said = read_damper(WORKBOOKS / f"damper.{kind}", unit)
    np.testing.assert_allclose(data["ZI-2"], expected)
    assert "ZI-2" not in said


@pytest.mark.parametrize("kind", ["xls", "xlsb"])
def test_where_the_format_is_not_seen_there_is_a_warning(read_damper, kind):
    assert "ZI-2 is in %, but mostly under 1" in read_damper(WORKBOOKS / f"damper.{kind}")[1]
    assert "ZI-2" not in read_damper(WORKBOOKS / f"damper.{kind}", "fraction")[1]


@pytest.mark.parametrize("number_format", ['0"%"', r"0\%", "0.0_%"])
def test_a_sign_that_is_only_written_beside_the_number(read_damper, tmp_path, number_format):
    book = openpyxl.load_workbook(WORKBOOKS / "damper.xlsx")
    book.active["C2"], book.active["C2"].number_format = 30, number_format
    book.save(path := tmp_path / "damper.xlsx")
    assert list(read_damper(path)[0]["ZI-2"][:3]) == pytest.approx([30, 45.123, 100])
