"""Skill on the tiers, and the blind agents that it starts from."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import cbenv
from cbenv.scoring.suites.task.tiers import BLIND
from cbenv.task.registry import TIER_IDS


def test_skill_runs_from_the_best_blind_agent_to_the_oracle_and_is_not_clipped():
    agents = {"corner": lambda _: (-1, -1), "seeds": ["random", "center"], "relevance": "relevance"}
    results = cbenv.bench("MazeEasy", agents, limit=30)
    rows = results.baselines | results.agents
    blind = max(rows[name]["worth"].value for name in BLIND)
    for name, scores in rows.items():
        expected = (scores["worth"].value - blind) / (rows["oracle"]["worth"].value - blind)
        assert scores["skill"].value == pytest.approx(expected), name
        assert scores["worth"].value == pytest.approx(scores["reward"].value)
    assert rows["corner"]["skill"].high < 0
    assert rows["relevance"]["skill"].low > 0.5


@pytest.mark.parametrize(
    ("task", "first_s", "last_s", "dwell_s"), [("ChangeBlindness", 0.5, 10, 0), ("Flicker", 1.05, 12, 0.8)]
)
def test_a_hit_is_worth_less_with_the_log_of_its_time(task, first_s, last_s, dwell_s):
    trials = pd.read_csv(cbenv.bench(f"{task}Easy", ["raster"], limit=16).folder / "trials.csv")
    assert trials.worth.nunique() > 5
    env = gym.make(f"cbenv/{task}Easy-v1", split="test")
    for scene, trial in trials.iterrows():
        episode = cbenv.run(cbenv.load_agent("raster"), env, trial.seed, options={"scene": scene})
        time_s = episode.rt_ms / 1000 + dwell_s if episode.outcome == "hit" else last_s
        assert trial.worth == pytest.approx(
            1 - np.log(min(time_s, last_s) / first_s) / np.log(last_s / first_s), abs=1e-3
        )


def test_visiting_five_objects_takes_three_looks_on_average():
    results = cbenv.bench("VisualSearchEasy", ["center"], limit=60)
    assert results.baselines["visiting"]["steps"].value == pytest.approx(3, abs=0.45)
    assert results.baselines["visiting"]["success_rate"].value == 1


def test_an_agent_with_easier_rules_is_set_against_baselines_that_have_them_too():
    lander = cbenv.load_agent("random")
    lander.env_kwargs = {"dwell_ms": 0, "time_limit_ms": 20_000}
    results = cbenv.bench("FlickerEasy", {"lander": lander}, limit=20)
    scores = results.agents["lander"]
    assert scores["worth"].low > results.baselines["raster"]["worth"].value
    assert scores["skill"].value < 0.2


def test_raster_covers_the_display_evenly_and_holds_for_a_dwell():
    def looks(env_id, **arguments):
        env = gym.make(env_id, catch_rate=1, time_limit_ms=49_000, **arguments)
        return cbenv.run(cbenv.load_agent("raster"), env, seed=0).scanpath

    points = looks("cbenv/ChangeBlindness-v1").xy[1:]
    everywhere = np.random.default_rng(0).uniform((100, 100), (924, 668), (500, 2))
    assert cdist(everywhere, points[:24]).min(axis=1).max() < 150
    assert cdist(everywhere, points).min(axis=1).max() <= 64
    assert set(looks("cbenv/Flicker-v1", report="hit_only", dwell_ms=800).duration_ms[1:-1]) == {1000}


@pytest.mark.parametrize("points", [[(0, 2)], [(0, 0, 0)], []])
def test_fixed_points_off_the_display_are_refused(points):
    with pytest.raises(cbenv.InputError, match="from -1 to 1"):
        cbenv.load_agent(f"fixed,points={points}")


@pytest.mark.slow
@pytest.mark.parametrize("env_id", TIER_IDS)
def test_gaze_matters(env_id):
    baselines = cbenv.bench(env_id, ["raster"], limit=20).baselines
    blind = max(baselines[name]["worth"].value for name in BLIND if name in baselines)
    assert baselines["oracle"]["worth"].value > blind + 0.3
