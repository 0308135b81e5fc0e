"""Rows of several training seeds, and the statistics over tasks and seeds."""

import json
import shutil

import numpy as np
import pytest
from scipy import stats

import cbenv
from cbenv.scoring.bootstrap import RESAMPLES, Estimate, Resampled, difference
from cbenv.scoring.comparison import compare
from cbenv.scoring.ranges import differences, score_in_range
from cbenv.scoring.seeds import (
    are_told_apart,
    interquartile_mean,
    mean_over_seeds,
    probability_of_improvement,
    stratified,
)
from cbenv.scoring.suites.flicker.scores import METRICS

# By task and seed. The expected values below are rliable 1.2.0's, from 10,000 and 2,000 resamples.
FIVE_SEEDS = [
    [0.12, 0.14, 0.1, 0.14, 0.24],
    [0.22, 0.27, 0.51, 0.3, 0.43],
    [0.48, 0.57, 0.52, 0.43, 0.34],
    [0.64, 0.76, 0.43, 0.66, 0.57],
    [0.21, 0.13, 0.09, 0.09, 0.0],
    [0.81, 0.68, 0.68, 0.74, 0.78],
]
THREE_SEEDS = [
    [0.07, 0.09, 0.0],
    [0.25, 0.11, 0.28],
    [0.4, 0.42, 0.29],
    [0.57, 0.49, 0.6],
    [0.1, 0.32, 0.2],
    [0.66, 0.77, 0.5],
]
SCENES = 40
WEIGHTS = np.random.default_rng(0).multinomial(SCENES, np.full(SCENES, 1 / SCENES), RESAMPLES) / SCENES


def over_scenes(values):
    return Resampled.of(values.mean(), WEIGHTS @ values, SCENES)


def skill(scores):
    return stratified(interquartile_mean, [[Estimate(seed) for seed in task] for task in scores])


@pytest.mark.parametrize(
    ("scores", "rliable"), [(FIVE_SEEDS, (0.39375, 0.35125, 0.438125)), (THREE_SEEDS, (0.326, 0.285, 0.368))]
)
def test_the_interquartile_mean_and_its_interval_are_rliables(scores, rliable):
    assert skill(scores).value == pytest.approx(rliable[0])
    assert skill(scores)[1:3] == pytest.approx(rliable[1:], abs=0.004)


def test_the_probability_of_improvement_is_rliables():
    estimate = probability_of_improvement(np.array(FIVE_SEEDS), np.array(THREE_SEEDS))
    assert estimate.value == pytest.approx(0.72777778)
    assert estimate[1:3] == pytest.approx((0.6, 0.8446), abs=0.015)


def test_equal_methods_are_told_apart_about_one_time_in_twenty():
    rng, by_test, by_intervals = np.random.default_rng(0), [], []
    for _ in range(600):
        methods = rng.uniform(size=(6, 1)) + rng.normal(0, 0.1, (2, 6, 3))
        one, other = map(skill, methods)
        by_test.append(are_told_apart(*methods)), by_intervals.append(one.low > other.high or other.low > one.high)
    assert 0.03 < np.mean(by_test) < 0.07 and 0.015 < np.mean(by_intervals) < 0.07
    assert are_told_apart(methods[0] + 0.2, methods[1])


def test_the_scenes_widen_the_interval_of_a_skill():
    rng = np.random.default_rng(0)
    runs = [[over_scenes(values)] * 3 for values in rng.normal(size=(6, SCENES))]
    estimate = stratified(interquartile_mean, runs)
    assert 0.2 < estimate.high - estimate.low < 0.5


@pytest.mark.parametrize(("seed_spread", "fewest"), [(1, 0.01), (0, 0.003)])
def test_equal_rows_of_three_seeds_are_told_apart_at_most_about_one_time_in_twenty(seed_spread, fewest):
    rng, apart = np.random.default_rng(1), []
    for _ in range(500):
        values = rng.normal(size=SCENES) + rng.normal(0, seed_spread, (2, 3, 1)) + rng.normal(size=(2, 3, SCENES))
        gap = difference(*(mean_over_seeds(list(map(over_scenes, seeds))) for seeds in values))
        apart.append(not gap.low <= 0 <= gap.high)
    assert fewest < np.mean(apart) < 0.07


def test_where_only_seeds_vary_the_intervals_are_students_and_welchs():
    values = np.array([[1.0, 2.5, 2.0], [4.0, 4.5, 9.0]])
    one, other = (mean_over_seeds([over_scenes(np.full(SCENES, seed)) for seed in seeds]) for seeds in values)
    assert one[1:3] == pytest.approx(stats.ttest_1samp(values[0], 0).confidence_interval())
    assert difference(one, other)[1:3] == pytest.approx(stats.ttest_ind(*values, equal_var=False).confidence_interval())
    assert difference(one, one)[:3] == (0, 0, 0)


def two_seeds(*values):
    return mean_over_seeds([over_scenes(np.full(SCENES, value)) for value in values])


