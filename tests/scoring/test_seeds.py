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
from cbenv.scoring.seeds import average, mean_over_seeds
from cbenv.scoring.suites.flicker.scores import METRICS

SCENES = 40
WEIGHTS = np.random.default_rng(0).multinomial(SCENES, np.full(SCENES, 1 / SCENES), RESAMPLES) / SCENES


def over_scenes(values):
    return Resampled.of(values.mean(), WEIGHTS @ values, SCENES)


def test_an_average_of_tasks_has_the_error_of_independent_means_and_counts_a_gap_as_0():
    values = np.random.default_rng(0).normal(size=(4, SCENES))
    estimate = average([*map(over_scenes, values), Estimate(None)])
    assert estimate.value == pytest.approx(values.mean(axis=1).sum() / 5)
    error = np.sqrt((stats.sem(values, axis=1) ** 2).sum()) / 5
    assert estimate.high - estimate.low == pytest.approx(2 * 1.96 * error, rel=0.2)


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
