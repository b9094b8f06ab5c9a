import json
import re
from html.parser import HTMLParser
from io import BytesIO
from itertools import combinations, pairwise
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import load_workbook

from diagnosis.balances.results import ReconciledVariable
from diagnosis.files import bundled
from diagnosis.plant.loading import parse_plant
from diagnosis.views.html.chart import Line, Mark, chart
from diagnosis.views.html.flowsheet import flowsheet
from diagnosis.views.html.side_view import arrangement

MARKUP = "=<em>\"'&lt;"
PATHS = ("/", "/planner", "/engineer", "/shift", "/trends", f"/instrument?name={quote(MARKUP)}")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.add(tag)

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_in_every_page_the_report_and_the_export(serve, splitter, cli, tmp_path):
    plant_file, data = splitter
    text, quoted = plant_file.read_text(), json.dumps(MARKUP)
    text = text.replace("Splitter", quoted).replace("F2: {", f"{quoted}: {{description: {quoted}, ")
    plant_file.write_text(text)
    data = data.rename(columns={"F2": MARKUP})
    data.to_csv(readings := tmp_path / "readings.csv")
    assert cli("report", plant_file, readings, "--out", tmp_path / "r.html").code == 0
    served = serve(plant_file, data)
    entry = {"kind": "faulty", "subject": MARKUP, "comment": MARKUP, "author": MARKUP}
    assert served.ask("/api/entries", entry).status == 201
    pages = [served.ask(path).text for path in PATHS]
    pages += [served.ask("/what-if?" + "%3Cem%3E=%3Cem%3E").text]
    for page in map(Page, [*pages, (tmp_path / "r.html").read_text(encoding="utf-8")]):
        assert "<em>" in page.text and "em" not in page.elements
    assert "'=<em>" in served.ask("/work-list.csv").text
    cell = load_workbook(BytesIO(served.ask("/work-list.xlsx").body)).active["A2"]
    assert (cell.value, cell.data_type) == (MARKUP, "s")


@pytest.mark.parametrize("example", ["flue_gas_channel", "gas_cleaning", "steam_network", "boiler"])
def test_every_example_has_a_report_without_a_model(cli, tmp_path, example):
    readings = bundled("data", example, "recent.csv" if example == "boiler" else "readings.csv")
    plant_file, out = bundled("knowledge", example, "plant.yaml"), tmp_path / "r.html"
    assert cli("report", plant_file, readings, "--out", out).code == 0
    text = Page(out.read_text(encoding="utf-8")).text
    assert "The balances" in text and "need a trained model" in text
    assert not re.search(r"\b(None|nan|NaT|inf)\b", text)


@pytest.mark.parametrize("rows", [1, 6])
def test_readings_without_times_have_a_report(cli, splitter, tmp_path, rows):
    plant_file, data = splitter
    data[:rows].to_csv(readings := tmp_path / "readings.csv", index=False)
    assert cli("report", plant_file, readings, "--out", readings).code == 2
    assert cli("report", plant_file, readings, "--out", tmp_path / "r.html").code == 0
    assert "cannot say which" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("bias", "marked"), [(4, False), (20, True)])
def test_a_slight_doubt_is_listed_but_not_put_before_the_operator(serve, splitter, bias, marked):
    plant_file, data = splitter
    served = serve(plant_file, data.assign(F2=data["F2"] - 20 + bias))
    assert 'aria-label="F2"' in served.ask("/planner").text
    assert ("</b> is suspect" in served.ask("/").text) == marked


def test_a_plant_with_nothing_to_check_is_not_called_sound(cli, splitter, tmp_path):
    plant_file, data = splitter
    data.assign(F3=np.nan).to_csv(readings := tmp_path / "readings.csv")
    assert cli("report", plant_file, readings, "--out", tmp_path / "r.html").code == 0
    assert "No instrument can be checked" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_control_charts_say_which_tag_has_stopped(cli, tmp_path):
    data = pd.read_csv(bundled("data", "boiler", "recent.csv"), index_col=0)[-150:]
    data.loc[data.index[-24:], "TI-304"] = np.nan
    data.to_csv(readings := tmp_path / "readings.csv")
    plant_file, out = bundled("knowledge", "boiler", "plant.yaml"), tmp_path / "r.html"
    model = bundled("models", "boiler")
    assert cli("report", plant_file, readings, "--model", model, "--out", out).code == 0
    stopped = re.findall(r"(\S+) is not watched", Page(out.read_text(encoding="utf-8")).text)
    assert stopped == ["TI-304"]


def test_the_demo_runs_where_it_cannot_write(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "diagnosis-report.html").mkdir()  # permissions would not stop root
    run = cli("demo", "--json")
    assert "SH1" in run.json["surfaces"] and "cannot be written" in run.err


def drawn(figure, style):
    return ElementTree.fromstring(figure).find(f"svg/svg/path[@class='{style}']").get("d")


def test_a_chart_puts_values_and_marks_where_its_axes_say():
    index = pd.date_range("2026-01-01", periods=5, freq="h")
    line, mark = Line("", "main", np.array([0, 10, np.nan, 30, 40])), Mark("", "onset", index[[3]])
    figure = chart("T", index, [line], [mark])
    assert drawn(figure, "main") == "M0 1000 250 750h0M750 250 1000 0h0"
    assert drawn(figure, "onset") == "M750 0V1000"
    texts = {text.text: text for text in ElementTree.fromstring(figure).iter("text")}
    assert (texts["30"].get("y"), texts["03:00"].get("x")) == ("25.0%", "75.0%")


