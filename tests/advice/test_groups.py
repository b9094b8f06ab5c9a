"""Groups that reach parts of several surfaces, and clean them in part."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diagnosis import DataWarning, InputError
from diagnosis.advice.costs import Tradeoff, steady_rate
from diagnosis.advice.results import Advice
from diagnosis.plant.facts import changes, facts_of
from tests.advice.known_fouling import RATE, plant_with, record

SHARES = {"A": {"front": 0.4, "cavity": 0.6}, "B": {"cavity": 0.5, "rear": 0.5}}


def grouped(surface=None, soot=None, **changed):
    cleans = {"front": ["A"], "cavity": ["A", "B"], "rear": ["B"]}
    blowers = {
        name: {"tags": [name.upper()], "cleans": of, "blow_cost": 100, **changed.get(name, {})}
        for name, of in cleans.items()
    }
    return plant_with("AB", surface, blowers=blowers, **(soot or {}))


def since(front, cavity, rear, **more):
    """With each group blown so many hours ago."""
    ages = {"front": front, "cavity": cavity, "rear": rear}
    return record(60, {name: [60 - age] for name, age in ages.items()}, shares=SHARES, **more)


def cheapest(cost, growth, removes):
    """The interval, and the deposit's hourly cost before a blow, by running the saw-tooth."""
    intervals, peak = np.arange(0.5, 200, 0.01), 0.0
    for _ in range(60):
        peak = peak * (1 - removes) + growth * intervals
    best = np.argmin(cost / intervals + peak - growth * intervals / 2)
    return intervals[best], peak[best]


@given(cost=st.floats(20, 500), growth=st.floats(0.2, 3), removes=st.floats(0.3, 1))
def test_the_gain_turns_positive_at_the_cheapest_interval(cost, growth, removes):
    interval, peak = cheapest(cost, growth, removes)
    tradeoff = Tradeoff(
        cost=cost,
        saving=removes * peak,
        growth=removes * growth,
        effectiveness=removes,
        hours_left=None,
    )
    assert tradeoff.interval == pytest.approx(interval, rel=0.01)
    assert tradeoff.gain == pytest.approx(0, abs=0.01 * cost)


@pytest.mark.parametrize("cost", [5, 30, 70, 150])
def test_a_deposit_that_levels_off_is_blown_at_the_cheapest_time_or_never(cost):
    hours = np.arange(0.05, 300, 0.05)
    soft = 10 * -np.expm1(-hours / 10)  # one point an hour, and a tenth is shed
    hourly = (cost + 0.05 * np.cumsum(soft)) / hours
    growth = steady_rate(1 - soft / 10, soft / 10)
    pays = (
        Tradeoff(cost=cost, saving=soft, growth=growth, effectiveness=1, hours_left=None).gain > 0
    )
    assert hourly[np.argmax(pays) if pays.any() else -1] == pytest.approx(hourly.min(), rel=0.005)


@pytest.mark.parametrize("removes", [1.0, 0.6])
def test_each_group_comes_due_by_the_shares_that_it_reaches(known_model, removes):
    queue = since(3, 3, 3, removes=removes).queue(grouped(), known_model)
    for name, share in {"front": 0.4, "cavity": 1.1, "rear": 0.5}.items():
        interval, _ = cheapest(100, 4 * RATE * share, removes)
        assert queue[name].best_interval_hours == pytest.approx(interval, rel=0.07)
    assert queue["cavity"].cleans == {"A": 0.6, "B": 0.5}


def test_the_queue_runs_by_gain_and_then_by_time(known_model):
    blowers, surfaces = since(30, 30, 4).both(grouped(), known_model)
    assert [(name, one.action) for name, one in blowers.items()] == [
        ("cavity", "blow"),
        ("front", "blow"),
        ("rear", "wait"),
    ]
    interval, _ = cheapest(100, 4 * RATE * 1.1, 1.0)
    assert blowers["cavity"].saves_per_hour == pytest.approx(4 * RATE * 1.1 * 30.5, rel=0.05)
    assert blowers["cavity"].gain == pytest.approx(100 * (30.5 / interval - 1), rel=0.12)
    assert [one.action for one in surfaces.values()] == ["blow", "blow"]


