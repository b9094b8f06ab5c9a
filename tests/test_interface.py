"""What docs/commands.md promises of every function and result."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import diagnosis
from diagnosis.files import bundled
from diagnosis.results import plain

VERBS = {
    "reconcile": lambda plant, data, _: diagnosis.reconcile(plant, data),
    "each_row": lambda plant, data, _: diagnosis.reconcile(plant, data, True, True),
    "suspects": lambda plant, data, _: diagnosis.rank_suspects(plant, data),
    "fouling": diagnosis.track_fouling,
    "advise": diagnosis.advise,
    "monitor": diagnosis.monitor,
}
FRAMES = {
    "columns reversed": lambda data: data[data.columns[::-1]],
    "more columns": lambda data: data.assign(other=1.0, remark="fine"),
    "shuffled, with repeats": lambda data: pd.concat([data, data[5:9]]).sample(
        frac=1, random_state=0
    ),
    "nullable": lambda data: data.convert_dtypes(),
    "times in a column": lambda data: data.reset_index(),
    "index unnamed": lambda data: data.rename_axis(None),
    "index named otherwise": lambda data: data.rename_axis("Timestamp"),
}


def as_json(result):
    return json.dumps(plain(result), allow_nan=False)


@pytest.fixture(scope="module")
def boiler():
    plant = diagnosis.load_plant(bundled("knowledge", "boiler", "plant.yaml"))
    data = diagnosis.read_data(bundled("data", "boiler", "recent.csv"), plant)
    return plant, data[-36:], diagnosis.load_model(bundled("models", "boiler"))


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_the_form_of_a_frame_does_not_matter(boiler, verb):
    plant, data, model = boiler
    expected = as_json(verb(*boiler))
    for name, change in FRAMES.items():
        given = change(data)
        assert as_json(verb(plant, given, model)) == expected, name
        pd.testing.assert_frame_equal(given, change(data))


@pytest.mark.parametrize("verb", VERBS.values(), ids=VERBS)
def test_a_result_outlives_changes_to_the_callers_frame(boiler, verb):
    plant, data, model = boiler
    own = pd.DataFrame(data.to_numpy(), data.index, data.columns)
    result = verb(plant, own, model)
    own.iloc[:, :] = 1.0
    assert as_json(result) == as_json(verb(*boiler))


def test_threads_and_pickles_give_the_same_answers(boiler):
    copied = pickle.loads(pickle.dumps(boiler))
    with ThreadPoolExecutor(len(VERBS)) as threads:
        results = list(threads.map(lambda verb: verb(*copied), VERBS.values()))
    for verb, result in zip(VERBS.values(), pickle.loads(pickle.dumps(results)), strict=True):
        assert as_json(result) == as_json(verb(*boiler))


@pytest.mark.parametrize("case", ["bypass", "steam_metering", "three_junctions", "vdi2048"])
def test_lists_run_from_the_likeliest_and_ties_in_the_plant_files_order(cases, case):
    plant = diagnosis.load_plant(cases / case / "plant.yaml")
    data = diagnosis.read_data(cases / case / "data.csv", plant)
    ranking = diagnosis.rank_suspects(plant, data, leaks=True)
    for listed in (ranking.suspects, ranking.candidates):
        chances = [one.probability for one in listed]
        assert chances == sorted(chances, reverse=True)
    tags = [s for s in ranking.suspects if s.name in plant.sensors]
    assert tags == sorted(tags, key=lambda s: (-s.probability, plant.tags.index(s.name)))


@pytest.mark.parametrize("verb", [diagnosis.rank_suspects, diagnosis.evaluate])
@pytest.mark.parametrize("seed", [None, 1.5, -1])
def test_a_seed_is_a_whole_number(boiler, verb, seed):
    with pytest.raises(diagnosis.InputError, match="seed"):
        verb(*boiler[:2], seed=seed)


def test_a_models_folder_by_keyword(boiler, tmp_path):
    boiler[2].save(dir=tmp_path)
    assert diagnosis.load_model(dir=str(tmp_path)).to_dict() == boiler[2].to_dict()
