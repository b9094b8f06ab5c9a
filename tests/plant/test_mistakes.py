import copy

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import InputError, load_plant
from diagnosis.files import bundled
from diagnosis.plant import parse_plant
from diagnosis.plant.document import MOST_PROBLEMS

# A comment holds what must be said of its line. Nothing may be said of the others.
MARKED = """
timezone: Europe/Stokholm  # Did you mean Europe/Stockholm?
atmosphere: 1 barg  # absolute air pressure
sensor: {}  # unknown key sensor. Did you mean sensors?
fluids:
  oil: {cp: 2 kW}  # kW is a unit of power
  air: {composition: {N2: 0.79, o2: 0.21}}  # Did you mean O2?
  thin: {composition: {N2: 0.5}}  # add up to 0.5
  both: {}  # either a cp or a composition
streams:
  s1: {to: N1, fluid: watr}  # Did you mean water?
  s2: {form: N1}  # Did you mean from?
  s3: {from:N1}  # space after the colon
  s4: {from: N1, to: N1}  # leaves and enters N1
  s5:
    from: N1
    pressure: -2 barg  # must be greater than 0
    reversible: maybe  # true or false
  s6: {fluid: air, phase: liquid}  # only water has a phase
  s7: {quality: 0.9, pressure: 1, temperature: 100}  # not both
  s8: {to: X}  # on neither hot nor cold
  s9: N1  # must hold keys and values
  a: {to: Y}
  b: {from: Y}
  c:
  d:
  e:
  f:
units:
  N1: {area: 3}  # only a unit of type: tank takes
  N2: {type: exchangr, hot: [s1, s2]}  # Did you mean exchanger?
  N3: {heat: lots}  # or the word unknown
  T1: {type: tank, area: 3}  # needs density
  T2: {type: tank, density: 1, volumes: [[0, 5], [1, 4]]}  # both rising
  P: {type: pipe, length: 1, diameter: 1}  # one inlet and one outlet
  S: {type: splitter}  # exactly one inlet
  X: {type: exchanger, hot: [c, d], cold: [e, f]}
  Y:
    type: exchanger
    hot: [a, b]
    cold: [s1, s2]  # that stream runs to N1
variables:
  x: {min: 3, max: 1}  # min <= max
  y:
  s1.flow:  # already a variable
equations:
  - x = y
  - x = eval(y)  # not a function
  - [x]  # must be text
  - x = s55.flow  # no stream s55. Did you mean s5?
  - x = FI-1  # that is a sensor. Did you mean s1.flow?
  - x = X.level  # only with type: tank
sensors:
  FI-1: {measures: s1.flow, sigma: 0}  # sigma must be positive
  FI-2: {measures: s2.flow, sigma: .nan}  # finite number
  FI-3: {measures: s3.flow, sigma: 1,5}  # decimal point
  FI-4: {measures: s4, sigma: 1}  # Did you mean s4.flow?
  FI-5: {measures: s55.flow, sigma: 1}  # FI-5 measures s55.flow, but there is no stream s55
  FI-6: {measures: s5.flow, sigmma: 1}  # Did you mean sigma?
  FI-7: {measures: s5.flow}  # needs a sigma
  FI-8: {measures: s5.flow, sigma: 1, half_width_95: 2}  # Keep one
  FI-9:
    measures: s5.flow
    unit: m3/h  # give the sensor a density
    sigma: 1
    fault_probability: 5  # less than 1
    last_calibrated: 03/04/2026  # year first
    range: [9, 1]  # first below the second
  A: {measures: y, unit: t/h, sigma: 1}
  B: {measures: y, unit: kg/s, sigma: 1}  # Give the variable a unit
  C: {measures: y, sigma: 1}
  D: {description: Flow, main}  # comma in quotes
  E:
correlations:
  - [A, B, 0.9]
  - [A, C, 0.9]
  - [B, C, -0.9]  # A, B and C are impossible together
  - [B, A, 0.1]  # given twice
  - [A, FI-1, 1.5]  # between -1 and 1
  - [A, FI-11, 0.5]  # Did you mean FI-1?
  - [A, A, 0.5]  # names A twice
  - [A, E, 0.5]  # in no balance
  - [A, B]  # needs another item
soot_blowing:
  load: {tag: A}  # needs full
  conditions: [FI-55]  # Did you mean FI-5?
  network: none.yaml  # there is no file
  surfaces:
    X: {blow_cost: 1}  # needs loss_cost
    XX: {blow_cost: 1, loss_cost: 1}  # Did you mean X?
    Y: {blow_cost: 1, loss_cost: 1, min_interval: 1 d, max_interval: 8 h}  # shorter than
    Z: {blow_cost: 1, loss_cost: 1, indicator: {tag: A, fouling: raise}}  # Did you mean raises?
placement:
  costs: {s1.flw: 2}  # Did you mean flow?
"""


def test_every_mistake_is_reported_at_once_on_its_line(mistakes):
    lines = enumerate(MARKED.lstrip().splitlines(), 1)
    marks = {number: line.split("# ")[1] for number, line in lines if "# " in line}
    found = mistakes(MARKED)
    assert [(line, cause) for line, cause in found if marks.get(line, "\0") not in cause] == []
    assert [line for line, _ in found] == list(marks)


