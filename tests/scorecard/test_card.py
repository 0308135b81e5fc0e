"""Scoring entries, and the card that comes of it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import cbenv
from cbenv.scorecard import TASKS, score
from cbenv.scorecard.card import read_card, shipped_card
from cbenv.scorecard.page import FILES
from cbenv.scoring import Estimate, Metric
from cbenv.scoring.engine.table import cell

SEARCH = {"tasks": ["visual-search"], "limit": 4, "progress": False}
ONCE = SEARCH | {"limit": 1}


@pytest.fixture(autouse=True)
def no_data(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("CBENV_DATA", raising=False)


class Staring(cbenv.Agent):
    def __init__(self, **asks):
        self.env_kwargs = asks

    def act(self, observation):
        return np.zeros(2)


def test_the_card_has_its_files_and_the_figures_of_bench(tmp_path):
    name = "=<b>&_$x$"
    card = score({name: "template"}, tmp_path, **SEARCH)
    saved = json.loads((tmp_path / "scorecard.json").read_text())
    entry = saved["entries"][name]
    assert (saved["protocol"], entry["track"], entry["is_ranked"]) == (2, "designed", False)
    assert entry["likeness"]["value"] is entry["tasks"]["maze"]["easy"]["value"] is None

    skills = [entry["tasks"]["visual-search"][tier]["value"] for tier in ("easy", "medium", "hard")]
    alone = cbenv.bench("VisualSearchEasy", ["template"], limit=4, progress=False).agents["template"]["skill"]
    assert skills[0] == pytest.approx(alone.value, abs=1e-6)
    assert entry["skill"]["value"] == pytest.approx(sum(skills) / 15, abs=1e-6)

    assert name in card.ranking()["Not ranked"] and "cbenv data fetch interiors" in str(card)
    assert str(card).count("lacks the figures") == 1
    assert all((tmp_path / file).stat().st_size > 200 for file in FILES)
    page, latex = ((tmp_path / f"scorecard.{kind}").read_text() for kind in ("html", "tex"))
    assert name not in page and "=&lt;b&gt;&amp;_$x$" in page and r"=$<$b$>$\&\_\$x\$" in latex
    assert f"'{name}" in [row["entry"] for row in csv.DictReader((tmp_path / "scorecard.csv").open())]


def test_an_agent_keeps_an_eye_that_it_asks_for_and_no_rule(tmp_path):
    entries = {
        "quick": Staring(step_ms=25),
        "exact": Staring(eye={"landing_error": 0}),
        "same": Staring(step_ms=250, eye=cbenv.Eye(), time_limit_ms=99_000, clutter=1),
    }
    card = score(entries, tmp_path, **ONCE)
    assert ["another eye" in str(entry.notes) for entry in card.entries.values()] == [True, True, False]
    played = json.loads((tmp_path / "visual-search-hard/results.json").read_text())["conditions"]
    assert played["same"] == played["random"] != played["quick"]


def test_a_declared_track_cannot_undercut_a_recorded_one(tmp_path):
    entries = {"mine": Staring(), "ppo": "ppo", "imitation": "imitation", "observer": "observer", "center": "center"}
    card = score(entries, tmp_path, track="reward", **ONCE)
    assert [entry.track for entry in card.entries.values()] == ["reward", "designed", "fitted", "fitted", "designed"]


def test_a_task_that_an_entry_cannot_play_has_no_figure_and_a_reason(tmp_path):
    entries = {"searcher": "template", "needy": lambda seen: seen["gaze"] + 0 * seen["target"].mean()}
    card = score(entries, tmp_path, ["visual-search", "maze"], 2, progress=False)
    assert all(entry.tasks["maze"]["hard"].value is None for entry in card.entries.values())
    assert "searcher cannot play maze" in str(card) and "KeyError" in str(card.entries["needy"].notes)


def test_a_function_is_asked_for_each_task_and_seed(tmp_path):
    asked = []

    def entry(task, seed):
        asked.append((task, task.id, seed))
        return {0: None, 1: "center", 2: "raster"}[seed]

    card = score({"mine": entry}, tmp_path, seeds=3, **ONCE)
    assert asked == [("visual-search", "cbenv/VisualSearchHard-v1", seed) for seed in range(3)]
    assert "visual-search is missing seed 0" in str(card)


def test_a_saved_card_joins_another(tmp_path):
    first = score({"theirs": Staring()}, tmp_path / "first", **ONCE)
    joined = score({"a": first, "b": tmp_path / "first"}, tmp_path / "joined")
    assert joined.entries == dict.fromkeys("ab", first.entries["theirs"])
    text, other = (tmp_path / "first/scorecard.json").read_text(), tmp_path / "other.json"
    for old, new, cause in (
        ('"protocol": 2', '"protocol": 3', "card of protocol 3"),
        ('"format": 2', '"format": 3', "newer than this cbenv"),
        ('"track"', '"tract"', "is damaged"),
    ):
        other.write_text(text.replace(old, new))
        with pytest.raises(cbenv.InputError, match=cause):
            score([other], tmp_path / "refused")


def test_a_card_resumes_and_is_never_replaced_unasked(tmp_path, monkeypatch):
    first = score({"a": "raster"}, tmp_path, **ONCE).to_json()
    for path in tmp_path.glob("scorecard.*"):  # Only an unfinished card resumes.
        path.unlink()
    with monkeypatch.context() as patch:
        patch.setattr("cbenv.scoring.engine.suite.Stage.play", None)
        assert score({"a": "raster"}, tmp_path, **ONCE).to_json() == first
    with pytest.raises(cbenv.InputError, match="holds results for other"):
        score({"b": "center"}, tmp_path, **ONCE)
    assert (tmp_path / "scorecard.json").read_text() == first
    assert list(score({"b": "center"}, tmp_path, overwrite=True, **ONCE).entries) == ["b"]


@pytest.mark.parametrize(
    ("entries", "settings", "cause"),
    [
        ({}, {}, "entries must be"),
        (["random"], {"tasks": ["pong"]}, "a task must be"),
        (["random"], {"track": "open"}, "track must be"),
        ({"f": lambda task, seed: "random"}, {}, "give seeds too"),
        ({"f": lambda task, seed: 1 / 0}, {"seeds": 1}, "ZeroDivisionError.* for change-blindness and seed 0"),
        (["runs/nothing"], {}, "no such folder"),
        (["."], {}, "has no TASK/SEED/model.zip"),
        (["ppo_control"], {"limit": 1}, "can play none of the tasks"),
        ({"oracle": "center"}, {"limit": 1}, "belongs to the suite's baseline"),
    ],
)
def test_a_mistake_is_refused_before_any_trial(entries, settings, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cbenv.InputError, match=cause):
        score(entries, "out", **settings)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_jobs_give_the_same_card_under_one_bar(cli, tmp_path):
    command = ["scorecard", "score", "mine=observer", "--task", "visual-search", "--limit", 2]
    runs = [cli(*command, "--jobs", jobs, "--out", jobs) for jobs in (1, 2)]
    assert (tmp_path / "1/scorecard.json").read_text() == (tmp_path / "2/scorecard.json").read_text()
    assert "mine" in runs[0].stdout and runs[0].stderr.count(" 0/") == 1


def test_the_shipped_entries_are_whole_and_leave_room_at_the_top():
    entries = shipped_card().entries
    assert all(entries[name].is_ranked for name in ("sprt", "strnn", "relevance_from_pixels", "observer", "raster"))
    assert all(entry.skill.value < 0.9 and entry.tasks.keys() == TASKS.keys() for entry in entries.values())
    assert entries["random"].likeness == entries["raster"].likeness == (0, 0, 0, None)


def test_the_leaderboards_page_has_the_shipped_figures():
    page = (Path(__file__).parents[2] / "docs/leaderboard.md").read_text(encoding="utf-8")
    for entry in shipped_card().entries.values():
        assert " | ".join(f"{e.value:.2f} [{e.low:.2f}, {e.high:.2f}]" for e in (entry.skill, entry.likeness)) in page


def test_a_figure_stays_under_its_tier_whatever_the_order_of_the_keys(tmp_path):
    saved = shipped_card().saved
    conv = saved["entries"]["conv"]
    saved["entries"] = {"conv": conv, "sorted": json.loads(json.dumps(conv, sort_keys=True))}
    (tmp_path / "card.json").write_text(json.dumps(saved))
    card = read_card(tmp_path / "card.json")
    titles, (plain, ordered) = card.skill_table(card.entries)
    assert titles[:3] == ["easy", "medium", "hard"] and dict(plain.rows) == dict(ordered.rows)


def test_a_figure_that_rounds_to_zero_has_no_sign():
    assert [cell(Estimate(value), Metric("", "{:.2f}", "")).value for value in (-0.001, -0.01)] == ["0.00", "-0.01"]
