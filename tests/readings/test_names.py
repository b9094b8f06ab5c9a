"""Names of tags and zones are matched to the plant's, and what does not match is told."""

import pytest

from diagnosis import DataWarning, InputError, read_data
from diagnosis.plant import parse_plant


@pytest.fixture
def read_for(tmp_path):
    def read(tags, text, **keys):
        (path := tmp_path / "data.csv").write_text(text)
        return read_data(path, parse_plant({"sensors": {tag: {} for tag in tags}, **keys}))

    return read


def test_tags_that_differ_only_in_case_match_only_as_they_are_spelled(read_for):
    with pytest.warns(DataWarning, match="no column"):
        frame = read_for(["Tin", "TIn", "F1"], "time,tin,F1\n2026-03-14 08:00,1,2\n")
    assert frame.dropna(axis=1).columns.tolist() == ["F1"]


def test_every_missing_tag_is_counted(read_for):
    with pytest.warns(DataWarning) as said:
        read_for([f"FI-{n}" for n in range(30)], "time,FI-0\n2026-03-14 08:00,1\n")
    assert len(said) < 29
    assert any("no columns for" in str(warning.message) for warning in said)


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "America/Chicago"])
def test_a_zones_abbreviation_means_the_plants_own(read_for, zone):
    frame = read_for(["FI-1"], "time,FI-1\n2026-01-14 08:00 CST,1\n", timezone=zone)
    assert frame.index[0].hour == 8


def test_a_plant_without_sensors_is_refused(tmp_path):
    (path := tmp_path / "data.csv").write_text("time,FI-1\n2026-03-14 08:00,1\n")
    with pytest.raises(InputError, match="names no sensors"):
        read_data(path, parse_plant({"streams": {"feed": {"to": "tank"}, "out": {"from": "tank"}}}))