def test_a_group_is_not_run_for_deposit_beyond_its_reach(known_model):
    blowers, surfaces = since(55, 3, 3).both(grouped(), known_model)
    assert {name for name, one in blowers.items() if one.action == "blow"} == {"front"}
    assert (surfaces["A"].action, surfaces["B"].action) == ("blow", "wait")
    assert "cavity, which also cleans A" in surfaces["B"].reasons[1]


def test_with_one_at_a_time_the_largest_gain_goes_first(known_model):
    queue = since(50, 35, 45).queue(grouped(soot={"one_at_a_time": True}), known_model)
    assert [one.action for one in queue.values()] == ["blow", "wait", "wait"]
    assert "cavity goes first" in queue["rear"].reasons[0]


@pytest.mark.parametrize(
    ("keys", "other", "words"),
    [
        ({"permissives": {"OTHER": {"above": 4}}}, 5, None),
        ({"permissives": {"OTHER": {"above": 6}}}, 5, "OTHER above 6.00, and it has been at 5.00"),
        ({"permissives": {"OTHER": {"above": 1, "below": 3}}}, 5, "OTHER below 3.00"),
        ({"permissives": {"OTHER": {"below": 3}}}, np.nan, "OTHER below 3.00, and it is missing"),
        ({"least_load": 0.95}, 5, "steady load of 95%"),
        ({"min_interval": 40}, 5, "minimum interval is 40 h"),
    ],
)
def test_a_permissive_holds_only_its_own_group(known_model, keys, other, words):
    queue = since(35, 35, 35, other=other, load=0.9).queue(grouped(cavity=keys), known_model)
    assert (queue["front"].action, queue["cavity"].action) == ("blow", "wait" if words else "blow")
    assert words is None or words in queue["cavity"].reasons[0]


def test_a_group_goes_on_while_most_of_its_reach_is_measured(known_model):
    blowers, surfaces = since(30, 30, 30).blind("B").both(grouped(), known_model)
    actions = {name: one.action for name, one in blowers.items()}
    assert actions == {"cavity": "blow", "front": "blow", "rear": "unknown"}
    assert (surfaces["B"].action, surfaces["B"].cleanliness) == ("blow", None)


def test_holding_a_group_leaves_its_surfaces_to_the_others(known_model):
    blowers, surfaces = since(30, 30, 4).both(grouped(), known_model)
    rest = dict.fromkeys(("time", "suspects", "assumed", "season_end", "tracks", "ranking"))
    held = Advice(blowers=blowers, surfaces=surfaces, **rest).holding({"cavity": "Put off."})
    assert next(iter(held.blowers)) == "front"
    assert (held.surfaces["A"].action, held.surfaces["B"].reasons) == ("blow", ("Put off.",))


def test_holding_the_first_of_one_at_a_time_lets_the_next_go(known_model):
    blowers, surfaces = since(55, 40, 42).both(grouped(soot={"one_at_a_time": True}), known_model)
    rest = dict.fromkeys(("time", "suspects", "assumed", "season_end", "tracks", "ranking"))
    held = Advice(blowers=blowers, surfaces=surfaces, **rest).holding({"cavity": "Put off."})
    queue = [(name, one.action, one.waits_for) for name, one in held.blowers.items()]
    assert queue == [("front", "blow", None), ("rear", "wait", "front"), ("cavity", "wait", None)]
    assert "front goes first" in held.blowers["rear"].reasons[0]
    assert "goes first" not in " ".join(held.blowers["front"].reasons)
    assert [one.action for one in held.surfaces.values()] == ["blow", "wait"]


def test_an_unmeasured_group_is_given_a_timer_while_the_boiler_runs(known_model):
    rear = since(30, 30, 30).blind("B").queue(grouped(), known_model)["rear"]
    interval, _ = cheapest(100, 4 * RATE * 0.5, 1.0)
    assert (rear.action, rear.gain, rear.next_blow_in_hours) == ("unknown", None, None)
    assert rear.best_interval_hours == pytest.approx(interval, rel=0.1)
    assert "timer" in rear.reasons[-1]
    stopped = since(30, 30, 30, load=0.0).blind("B").queue(grouped(), known_model)["rear"]
    assert stopped.best_interval_hours is None