@pytest.mark.parametrize(
    ("key", "seeds", "interval"),
    [
        ("auc", (0.2, 0.9), (0, 1)),
        ("multimatch.vector", (0.2, 0.9), (0, 1)),
        ("r_hit_rate", (-0.6, 0.1), (-1, 1)),
        ("capacity.5", (1, 4), (-5, 5)),
        ("orderings_matched", (1, 4), (0, 5)),
        ("rt_ms.feature.present.3", (200, 900), (0, stats.ttest_1samp([200, 900], 0).confidence_interval().high)),
        ("blink_rate", (2, 3), stats.ttest_1samp([2, 3], 0).confidence_interval()),
    ],
)
def test_an_interval_over_seeds_keeps_to_its_metrics_range(key, seeds, interval):
    assert score_in_range(two_seeds(*seeds), key)[1:3] == pytest.approx(interval)


def test_two_shares_differ_by_at_most_one():
    gaps = differences({"hit_rate": two_seeds(0.2, 0.9)}, {"hit_rate": two_seeds(0.1, 0.8)}, METRICS)
    assert gaps["hit_rate"][:3] == pytest.approx((0.1, -1, 1))


def test_a_seed_with_no_value_leaves_the_row_none():
    assert mean_over_seeds([over_scenes(np.ones(SCENES)), Estimate(None)]) == Estimate(None)


def test_a_list_under_one_name_is_one_row_that_compare_takes(tmp_path):
    template, blind = cbenv.load_agent("template"), Blind()
    blind.env_kwargs = template.env_kwargs
    seeds = {"mixed": [template, "template", blind], "alone": "template"}
    results = cbenv.bench("VisualSearch", seeds, limit=6, out=tmp_path)
    each, row = [seed["success_rate"].value for seed in results.seeds["mixed"].values()], results.agents["mixed"]
    assert list(results.agents) == ["mixed", "alone"] and each == [1, 1, 0]
    assert row["success_rate"][:3] == (pytest.approx(2 / 3), 0, 1)
    assert row["reward"].high - row["reward"].low > 5 * np.ptp(results.agents["alone"]["reward"][1:3])
    saved = compare(tmp_path, "mixed", "alone")
    assert saved.scores[0]["success_rate"] == row["success_rate"] and "3 of mixed" in str(saved)
    assert saved.differences["reward"] == difference(row["reward"], results.agents["alone"]["reward"])
    assert len(json.loads((tmp_path / "results.json").read_text())["seeds"]["mixed"]) == 3
    assert (tmp_path / "trials.csv").read_text().count("mixed #") == 18


class Blind(cbenv.Agent):
    def act(self, observation):
        return np.ones(2)


def test_a_wildcard_is_one_row_of_the_files_that_it_matches(tmp_path):
    for seed in (10, 2):
        (tmp_path / str(seed)).mkdir()
        (tmp_path / f"{seed}/own.py").write_text(f"def policy(observation, y):\n    return [{seed / 10}, y]\n")
    text = f"{tmp_path}/*/own.py:policy,y=0"
    results = cbenv.bench("VisualSearch", [text], limit=2, out=tmp_path / "out")
    assert list(results.agents) == ["own.py:policy,y=0"] and len(results.seeds["own.py:policy,y=0"]) == 2
    assert "#0 is 2/own.py:policy,y=0" in " ".join(results.notes)


@pytest.mark.parametrize(
    ("agents", "cause"),
    [
        (["nowhere/*/model.zip"], "no file matches"),
        ({"none": []}, "empty list"),
        ([["center", "center"]], "needs a name"),
        ({"unlike": ["difference", "sprt"]}, "its seeds differ in"),
        ({"a": ["center", "center"], "a #1": "center"}, "two agents would be named"),
    ],
)
def test_seeds_that_make_no_row_are_refused(agents, cause, tmp_path):
    with pytest.raises(cbenv.InputError, match=cause):
        cbenv.bench("flicker", agents, limit=1, out=tmp_path)


def test_a_table_of_unequal_eyes_says_so(tmp_path):
    sharp = Blind()
    sharp.env_kwargs = {"retina_noise": 0}
    fair, unfair = (
        cbenv.bench("VisualSearch", {"a": Blind(), "b": other}, limit=1, out=tmp_path / name)
        for name, other in (("fair", Blind()), ("unfair", sharp))
    )
    assert "Eye: retina_noise=(0, 0)" in str(unfair) and "cbenv scorecard" in unfair.notes[0]
    assert "Eye: retina_noise" in (unfair.folder / "report.html").read_text()
    assert "nequal" not in f"{fair}{fair.notes}"


def test_each_of_many_seeds_is_loaded_once(tmp_path, monkeypatch):
    from cbenv_agents.rl import ppo, weights

    for seed in range(10):
        shutil.copy(ppo.PPOGaze._shipped["cbenv/VisualSearch-v1"], tmp_path / f"{seed}.npz")
    loads, load = [], weights.load_arrays
    monkeypatch.setattr(weights, "load_arrays", lambda *given: loads.append(given) or load(*given))
    cbenv.bench("VisualSearch", [f"{tmp_path}/*.npz"], limit=2, out=tmp_path / "out")
    assert 10 <= len(loads) <= 11
