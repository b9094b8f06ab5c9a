"""The browser's tests train a model from the page. These cover what may go wrong around that."""

import pandas as pd
import pytest

from diagnosis import InputError, load_plant, progress
from diagnosis.console.training import HistoryFiles, _Job, _readings, _reporter


def test_training_is_refused_without_a_folder_readings_or_a_finished_model(serve, splitter):
    assert "--model FOLDER" in serve(*splitter).ask("/train", "do=start").text
    plant_file = splitter[0]
    served = serve(*splitter, plant_file.with_name("model"), history=[plant_file])
    for form, message in [
        ("do=start&readings=other.csv", "Train on the log"),
        ("do=start&from=soon", "as a time"),
        ("do=use", "no new model"),
        ("do=", "start, use or discard"),
    ]:
        assert message in served.ask("/train", form).text


def test_the_log_goes_on_where_the_history_ends(splitter, tmp_path):
    plant_file, data = splitter
    data[:4].to_csv(history := tmp_path / "history.csv")

    def rows(start):
        job = _Job(plant_file, HistoryFiles([history]), data[2:] + 1000, start, None, tmp_path)
        return _readings(job, load_plant(plant_file))

    assert (rows(data.index[1])["F1"] > 1000).tolist() == [False, False, False, True, True]
    with pytest.raises(InputError, match="They run from"):
        rows(data.index[-1] + pd.Timedelta(hours=1))


def test_steps_inside_a_step_share_its_part_of_the_progress():
    told = []
    listening = progress.listener.set(_reporter(told.append))
    for part in progress.steps(["quick", "long"], "Training"):
        list(progress.steps(range(4 * (part == "long")), "Surfaces"))
    progress.listener.reset(listening)
    assert [news["share"] for news in told] == [0, 0.5, 0.5, 0.625, 0.75, 0.875]