@pytest.mark.parametrize("unseen", [0.6, 1.0, 1.6])
def test_time_since_the_blow_is_not_counted_again_beside_the_tracking(known_model, unseen):
    errors = np.resize([0.0, 1.5, -1.5], 361)  # the last row is right, but is in doubt
    known = record(60, {"A": [30]}, unseen=unseen, errors=errors)
    saved = known.queue(plant_with(), known_model)["A"].saves_per_hour
    assert saved == pytest.approx(4 * RATE * unseen * 30.5, rel=0.02)


def test_a_few_readings_come_with_a_caution(known_model):
    assert "only 1 h of readings" in record(1, []).queue(plant_with(), known_model)["A"].reasons[-1]


def test_cleaning_off_line_may_be_months_apart(known_model):
    keys = {"offline": True, "blow_cost": 40000, "max_interval": None}
    plant = plant_with(surface=keys, least_load=0.9)
    slowly = {"unseen": 0.01, "load": 0.8}
    model = record(9000, [3000, 6000], **slowly).train(plant)
    best = (2 * 40000 / (4 * 0.8 * RATE * 0.008)) ** 0.5
    early, late = (record(1 + x * best, [1], **slowly).queue(plant, model)["A"] for x in (0.8, 1.2))
    assert (early.action, late.action, late.offline) == ("wait", "blow", True)
    assert early.next_blow_in_hours == pytest.approx(0.2 * best, abs=0.08 * best)


def test_a_surface_with_several_blowers_of_its_own_is_one_group():
    (group,) = plant_with(surface={"blower": ["X", "Y"]}).soot_blowing.groups.values()
    assert (group.name, group.tags, group.cleans) == ("A", ("X", "Y"), ("A",))


def test_a_group_keeps_its_surfaces_intervals_unless_it_has_its_own():
    groups = grouped(rear={"min_interval": "30 min"}).soot_blowing.groups
    assert (groups["front"].min_interval, groups["front"].max_interval) == (2, 72)
    assert groups["rear"].min_interval == 0.5


def test_a_model_fits_other_costs_but_not_other_groups():
    trained = facts_of(grouped())
    assert changes(trained, grouped(rear={"blow_cost": 5, "least_load": 0.5})) == []
    assert "group rear" in changes(trained, grouped(rear={"cleans": ["A", "B"]}))[0]
    plant = grouped()
    offline = {**plant.soot_blowing.surfaces}
    offline["A"] = replace(offline["A"], offline=True)
    assert changes(
        trained, replace(plant, soot_blowing=replace(plant.soot_blowing, surfaces=offline))
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rear": {"cleans": ["B", "b2"]}}, "cleans b2, but there is no such surface"),
        ({"rear": {"cleans": []}}, "needs cleans"),
        ({"rear": {"blow_cost": None}}, "needs blow_cost"),
        ({"rear": {"max_interval": 1}}, "shorter than its min_interval"),
        ({"rear": {"permissives": {"OTHR": {"above": 1}}}}, "Did you mean OTHER?"),
        ({"rear": {"permissives": {"OTHER": {}}}}, "needs above or below"),
        ({"rear": {"permissives": {"OTHER": {"above": 3, "below": 2}}}}, "can never be both"),
        ({"rear": {"cleans": ["A"]}, "cavity": {"cleans": ["A"]}}, "or a group that cleans it"),
        ({"surface": {"loss_cost": None}}, "needs loss_cost"),
        ({"surface": {"loss_cost": None}, "soot": {"prices": {"fuel": 6}}}, "value an indicator"),
        ({"surface": {"symptoms": ["DPP"]}}, "Did you mean DP?"),
        ({"soot": {"limits": {"DP": {"above": 1, "cost": 1}}}}, "measures no variable"),
    ],
)
def test_a_mistake_in_the_keys_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        grouped(**keys)


def test_a_blow_cost_that_is_not_used_is_pointed_out():
    with pytest.warns(DataWarning, match="its own blow_cost is not used"):
        grouped(surface={"blow_cost": 5})
