import json
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diagnosis.advice.model import AdviceModel
from diagnosis.advice.network.graph import Network, Node, memberships, normal_chances
from tests.advice.known_fouling import HARDENING, RATE, history, plant_with, record

LOAD = "  load:\n"


def expected(model, node, surface="A", **readings):
    """The mean of a rate, given readings by node."""
    network = model.surfaces[surface].network
    evidence = {
        name: network.finding(name, network.nodes[name].memberships(np.array([value])))
        for name, value in readings.items()
    }
    return network.query_many([node], evidence)[0] @ network.nodes[node].values


@given(st.floats(0, 8))
def test_sharing_a_reading_between_states_keeps_its_value(reading):
    values = np.array([0, 0.5, 2, 8])
    split = memberships(np.array([reading]), values)[0]
    assert (split.sum(), split @ values) == pytest.approx((1, reading))


@pytest.mark.parametrize("deviation", [0.3, 1.0])
def test_a_measurement_has_normal_chances(deviation):
    levels = np.linspace(0, 10, 201)
    chances = normal_chances(levels, np.array([4.0]), np.array([deviation]))[0]
    density = np.exp(-(((levels - 4) / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    assert chances / np.gradient(levels) == pytest.approx(density, abs=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_many_cases_at_once_agree_with_pgmpy(known_model, seed):
    network, generator = known_model.surfaces["A"].network, np.random.default_rng(seed)
    names = ["load", "BARK", "time since blow", "instruments", "measured fouling", "hardening"]
    evidence = {name: generator.random((2, len(network.nodes[name].states))) for name in names}
    asked = ["soft fouling", "hardening"]
    for case, joint in enumerate(network.query_many(asked, evidence)):
        alone = network.query(asked, {name: x[[case]] for name, x in evidence.items()})
        assert joint == pytest.approx(alone)


def test_a_table_is_the_dirichlet_posterior_whatever_its_parents_are_called():
    def node(name, shape, parents=()):
        table = np.ones(shape) / shape[-1]
        return Node(name=name, states=tuple("dcba"[: shape[-1]]), parents=parents, table=table)

    roots = [node("z", (2,)), node("a", (3,)), node("k", (4,))]
    prior = Network.of([*roots, node("m", (2, 3, 4, 2), ("z", "a", "k"))])
    generator = np.random.default_rng(0)
    counts = generator.random((2, 3, 4, 2))
    pseudo = {name: generator.random(x.table.shape) for name, x in prior.nodes.items()}
    fitted = prior.fitted(counts, pseudo).nodes
    for name, seen in {"m": counts, "a": counts.sum(axis=(0, 2, 3))}.items():
        total = seen + pseudo[name]
        assert fitted[name].table == pytest.approx(total / total.sum(axis=-1, keepdims=True))


@pytest.mark.parametrize(("load", "bark"), [(1, 0), (1, 40), (0.6, 0), (0.7, 30)])
def test_history_teaches_the_rates(known_model, load, bark):
    rate = expected(known_model, "build-up", load=50 * load, BARK=bark, OTHER=5)
    assert rate == pytest.approx(RATE * load * 2 ** (bark / 40), rel=0.1)
    assert expected(known_model, "hardening", BARK=bark) == pytest.approx(HARDENING, rel=0.05)


def test_history_with_missing_values_still_teaches():
    gappy = history(days=120)
    days = (gappy.data.index - gappy.data.index[0]).days
    gappy.data.loc[days % 8 < 4, "BARK"] = np.nan
    gappy.data["OTHER"] = np.nan
    model = gappy.train(plant_with())
    doubling = expected(model, "build-up", BARK=40) / expected(model, "build-up", BARK=0)
    assert doubling == pytest.approx(2, rel=0.15)
    assert any("OTHER was never read" in gap for gap in model.gaps)


def test_history_overrules_a_weak_table_but_not_a_strong_one(edited_network):
    def effect(worth):
        wrong = ("lowered_by: [sulphur]\n    worth: 2", f"lowered_by: [BARK]\n    worth: {worth}")
        model = history().train(edited_network(wrong)[0])
        return expected(model, "build-up", BARK=40) / expected(model, "build-up", BARK=0)

    assert effect(0.5) == pytest.approx(2, rel=0.15)
    assert effect(5000) < 0.7


def test_the_engineers_knowledge_fills_in_what_history_never_showed():
    plant = plant_with(conditions=["WASTE-WOOD", "PEAT"])
    steady = record(24 * 10, range(12, 240, 12))
    steady.data[["WASTE-WOOD", "PEAT"]] = 0.0
    model = steady.train(plant)
    usual = expected(model, "build-up")
    assert usual == pytest.approx(RATE, rel=0.05)
    assert expected(model, "build-up", PEAT=30) < 0.8 * usual
    assert expected(model, "build-up", **{"WASTE-WOOD": 30}) > 1.2 * usual
    assert any("PEAT stayed at 0" in gap for gap in model.gaps)


def test_a_node_that_nothing_measures_carries_an_effect(edited_network):
    sticky = """  sticky ash:
    states: [no, yes]
    depends_on: [BARK]
    table:
      - {when: {BARK: high}, then: {no: 0.1, yes: 0.9}}
      - {then: {no: 0.8, yes: 0.2}}
"""
    plant, _ = edited_network(
        (LOAD, sticky + LOAD),
        ("[load, conditions]", "[load, sticky ash]"),
        ("raised_by: [alkali or chlorine]", "raised_by: [sticky ash]"),
    )
    model = history().train(plant)
    assert expected(model, "build-up", BARK=40) > 1.4 * expected(model, "build-up", BARK=0)


def test_of_many_conditions_the_telling_one_is_kept():
    noise = [f"N{n}" for n in range(12)]
    known = history()
    known.data[noise] = np.repeat(np.random.default_rng(1).random((61, 12)), 144, axis=0)[:8641]
    model = known.train(plant_with(conditions=[*noise, "BARK"]))
    assert len(model.surfaces["A"].left_out) == 8
    doubling = expected(model, "build-up", BARK=40) / expected(model, "build-up", BARK=0)
    assert doubling == pytest.approx(2, rel=0.15)


def test_the_report_scores_a_later_part_by_load_and_names_thin_loads(known_model):
    report = known_model.summary()
    scores = {score["load"]: score for score in report["surfaces"]["A"]["hold_out"]}
    assert (scores["all"]["stretches"], scores["all"]["held_out"]) == (120, 30)
    assert scores["all"]["error"] < scores["all"]["error_of_usual_rate"] / 3
    assert [load for load in scores if scores[load]["too_little_data"]] == ["below 50%"]
    assert "Load below 50%" in report["too_little_data"][0]


def test_the_held_out_part_is_not_fitted():
    changed = record(24 * 20, range(12, 480, 12), unseen=np.where(np.arange(2881) < 2160, 1, 2))
    score = changed.train(plant_with()).surfaces["A"].hold_out[-1]
    assert score.error == pytest.approx(1, abs=0.1)


def test_a_history_with_no_usable_stretch_gives_the_engineers_network():
    model = record(24, []).changed(stretches=()).train(plant_with())
    assert "0 usable stretches" in model.gaps[0]
    assert json.dumps(model.to_data(), allow_nan=False)


def test_the_model_is_plain_data(known_model):
    loaded = AdviceModel.from_data(json.loads(json.dumps(known_model.to_data(), allow_nan=False)))
    now, plant = record(30, [12, 24], bark=15), plant_with(season_end="2026-05-01")
    stored, trained = (now.advice(plant, model)["A"] for model in (loaded, known_model))
    assert stored.reasons == trained.reasons
    assert stored.probability == pytest.approx(trained.probability)


def test_a_damaged_table_is_refused(known_model):
    data = known_model.to_data()
    data["surfaces"]["A"]["learnt"][0]["table"][0] += 0.5
    with pytest.raises(ValueError, match="sum to one"):
        AdviceModel.from_data(data)


def test_xdsl_holds_the_trained_tables_and_the_decision(known_model, tmp_path):
    from pgmpy.readwrite import XDSLReader

    state = random.getstate()
    odd = replace(known_model, surfaces={"../A <1>": known_model.surfaces["A"]})
    ((name, text),) = odd.files().items()
    assert name == "network_x___A__1_.xdsl"
    assert random.getstate() == state
    (tmp_path / name).write_text(text, encoding="utf-8")
    read = XDSLReader(str(tmp_path / name)).get_model()
    assert read.check_model()
    table = known_model.surfaces["A"].network.nodes["build-up"].table
    assert np.moveaxis(read.get_cpds("build_up").values, 0, -1) == pytest.approx(table, abs=1e-6)
    blow = read.get_cpds("blow").values[1]
    assert (blow[0].max(), blow[-1].min()) == (0, 1)  # never when clean, always when choked
