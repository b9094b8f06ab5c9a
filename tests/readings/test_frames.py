"""Every function takes a DataFrame from anywhere."""

import numpy as np
import pandas as pd
import pytest

from diagnosis import DataWarning, InputError
from diagnosis.readings import as_readings

TIMES = pd.date_range("2026-03-14", periods=3, freq="min", unit="us", name="time")
TABLE = pd.DataFrame({"FI-1": [1.0, np.nan, 3.0], "TI-2": [4.0, 5.0, 6.0]}, TIMES)


@pytest.mark.filterwarnings("ignore:1 bad reading")
@pytest.mark.parametrize(
    "frame",
    [
        TABLE[::-1],
        TABLE[["TI-2", "FI-1"]].assign(note="a"),
        TABLE.assign(other=1.0),
        TABLE.fillna(9.0).assign(**{"FI-1 Quality": [192, 0, 192]}),
        TABLE.reset_index(),
        TABLE.set_axis(TIMES.astype(str)),
        TABLE.to_period(),
        TABLE.astype("Int64"),
        TABLE.astype(object),
        TABLE.convert_dtypes(dtype_backend="pyarrow"),
        TABLE.rename(columns=str.lower),
        pd.concat([TABLE, TABLE]),
        TABLE.set_axis(pd.MultiIndex.from_tuples([("FI-1", "kg/s"), ("TI-2", "degC")]), axis=1),
    ],
)
def test_frames_of_any_make(plants, frame):
    before = frame.copy()
    pd.testing.assert_frame_equal(as_readings(frame, plants["plain"]), TABLE, check_freq=False)
    pd.testing.assert_frame_equal(frame, before)


def test_proper_readings_are_not_copied(plants):
    assert as_readings(TABLE, plants["plain"]) is TABLE


@pytest.mark.parametrize("sentinel", [-1e30, 1e30])
def test_sentinels_become_missing(plants, sentinel):
    with pytest.warns(DataWarning, match="1 bad reading"):
        readings = as_readings(TABLE.fillna(sentinel), plants["plain"])
    pd.testing.assert_frame_equal(readings, TABLE, check_freq=False)


def test_times_are_given_in_the_plants_zone(plants):
    assert as_readings(TABLE.tz_localize("UTC"), plants["zoned"]).index[0].hour == 1
    assert as_readings(TABLE, plants["zoned"]).index[0].hour == 0


def test_one_row_of_a_table_is_a_table(plants):
    assert as_readings(TABLE.iloc[0], plants["plain"]).equals(TABLE[:1])


def test_a_row_without_a_time_is_left_out_and_told(plants):
    with pytest.warns(DataWarning, match="has no time"):
        readings = as_readings(TABLE.set_axis(TIMES.insert(0, pd.NaT)[:3]), plants["plain"])
    assert readings["TI-2"].tolist() == [5, 6]


def test_numbered_rows_keep_their_numbers(plants):
    readings = as_readings(TABLE.set_axis([7, 3, 5]), plants["plain"])
    assert readings["TI-2"].to_dict() == {3: 5, 5: 6, 7: 4}


@pytest.mark.parametrize("frame", ["data.csv", TABLE[:0], TABLE.add_prefix("X")])
def test_what_holds_no_readings_is_refused(plants, frame):
    with pytest.raises(InputError):
        as_readings(frame, plants["plain"])
