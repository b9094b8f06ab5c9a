"""Samples at any times, in any order, brought to one clock."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from diagnosis import DataWarning, InputError, read_data
from diagnosis.readings import parse_span, windows

NAN = np.nan
AUTUMN = ["01:30,1", "02:00,2", "02:30,3", "02:00,4", "02:30,5", "03:00,6"]


def wide(rows, day="2026-03-14"):
    return "time,FI-1,TI-2\n" + "".join(f"{day} {row},0\n" for row in rows)


def long(**samples):
    """Each tag's (seconds after eight o'clock, value)."""
    rows = (
        f"{tag.replace('_', '-')},{pd.Timestamp('2026-03-14 08:00') + pd.Timedelta(t, 's')},{v}\n"
        for tag, own in samples.items()
        for t, v in own
    )
    return "tag,time,value\n" + "".join(rows)


def ramp(minutes):
    return [(60 * minute, minute) for minute in minutes]


def test_overlapping_exports_in_any_order_are_joined_quietly(read):
    frame = read(wide(["08:02,3", "08:01,2"]), wide(["08:00,1", "08:01,2"]))
    assert (frame["FI-1"].tolist(), frame.attrs["said"]) == ([1, 2, 3], [])


def test_exports_that_disagree_are_remarked_on(read):
    frame = read(wide(["08:00,1", "08:01,Bad"]), wide(["08:00,3", "08:01,2"]))
    assert frame["FI-1"].tolist() == [2, 2]
    assert "different readings for 2026-03-14 08:00" in frame.attrs["said"][0]


@pytest.mark.parametrize("rows", [AUTUMN, AUTUMN[::-1], sorted(AUTUMN)])
def test_the_hour_that_autumn_repeats_is_kept_twice(read, rows):
    frame = read(wide(rows, "2026-10-25"), plant="zoned")
    expected = pd.date_range("2026-10-24 23:30", periods=6, freq="30min", tz="UTC")
    assert (frame.index == expected).all()
    assert frame["FI-1"].tolist() == [1, 2, 3, 4, 5, 6]
    assert [len(part) for part in windows(frame, "1h")] == [1, 2, 2, 1]
    assert bool(frame.attrs["said"]) == (rows == sorted(AUTUMN))  # only then is it a guess


def test_the_hour_that_spring_skips_is_no_gap(read):
    frame = read(wide(["01:30,1", "03:00,2"], "2026-03-29"), plant="zoned")
    assert frame.index[1] - frame.index[0] == pd.Timedelta("30min")


def test_a_logger_that_keeps_winter_time(read):
    text = wide(["01:30,1", "02:00,2", "03:00,3"], "2026-03-29")
    assert "--timezone +01:00" in read(text, plant="zoned").attrs["said"][0]
    assert read(text, plant="zoned", timezone="+01:00").index.hour.tolist() == [1, 3, 4]


def test_a_slow_tag_is_interpolated_and_that_is_said(read):
    frame = read(long(FI_1=ramp(range(11)), TI_2=ramp([0, 5, 10])))
    assert_allclose(frame["TI-2"], range(11))
    assert "filled in between the samples of TI-2 (8," in frame.attrs["said"][0]


def test_staggered_tags_meet_on_one_clock(read):
    late = [(60 * minute + 20, minute + 1 / 3) for minute in range(-1, 6)]
    frame = read(long(FI_1=ramp(range(6)), TI_2=late)).dropna()
    assert_allclose(frame.to_numpy(), [[minute, minute] for minute in range(6)], atol=1e-9)
    assert "so rows are 1 min apart" in frame.attrs["said"][0]


def test_a_long_gap_is_bridged_only_on_request(read):
    text = long(FI_1=ramp(range(9)), TI_2=ramp([0, 1, 2, 3, 7, 8]))
    assert_allclose(read(text)["TI-2"], [0, 1, 2, 3, NAN, NAN, NAN, 7, 8])
    assert_allclose(read(text, max_gap="4min")["TI-2"], range(9))


def test_a_bad_reading_is_never_filled_in(read):
    frame = read(wide(["08:00,1", "08:01,Bad", "08:02,3", "08:03,", "08:04,5"]), max_gap="1h")
    assert_allclose(frame["FI-1"], [1, NAN, 3, 4, 5])


def test_an_uneven_clock_with_blank_rows_keeps_its_times(read):
    minutes = [0, 1, 5, 6, 7, 15, 19, 20, 31, 40]
    rows = (f"2026-03-14 08:{m:02}{',,' if m in (5, 19) else ',1,2'}\n" for m in minutes)
    assert read("time,FI-1,TI-2\n" + "".join(rows)).index.minute.tolist() == minutes


def test_steps_are_averaged(read):
    frame = read(long(FI_1=ramp(range(10)), TI_2=ramp(range(10))), step="5min")
    assert (frame.index.minute.tolist(), frame["FI-1"].tolist()) == ([0, 5], [2, 7])


@pytest.mark.parametrize("step", [None, "7min", "1h"])
@pytest.mark.parametrize("begins", [0, 299, 730, 2400, 20_000])
def test_a_short_pulse_is_never_lost(read, begins, step):
    sensors = ramp(range(0, 50, 10))
    text = long(FI_1=sensors, TI_2=sensors, SB_3=[(begins, "ON"), (begins + 5, "OFF")])
    frame = read(text, plant="blown", step=step)
    away = frame.index[frame["SB-3"] == 1] - pd.Timestamp("2026-03-14 08:00")
    assert len(away) in (1, 2)
    assert (abs(away - pd.Timedelta(begins, "s")) <= pd.Timedelta(step or "10min")).all()


def test_from_and_to_include_their_ends(read):
    text = wide(["08:00,1", "08:01,2", "08:02,3", "08:03,4"])
    assert read(text, start="2026-03-14 08:01", end="2026-03-14 08:02")["FI-1"].tolist() == [2, 3]
    assert len(read(text, end="2026-03-14")) == 4
    with pytest.raises(InputError, match="run from 2026-03-14 08:00:00 to 2026-03-14 08:03:00"):
        read(text, start="2026-03-15")
    with pytest.raises(InputError, match="is later than --to"):
        read(text, start="2026-03-15", end="2026-03-14")
    assert len(read(wide(["00:00,1", "00:01,2"]), end="2026-03-14 00:00")) == 1


@pytest.mark.parametrize("option", [{"start": "2026-03-14"}, {"step": "1h"}])
def test_an_option_that_needs_times_is_refused_without_them(read, option):
    with pytest.raises(InputError, match="there are no times, so --"):
        read("FI-1,TI-2\n1,2\n", **option)


def test_from_may_fall_in_the_hour_that_spring_skips(read):
    text = wide(["01:30,1", "03:00,2"], "2026-03-29")
    assert read(text, plant="zoned", start="2026-03-29 02:30")["FI-1"].tolist() == [2]


@pytest.mark.parametrize(("text", "seconds"), [("1h30min", 5400), ("2 days", 172_800), ("5m", 300)])
def test_spans(text, seconds):
    assert parse_span(text).total_seconds() == seconds


SPARSE = """
    streams: {a: {to: J}, b: {from: J, in_service: XV-4}}
    sensors:
      FI-1: {measures: b.flow, sigma: 1}
      FQ-2: {measures: a.flow, unit: t, totaliser: true, sigma: 1%}
      LAB-3: {sampled: 1 h}
    """
EVERY_TEN = ramp(range(0, 240, 10))
COUNTS = [(600 * n, (950 + 10 * n) % 1000) for n in range(24)]


@pytest.fixture
def sparse(plant_from, tmp_path):
    """Any warning fails the test."""

    def read(options=None, **samples):
        usual = {"FI_1": EVERY_TEN, "FQ_2": COUNTS, "XV_4": [(0, 1)]}
        (tmp_path / "data.csv").write_text(long(**usual | samples))
        with warnings.catch_warnings(action="error"):
            return read_data(tmp_path / "data.csv", plant_from(SPARSE), **options or {})

    return read


@pytest.mark.parametrize("options", [{}, {"max_gap": "1d"}, {"step": "20min"}])
def test_an_analysis_stays_in_its_one_row(sparse, options):
    frame = sparse(options, LAB_3=[(3600 * hour + 130, hour + 0.5) for hour in range(4)])
    assert len(frame) == (12 if "step" in options else 24)
    assert frame["LAB-3"].dropna().to_dict() == {
        pd.Timestamp(2026, 3, 14, 8 + hour): hour + 0.5 for hour in range(4)
    }


def test_no_analysis_in_a_short_export_is_no_fault(sparse):
    assert sparse()["LAB-3"].isna().all()


def test_a_counter_is_never_averaged_or_interpolated(sparse):
    assert sparse({"step": "40min"})["FQ-2"].tolist() == [980, 20, 60, 100, 140, 180]
    slow = sparse({"max_gap": "1d"}, FQ_2=[(time + 20, count) for time, count in COUNTS[::6]])
    assert_allclose(slow["FQ-2"], np.ravel([[count] + [NAN] * 5 for count in (950, 10, 70, 130)]))


def test_a_counter_whose_times_wander_is_remarked_on(sparse):
    with pytest.raises(DataWarning, match="FQ-2 is read at uneven times"):
        sparse(FQ_2=[(420 * n, 7 * n) for n in range(30)])


def test_a_service_tag_keeps_its_state(sparse):
    frame = sparse({"start": "2026-03-14 09:00"}, XV_4=[(0, 0), (10_800, 1)])
    assert frame["XV-4"].tolist() == [0] * 12 + [1] * 6


def test_pulses_that_are_logged_alone_are_not_stretched(read):
    text = long(FI_1=EVERY_TEN, TI_2=EVERY_TEN, SB_3=[(3600 * hour, 1) for hour in range(4)])
    frame = read(text, plant="blown")
    assert (frame["SB-3"].tolist(), frame.attrs["said"]) == ([1, 0, 0, 0, 0, 0] * 4, [])


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ([(10, "ON"), (35, "OFF")], [0, 1, 1, 1] + [0] * 8),
        ([(0, "OFF"), (10, "ON")], [0] + [1] * 7 + [NAN] * 4),  # its end was not logged
        ([(25, "OFF"), (70, "ON"), (75, "OFF")], [NAN] * 3 + [0] * 4 + [1] + [0] * 4),
    ],
)
def test_a_blower_that_is_logged_when_it_switches_keeps_its_state(read, log, expected):
    sensors, log = ramp(range(0, 120, 10)), [(60 * minute, state) for minute, state in log]
    assert_allclose(
        read(long(FI_1=sensors, TI_2=sensors, SB_3=log), plant="blown")["SB-3"], expected
    )


def test_a_tag_that_is_stored_on_change_is_bridged_but_not_through_a_long_silence(read):
    frame = read(long(FI_1=ramp(range(61)), TI_2=ramp([0, 1, 4, 5, 7, 10, 12, 13, 60])))
    assert_allclose(frame["TI-2"].iloc[:14], range(14))
    assert frame["TI-2"].iloc[16:60].isna().all()


@pytest.mark.parametrize(("hours", "is_filled"), [((0, 2, 4, 6), True), ((0, 6), False)])
def test_hours_are_bridged_only_for_a_tag_that_has_shown_that_rhythm(read, hours, is_filled):
    frame = read(long(FI_1=ramp(range(0, 361, 30)), TI_2=ramp(60 * hour for hour in hours)))
    assert frame["TI-2"].count() == (13 if is_filled else len(hours))


@pytest.mark.parametrize(("minutes", "count"), [((0, 3, 6, 9), 10), ((0, 2, 7, 9), 4), ((0, 9), 2)])
def test_blanks_are_filled_only_where_they_keep_a_rhythm(read, minutes, count):
    rows = (f"08:0{minute},{minute if minute in minutes else ''}" for minute in range(10))
    assert read(wide(rows))["FI-1"].count() == count
