"""Agents are compared only under the same rules."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cbenv
from cbenv.scoring.comparison import compare
from cbenv.wrappers import Foveate
from cbenv_agents.baselines import RandomGaze


class WideMargin(RandomGaze):
    """At 400 pixels a degree, most of the display is within a degree of the change."""

    env_kwargs = {"pixels_per_degree": 400, "beta": 0.01}  # noqa: RUF012


class Hurried(RandomGaze):
    def assumptions(self, env_id):
        return {"dwell_ms": 0}


def bench(agents, folder, **settings):
    return cbenv.bench("flicker", agents, out=folder, **({"runs": 1, "limit": 30, "progress": False} | settings))


def test_an_agent_that_changes_the_rules_gets_a_group_and_a_baseline_of_its_own(tmp_path):
    results = bench({"wide": WideMargin(), "center": "center"}, tmp_path)
    usual, wide = json.loads((tmp_path / "results.json").read_text())["groups"]
    assert (usual["agents"], usual["baseline"], usual["rules"]["pixels_per_degree"]) == (["center"], "random", 28)
    assert (wide["agents"], wide["rules"]["pixels_per_degree"]) == (["wide"], 400)
    assert results.baselines[wide["baseline"]]["median_rt_s"].value < 3 < results.baselines["random"]["median_rt_s"].low
    assert results.eyes("wide")["beta"] == 0.01
    for text in (str(results), (tmp_path / "report.html").read_text()):
        assert "Rules 2: pixels_per_degree=400" in text
    assert "no fair comparison" in str(compare(tmp_path, "wide", "center"))


def test_under_named_rules_it_keeps_its_eyes_and_loses_its_lead(tmp_path):
    results = bench({"wide": WideMargin()}, tmp_path, rules="landing")
    assert results.groups[1].agents == ["wide"] and results.groups[1].rules == results.groups[0].rules
    assert (results.conditions["wide"]["pixels_per_degree"], results.conditions["wide"]["beta"]) == (28, 0.01)
    assert results.agents["wide"] == results.baselines["random"]


@pytest.mark.parametrize("suite", ["flicker", "VisualSearch", "ChangeDetection", "platformer"])
def test_an_agents_baseline_plays_with_its_eye(suite):
    agent = RandomGaze()
    agent.env_kwargs = {"retina_size": (48, 48)} | ({"step_ms": 25} if suite == "flicker" else {})
    results = cbenv.bench(suite, {"mine": agent, "center": "center"}, limit=1, runs=1, progress=False)
    assert [(group.baseline, group.agents) for group in results.groups] == [
        ("random", ["center"]),
        ("random-2", ["mine"]),
    ]
    assert results.conditions["random-2"] == results.conditions["mine"] != results.conditions["random"]
    assert results.baselines["random-2"] == results.agents["mine"]
    assert "no fair comparison" in str(compare(results.folder, "mine", "random"))


def test_a_games_baseline_plays_under_the_foveate_of_its_agent():
    agent = cbenv.as_agent(RandomGaze(), wrap=lambda env: Foveate(env, retina_size=32, gaze_every=2))
    vars(agent)["act"] = lambda observation: np.array([0, 0])
    results = cbenv.bench("CartPole-v1", {"mine": agent}, foveate=True, limit=1, progress=False)
    assert results.conditions["random-2"] == {k: v for k, v in results.conditions["mine"].items() if k != "wrappers"}


def test_a_suites_other_baselines_play_with_each_eye_too():
    class Centered(cbenv.scoring.TaskSuite):
        task = "VisualSearch"
        baselines = {"middle": "center"}  # noqa: RUF012

    agent = RandomGaze()
    agent.env_kwargs = {"beta": 0.01}
    results = cbenv.bench(Centered, {"mine": agent}, limit=1, progress=False)
    assert results.groups[1].rows == ["random-2", "middle-2", "mine"]
    assert results.conditions["middle-2"]["beta"] == 0.01


def test_the_dwell_rules_hold_for_the_baseline_too(tmp_path):
    results = bench(["difference"], tmp_path, rules="dwell", limit=3)
    assert {conditions["dwell_ms"] for conditions in results.conditions.values()} == {3000}


def test_an_agent_that_cannot_play_under_the_rules_is_refused_by_name(tmp_path):
    with pytest.raises(cbenv.InputError, match=r"'quick' cannot play under --rules dwell.*dwell_ms=0"):
        bench({"quick": Hurried()}, tmp_path / "out", rules="dwell")
    with pytest.raises(cbenv.InputError, match="--rules landing asks for dwell_ms=0 but gets 500"):
        bench(["center"], tmp_path / "out", rules="landing", env_kwargs={"dwell_ms": 500})
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_compare_gives_the_paired_bootstrap_of_the_trials(cli, tmp_path):
    results = bench(["difference", "random"], tmp_path / "out")
    trials = np.genfromtxt(tmp_path / "out/trials.csv", delimiter=",", names=True, dtype=None, encoding="utf-8-sig")
    gains = trials["reward"][trials["agent"] == "difference"] - trials["reward"][trials["agent"] == "random"]
    expected = np.percentile(np.random.default_rng(1).choice(gains, (20_000, 30)).mean(axis=1), [2.5, 97.5])
    gain = compare(tmp_path / "out", "difference", "random").differences["reward"]
    assert gain == pytest.approx(results.differences["difference"]["reward"])
    assert (gain.value, gain.low, gain.high) == pytest.approx((gains.mean(), *expected), abs=0.02)
    assert f"+{gain.value:.2f}" in cli("compare", "out", "difference", "random").stdout
    refused = cli("compare", "out", "difference", "nobody")
    assert (refused.returncode, "choose from 'people', 'random', 'difference'" in refused.stderr) == (2, True)


def test_compare_reads_the_first_releases_results(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "released/0.1.0/results", tmp_path / "old")
    saved = json.loads((folder / "results.json").read_text())
    name = next(iter(saved["agents"]))
    expected = saved["agents"][name]["reward"]["value"] - saved["baselines"]["random"]["reward"]["value"]
    assert compare(folder, name, "random").differences["reward"].value == pytest.approx(expected)


@pytest.mark.parametrize("text", ["", "{", "[]", '{"format": 1}', '{"format": 99}'])
def test_compare_refuses_a_damaged_or_newer_file(text, tmp_path):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(cbenv.InputError, match=r"results\.json"):
        compare(tmp_path, "a", "b")


def test_a_narrow_terminal_gets_the_table_in_parts(tmp_path, monkeypatch):
    results = bench(["center"], tmp_path, limit=3)
    monkeypatch.setenv("COLUMNS", "60")
    assert max(map(len, str(results).splitlines())) <= 60
    assert all(metric.title in str(results) for metric in results.metrics.values())


def test_compare_claims_no_interval_that_it_lacks(tmp_path):
    class Counted(cbenv.scoring.TaskSuite):
        task = "VisualSearch"

        def score(self, trials):
            return dict.fromkeys(self.metrics, cbenv.scoring.Estimate(sum(1 for _ in trials())))

    results = cbenv.bench(Counted, ["center"], limit=2, out=tmp_path, progress=False)
    notes = " ".join(compare(results.folder, "center", "random").notes)
    assert "A - B has no interval for Reward" in notes
    assert "Brackets" not in notes


def test_a_groups_baseline_plays_the_task_that_its_agent_prefers(tmp_path):
    results = cbenv.bench("flicker", ["observer"], limit=1, runs=1, env_kwargs={"time_limit_ms": 1000}, out=tmp_path)
    assert results.conditions["random-2"]["env"] == "cbenv/Flicker-v1"
    assert results.conditions["random-2"]["dwell_ms"] == results.conditions["observer"]["dwell_ms"] == 3000


def test_a_heading_names_a_rule_that_only_one_group_has(tmp_path):
    results = cbenv.bench("VisualSearch", ["center", "observer"], limit=1, out=tmp_path)
    assert [results.heading(group).partition(". Eye")[0] for group in results.groups] == [
        "Rules 1: the suite's",
        "Rules 2: time_cost_per_s=0, time_limit_ms=13000",
    ]
