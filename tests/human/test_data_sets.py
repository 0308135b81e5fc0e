import gymnasium as gym
import numpy as np
import pytest
from scipy.io import loadmat

from cbenv import InputError, Scanpath
from cbenv.human.datasets.interiors import Interiors
from cbenv.human.locations import data_folder
from cbenv.scoring import SuiteOptions
from cbenv.scoring.suites.lookup import open_suite


def trials_of(folder):
    return [(stimulus, trial) for stimulus in Interiors(folder).everything for trial in stimulus.trials]


def test_amplitudes_and_turns():
    path = Scanpath(np.array([[0, 0], [3, 0], [3, 4], [3, 0.0]]), np.arange(4), np.ones(4))
    assert path.amplitudes_px().tolist() == [3, 4, 4]
    assert np.abs(path.turns_deg()).tolist() == [90, 180]


def test_data_is_looked_for_under_the_variable(tmp_path, monkeypatch):
    monkeypatch.setenv("CBENV_DATA", str(tmp_path))
    with pytest.raises(InputError, match="--data"):
        data_folder("nothing")
    (tmp_path / "nothing").mkdir()
    assert data_folder("nothing") == tmp_path / "nothing"


def test_cb_database_gives_the_known_figures(data):
    _, suite = open_suite("cb-database", SuiteOptions(data("cb-database")))
    if len(suite.stages) != 127:
        pytest.skip("the figures are for the odd-numbered scenes")
    assert suite.human()["median_rt_s"].value == pytest.approx(13.3, abs=0.05)
    assert suite.human()["r_log_rt"].value == pytest.approx(0.82, abs=0.01)
    assert not any("Kopi" in path.name for stage in suite.stages for path in stage.arguments["scenes"].files[0].paths)


def test_after_the_margin_fix_both_screens_viewers_look_at_the_same_places(data):
    folder = data("interiors")
    heights = {
        file.stem.rpartition("_")[2]: loadmat(file, simplify_cells=True)["info_per_subj"][0]["screen_size"][0]
        for file in folder.rglob("info_per_subj_*.mat")
    }
    on_target = {}
    for stimulus, trial in trials_of(folder):
        if trial.found:
            on_target.setdefault(stimulus.name, ([], []))[int(heights[trial.subject] == 960)].append(
                trial.scanpath.xy[-1]
            )
    offsets = [np.median(fixed, 0) - np.median(others, 0) for others, fixed in on_target.values() if others and fixed]
    assert len(offsets) > 20
    assert np.abs(np.median(offsets, axis=0)).max() < 10  # About 30 pixels without the fix.


def test_people_who_found_the_target_ended_on_its_box(data):
    trials = trials_of(data("interiors"))
    offsets = [
        trial.scanpath.xy[-1] - np.reshape(stimulus.target, (2, 2)).mean(axis=0)
        for stimulus, trial in trials
        if trial.found
    ]
    assert np.mean(np.abs(offsets).max(axis=1) < 50) > 0.8
    assert all(len(trial.scanpath) <= trial.max_saccades + 1 for _, trial in trials)


def test_a_search_task_keeps_to_its_split(data):
    names = {}
    for split in ("train", "dev"):
        task = gym.make("cbenv/VisualSearch-v1", scenes=data("interiors"), split=split).unwrapped
        names[split] = {path.name for path in task.scenes.sources()}
    assert names["train"] == {stimulus.name for stimulus in Interiors(data("interiors")).chosen("fitting")}
    assert names["dev"] and not names["dev"] & names["train"]