def test_a_long_chart_stays_small_and_keeps_its_spike():
    values = np.zeros(200_000)
    values[77_777], values[::3] = 4, np.nan
    figure = chart("T", pd.RangeIndex(len(values)), [Line("", "main", values)])
    assert len(figure) < 15_000 and "389 0" in drawn(figure, "main")


ENDS = st.tuples(*[st.sampled_from([None, *"ABCDEF"])] * 2).filter(lambda ends: ends[0] != ends[1])


@given(st.lists(ENDS, min_size=1, max_size=14), st.booleans())
def test_any_flowsheet_is_drawn_whole_without_overlaps(ends, is_long):
    ends = ends + list(pairwise("FGHIJKLM")) * is_long  # and so is drawn downward
    units = {end for pair in ends for end in pair if end}
    ends = ends + [(None, u) for u in sorted(units)] + [(u, None) for u in sorted(units)]
    streams = {
        f"s{n}": {key: end for key, end in zip(("from", "to"), pair, strict=True) if end}
        for n, pair in enumerate(ends)
    }
    plant = parse_plant({"format": 1, "name": "Any", "streams": streams})
    picture = ElementTree.fromstring(f"<p>{flowsheet(plant, {}, (), {})}</p>").find("div")
    assert "downward" in picture.get("class") or not is_long
    boxes = []
    for group in picture.findall("svg/g[g]"):
        x, y = map(float, re.findall(r"-?\d+", group.get("transform")))
        frame = group.find("g/rect")
        boxes.append((x, y, x + float(frame.get("width")), y + float(frame.get("height"))))
    assert len(boxes) == len(streams) + len(units)
    assert len(picture.findall(".//path[@class='tip']")) == sum(bool(e) for p in ends for e in p)
    for a, b in combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_of_a_large_plant_the_part_around_the_suspect_is_drawn():
    streams = {f"s{n}": {"from": f"u{n}", "to": f"u{n + 1}"} for n in range(300)}
    streams |= {"in": {"to": "u0"}, "out": {"from": "u300"}}
    sensors = {"F": {"measures": "s200.flow", "sigma": 1, "unit": "kg/s"}}
    plant = parse_plant({"format": 1, "name": "Long", "streams": streams, "sensors": sensors})
    picture = flowsheet(plant, {"F": "90%"}, (), {})
    assert "▲ F 90%" in picture and ">s199<" in picture and ">s10<" not in picture


def test_the_side_view_follows_the_gas_whatever_the_order_of_the_file():
    def exchanger(name, inlet, outlet):
        return {"type": "exchanger", "hot": [inlet, outlet], "cold": [f"{name}_in", f"{name}_out"]}

    passes = {"ECO": ("g4", "g5"), "LEFT": ("l0", "l1"), "SH": ("g0", "g1"), "RIGHT": ("r0", "r1")}
    gas = {
        **{"g0": {"from": "mix"}, "g1": {"to": "split"}, "g4": {"from": "join"}},
        **{name: {"from": "split"} for name in ("l0", "r0")},
        **{name: {"to": "join"} for name in ("l1", "r1")},
        **{"fresh": {"to": "mix"}, "g5": {"to": "fan"}, "stack": {"from": "fan"}},
        "recirculated": {"from": "fan", "to": "mix"},
    }
    water = {
        f"{name}_{end}": {"fluid": "water", "pressure": 9}
        for name in passes
        for end in ("in", "out")
    }
    costs = {"blow_cost": 1, "loss_cost": 1}
    filter_ = {"FILTER": costs | {"indicator": {"tag": "DP", "fouling": "raises"}}}
    plant = parse_plant(
        {
            "format": 1,
            "name": "Any",
            "fluids": {"gas": {"composition": {"N2": 1}}},
            "streams": {name: ends | {"fluid": "gas"} for name, ends in gas.items()} | water,
            "units": {name: exchanger(name, *ends) for name, ends in passes.items()},
            "sensors": {"LOAD": {}, "DP": {}},
            "soot_blowing": {
                "load": {"tag": "LOAD", "full": 1},
                "surfaces": dict.fromkeys(passes, costs) | filter_,
            },
        }
    )
    assert arrangement(plant) == ([], [["SH"], ["LEFT", "RIGHT"], ["ECO"]], ["FILTER"])


def test_sentences_are_parted_by_a_space(serve, splitter):
    served = serve(*splitter)
    served.ask("/api/entries", {"kind": "faulty", "subject": "F2"})
    for path in PATHS[:4]:
        assert not re.search(r"[\w)][.:][A-Z][a-z]", Page(served.ask(path).text).text)


def test_a_generator_is_drawn_on_its_shaft_and_a_vague_efficiency_is_left_out(plant_from):
    plant = plant_from("""
        streams: {live: {to: T, fluid: water, pressure: 90}, spent: {from: T, pressure: 1}}
        units: {T: {type: turbine}, G: {type: generator, shafts: [T], efficiency: 0.98}}
    """)
    variables = {
        "G.power": ReconciledVariable(52_000.0, 500.0, "kW", "observable"),
        "T.efficiency": ReconciledVariable(0.6, 1.2, None, "observable"),
    }
    picture = flowsheet(plant, {}, (), variables)
    assert "52.0 MW" in picture and "edge shaft" in picture and "η" not in picture
