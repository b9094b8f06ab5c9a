import codecs
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import DataWarning, InputError, load_plant
from diagnosis.plant.text import knowledge_text, read_bytes

SMALL = "name: Värme\nsensors:\n  TI-1: {unit: °C}\n"


def test_tags_stay_text_and_numbers_follow_yaml_1_2(plant_from):
    plant = plant_from("""
        variables: {x: {max: .inf}}
        sensors:
          010: {measures: x, sigma: 1e-3, last_calibrated: 2026-01-31}
          1E101: {measures: x, sigma: 010}
          NO:
          null: {}
          1:30: {description: off}
        correlations: [[010, 1E101, .5]]
    """)
    assert plant.tags == ("010", "1E101", "NO", "null", "1:30")
    assert (plant.sensors["010"].sigma, plant.sensors["1E101"].sigma) == (0.001, 10)
    assert plant.sensors["010"].last_calibrated == date(2026, 1, 31)
    assert plant.sensors["1:30"].description == "off"
    assert plant.correlations == (("010", "1E101", 0.5),)
    assert plant.variables["x"].max is None


def test_aliases_and_merges_share_keys(plant_from):
    plant = plant_from("""
        variables: {x: {unit: kg/s}}
        sensors:
          A: &meter {measures: x, unit: t/h, sigma: 2}
          B: *meter
          C: {sigma: 3, <<: *meter}
    """)
    assert [(s.unit, s.sigma) for s in plant.sensors.values()] == [("t/h", 2)] * 2 + [("t/h", 3)]


@pytest.mark.parametrize(
    "raw",
    [
        *(SMALL.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + SMALL.encode("utf-16-be"),
        SMALL.replace("\n", "\r\n").encode() + b"\x1a",
        SMALL.replace("ä", "a\u0308").replace("  ", "\xa0\xa0").encode(),
        SMALL.encode().replace("ä".encode(), b"\xe4"),
        f"```yaml\n{SMALL}```\n".encode(),
        f"%YAML 1.2\n---\n{SMALL}...\n".encode(),
    ],
)
def test_files_as_editors_save_them(tmp_path, raw):
    (tmp_path / "plant.yaml").write_bytes(raw)
    plant = load_plant(tmp_path / "plant.yaml")
    assert (plant.name, plant.sensors["TI-1"].unit) == ("Värme", "°C")


def test_another_code_page_is_not_guessed_silently():
    raw = "name:\nКотёл".encode("cp1251")
    with pytest.warns(DataWarning, match="f:2: .*another code page"):
        knowledge_text(raw, "f")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("streams:\n\ts1: {}", 2, "not tabs"),
        ("streams:\n  s1: {to: N1\n  s2: {from: N1}\n", 2, "Close each {"),
        ("sensors:\n  O2: {unit: %}", 2, "as percent"),
        ("equations:\n  - 'a b'.flow = 1", 2, "whole equation in double quotes"),
        ("sensors:\n  A: {}\n  A: {}", 3, "duplicate key A: it is already on line 4"),
        ("sensors: {A: {}}\n---\nsensors: {}", 2, "second document"),
        ("sensors: !!python/object/apply:os.getcwd []", 1, "not allowed"),
        ("sensors: &a {A: *a}", 1, "no anchor"),
        ("sensors:\n  [A]: {}", 2, "key must be a name"),
        ("sensors:\n  A: {}\n  B\x07: {}", 3, "control character"),
        ("streams: " + "[" * 100_000, 1, "nest"),
        ("streams: " + "[" * 30 + "]" * 30, 1, "nested deeper than the limit"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_what_is_not_yaml_is_explained(mistakes, text, line, cause):
    [(found_line, found_cause)] = mistakes(text)
    assert found_line == line
    assert cause in found_cause


def test_an_alias_bomb_is_refused(mistakes):
    levels = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30))
    assert "aliases repeat more than the limit" in mistakes("a0: &a0 [x]\n" + levels)[0][1]


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "plant.yaml").write_text("# nothing")
    for name, cause in (("plnt.yaml", "Did you mean plant.yaml"), ("plant.yaml", "is empty")):
        with pytest.raises(InputError, match=cause):
            load_plant(tmp_path / name)
    with pytest.raises(InputError, match="is a folder"):
        load_plant(tmp_path)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "plant.yaml", 5)


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
@settings(max_examples=150)
@given(st.data())
def test_a_damaged_file_loads_or_is_refused_with_its_name(tmp_path_factory, cases, data):
    raw = bytearray((cases / "boiler/plant.yaml").read_bytes())
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(raw)))
        junk = st.sampled_from([bytes([byte]) for byte in b"\n -:,[]{}&*!%'\"#?~0\x00\x81\xff"])
        raw[at : at + data.draw(st.integers(0, 12))] = data.draw(junk)
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes(raw)
    try:
        assert load_plant(path).files == (path,)
    except InputError as error:
        assert {problem.file for problem in error.problems} == {str(path)}
