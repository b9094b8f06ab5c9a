"""The cheapest sensors to add, against trying every choice and against plants worked by hand."""

from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import DataWarning, InputError, check, load_plant, place_sensors
from diagnosis.files import bundled
from diagnosis.plant import parse_plant
from diagnosis.plant.model import Sensor
from diagnosis.simulation.networks import network_document

LINE = """
streams: {a: {to: N}, b: {from: N}}
sensors:
  FA: {measures: a.flow, unit: kg/s, sigma: 1}
  SPARE: {unit: kg/s}
"""


def with_sensors(plant, variables):
    new = {f"NEW{i}": Sensor(f"NEW{i}", name, sigma=1.0) for i, name in enumerate(variables)}
    return replace(plant, sensors={**plant.sensors, **new})


def cheapest_by_trial(small, degrees, metered):
    """Every cheapest set of first sensors that meets the goals."""
    free = [j for j in small.measurable if j not in small.meters]
    choices = [c for size in range(len(free) + 1) for c in combinations(free, size)]
    best, found = None, set()
    for choice in sorted(choices, key=lambda c: sum(small.costs[j] for j in c)):
        cost, meters = sum(small.costs[j] for j in choice), [*small.meters, *choice]
        if found and cost > best:
            break
        if set(metered) <= set(meters) and all(
            small.survives(j, meters, k) for j, k in degrees.items()
        ):
            best = cost
            found.add(frozenset(small.names[j] for j in choice))
    return best, found


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6), network=st.booleans())
def test_placement_equals_brute_force(small_plant, seed, network):
    small = small_plant(seed, network, metered=0.25)
    chosen = small.random.choice(len(small.names), small.random.integers(1, 4), replace=False)
    degrees = {int(j): int(small.random.choice([0, 0, 1, 1, 2])) for j in chosen}
    metered = [j for j, k in degrees.items() if k and small.random.random() < 0.5]
    design = place_sensors(
        small.plant,
        detect=[small.names[j] for j in metered],
        degree={small.names[j]: k for j, k in degrees.items()},
        limit=100,
    )
    cost, expected = cheapest_by_trial(small, degrees, metered)
    if expected:
        assert {frozenset(solution.add) for solution in design.solutions} == expected
        assert {solution.cost for solution in design.solutions} == {cost}
        assert design.cheapest and design.complete
        return

    def works(added):
        meters = [*small.meters, *added]
        return set(metered) <= set(meters) and all(
            small.survives(j, meters, k) for j, k in degrees.items()
        )

    assert bool(design.solutions) == works(small.measurable * 3) != bool(design.obstacles)
    for solution in design.solutions:
        added = [small.names.index(name) for name in solution.add]
        assert solution.second and works(added)
        assert not any(works(fewer) for fewer in combinations(added, len(added) - 1))


def test_a_second_sensor_is_offered_where_nothing_else_would_do(plant_from):
    design = place_sensors(plant_from(LINE), isolate="FA")
    assert {(s.add, s.second) for s in design.solutions} == {
        (("a.flow", "b.flow"), ("a.flow",)),
        (("b.flow", "b.flow"), ("b.flow",)),
    }


def test_the_cycle_that_prevents_a_goal_is_named(plant_from, cli, tmp_path):
    plant = plant_from("""
        streams: {a: {to: N}, b: {from: N, to: M}, c: {from: N, to: M}, d: {from: M}}
        placement: {unmeasurable: [b.flow, c.flow]}
    """)
    design = place_sensors(plant, observe=["b.flow", "d.flow"])
    assert not design.solutions
    assert [(o.variable, set(o.cycle)) for o in design.obstacles] == [
        ("b.flow", {"b.flow", "c.flow"})
    ]
    printed = cli("place", tmp_path / "plant.yaml", "--observe", "b.flow")
    assert printed.code == 0 and "b.flow and c.flow" in printed.out


def test_the_list_stops_at_the_limit_and_says_so(plant_from):
    streams = "".join(f"\n  s{i}: {{from: N{i}, to: N{i + 1}}}" for i in range(1, 6))
    plant = plant_from(f"streams:\n  s0: {{to: N1}}{streams}\n  s6: {{from: N6}}")
    few, every = place_sensors(plant, limit=3), place_sensors(plant, limit=7)
    assert (len(few.solutions), few.complete) == (3, False)
    assert ([s.add for s in every.solutions], every.complete) == (
        [(f"s{i}.flow",) for i in range(7)],
        True,
    )


@pytest.mark.parametrize("tag", ["TI-204", "TI-301", "TI-102"])
def test_the_sensors_found_make_a_thermocouple_of_the_boiler_isolable(tag):
    plant = load_plant(bundled("knowledge", "boiler", "plant.yaml"))
    assert not check(plant).sensors[tag].isolable
    solutions = place_sensors(plant, isolate=[tag], limit=3).solutions
    assert solutions
    for solution in solutions:
        assert check(with_sensors(plant, solution.add)).sensors[tag].isolable


def test_a_level_sensor_becomes_detectable_once_the_tank_has_both_meters(plant_from):
    plant = plant_from("""
        streams: {a: {to: T}, b: {from: T}}
        units: {T: {type: tank, density: 1000, area: 2}}
        sensors:
          FA: {measures: a.flow, unit: kg/s, sigma: 1}
          LT: {measures: T.level, unit: m, sigma: 0.01}
    """)
    assert [s.add for s in place_sensors(plant, detect="LT").solutions] == [("b.flow",)]
    assert check(with_sensors(plant, ["b.flow"])).sensors["LT"].detectable


def test_a_large_network_needs_one_meter_for_each_independent_cycle():
    document, _ = network_document(300)
    plant = parse_plant(document | {"sensors": {}})
    design = place_sensors(plant, limit=2)
    assert design.cheapest
    assert design.solutions[0].cost == len(plant.streams) - len(plant.units)


def test_a_search_that_runs_out_of_time_still_gives_sensors_that_work():
    plant = parse_plant(network_document(40)[0] | {"sensors": {}})
    with pytest.warns(DataWarning, match="may not be cheapest"):
        design = place_sensors(plant, degree={"s5.flow": 1, "s20.flow": 1}, seconds=1e-9)
    variables = check(with_sensors(plant, design.solutions[0].add)).variables
    assert min(variables["s5.flow"].degree, variables["s20.flow"].degree) >= 1


def test_every_wrong_goal_is_reported_at_once(plant_from):
    with pytest.raises(InputError) as error:
        place_sensors(plant_from(LINE), ["b", "b.flaw"], ["SPARE"], degree={"a.flow": -1}, limit=0)
    assert len(error.value.problems) == 5
    assert str(error.value).count("Did you mean b.flow?") == 2


def test_a_degree_without_a_number_is_bad_input(cli, cases):
    run = cli("place", cases / "carriage_network" / "plant.yaml", "--degree", "s5.flow")
    assert run.code == 2 and "s5.flow=2" in run.err


def test_every_way_offered_to_isolate_a_level_sensor_works():
    plant = load_plant(bundled("knowledge", "gas_cleaning", "plant.yaml"))
    solutions = place_sensors(plant, isolate="LI-01").solutions
    assert {s.add for s in solutions} == {("cold_condensate.flow",), ("separator.level",)}
    assert all(check(with_sensors(plant, s.add)).sensors["LI-01"].isolable for s in solutions)