def test_a_heat_balance_between_two_fluids_does_not_guess_a_third(mistakes):
    [(line, cause)] = mistakes("""
        fluids: {air: {cp: 1}, gas: {cp: 1.2}}
        streams:
          a: {to: U, fluid: air}
          b: {to: U}
          c: {from: U, fluid: gas}
        units: {U: {energy: true}}
    """)
    assert line == 4
    assert "stream b needs a fluid for the heat balance of U" in cause


def test_correlations_that_are_only_just_impossible(mistakes):
    [(_, cause)] = mistakes("""
        variables: {x: }
        sensors: {A: &s {measures: x, sigma: 1}, B: *s, C: *s}
        correlations: [[A, B, -0.5], [A, C, -0.5], [B, C, -0.5]]
    """)
    assert "impossible together" in cause


def test_a_newer_format_is_the_only_complaint(tmp_path):
    (tmp_path / "p.yaml").write_text("name: x\nformat: 2\nnew_key: 1\n")
    with pytest.raises(InputError, match=r"^\S*p.yaml:2: format 2 is newer[^\n]*$"):
        load_plant(tmp_path / "p.yaml")


def test_a_flood_of_mistakes_is_cut_short():
    sensors = {f"F{n}": {"sigma": 0} for n in range(MOST_PROBLEMS + 50)}
    with pytest.raises(InputError, match=r"and 50 more mistakes\.$"):
        parse_plant({"sensors": sensors})


EXAMPLES = [
    yaml.safe_load(p.read_bytes()) for p in sorted(bundled("knowledge").glob("*/plant.yaml"))
]
JUNK = [None, "", "x", "0", "-1", "1e400", "5 %", "1 kg", True, 1.5, [], [None], ["x"], [[1]], {}]


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
@settings(max_examples=200)
@given(st.data())
def test_any_value_anywhere_gives_a_plant_or_a_clear_error(data):
    document = holder = copy.deepcopy(data.draw(st.sampled_from(EXAMPLES)))
    while True:
        key = data.draw(
            st.sampled_from(list(holder) if type(holder) is dict else range(len(holder)))
        )
        if not (
            isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 5))
        ):
            break
        holder = holder[key]
    holder[key] = data.draw(st.sampled_from([*JUNK, {"x": None}]))
    try:
        assert parse_plant(document).name
    except InputError as error:
        assert all(problem.cause.endswith((".", "?")) for problem in error.problems)


FLUIDS = """\
fluids:
  air: {composition: {N2: 0.79, O2: 0.21}}
  wood: &wood {fuel: {C: 50%, H: 6%, O: 44%, lhv_dry: 19 MJ/kg}}
  bark: *wood
"""
PASSING = "streams: {a: {to: J}, b: {from: J}}\n"
FIRED = "streams: {f: {to: B, fluid: wood}, a: {to: B, fluid: air}, g: {from: B, to: J}, "


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no streams, variables or sensors"),
        ("streams: !!python/object {}", "is not allowed"),
        (PASSING + "timezone: UTC+2", "Etc/GMT-2"),
        (PASSING + "atmosphere: 14.7", "absolute air pressure"),
        (PASSING + "readings: {names: {FI-9: Steam}}", "not a tag of the plant"),
        (PASSING + "readings: {step: 10}", "needs a unit"),
        ("streams: {a: {pressure: '1,5 bar'}}", "Write a decimal point"),
        ("streams: {a: {quality: 0.9, phase: steam}}", "can only be wet"),
        (
            PASSING + "sensors: {A: {measures: a.flow, unit: t/h, sigma: 1, density: 9}}",
            "volume flow",
        ),
        (
            PASSING + "sensors: {A: {measures: a.flow, unit: t/h, sigma: 1, span: [0, 9]}}",
            "must be %",
        ),
        (
            PASSING + "sensors: {A: {measures: a.flow, unit: t/h, sigma: 1, totaliser: true}}",
            "counts in",
        ),
        (
            PASSING + "units: {J: {heat: 5}}\nassumptions: {J.heat: {value: 1, sigma: 1}}",
            "heat: unknown",
        ),
        (PASSING + "units: {J: {type: exchanger, hot: [b, a], cold: [a, a]}}", "at the wrong end"),
        (
            "streams: {a: {to: P, fluid: air}, b: {from: P}}\nunits: {P: {type: pump}}",
            "P takes water",
        ),
        (
            FIRED + "w: {to: J, fluid: bark}, s: {from: J}}\nunits: {B: {type: combustor}}",
            "cannot mix",
        ),
        (FIRED + "x: {to: J}, s: {from: J}}\nunits: {B: {type: combustor}}", "needs a fluid"),
        (
            "streams: {w: {to: J, fluid: wood}, b: {to: J, fluid: bark}, m: {from: J}}\n"
            "units: {J: {energy: true}}",
            "straight to the combustor",
        ),
    ],
    ids=lambda value: value[-30:],
)
def test_what_would_be_taken_wrongly_is_refused(mistakes, text, cause):
    assert cause in " ".join(said for _, said in mistakes(FLUIDS + text))
