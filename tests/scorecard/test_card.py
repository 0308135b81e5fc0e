"""Scoring entries, and the card that comes of it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import cbenv
from cbenv.scorecard import TASKS, score
from cbenv.scorecard.card import FILES, shipped_card
from cbenv.scorecard.oracle import Oracle
from cbenv.scoring import history

SEARCH = {"tasks": ["visual-search"], "limit": 6, "progress": False}


@pytest.fixture(autouse=True)
def no_data(monkeypatch, tmp_path, request):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    if "data" not in request.fixturenames:
        monkeypatch.delenv("CBENV_DATA", raising=False)


class Trivial(cbenv.Agent):
    """It sees nothing, and may give one answer at once."""

    def __init__(self, moves=False, answers=False, **eye):
        self.moves, self.answers, self.env_kwargs = moves, answers, eye

    def take_instructions(self, instructions):
        self._count = len(instructions.answers)

    def act(self, observation):
        gaze = self.rng.uniform(-1, 1, 2) * self.moves
        return np.append(gaze, np.arange(self._count) == 0 if self.answers else np.zeros(self._count))


class Habits(Trivial):
    """Blind, with the saccades of people who search."""

    def reset(self, seed=None):
        super().reset(seed)
        self._path = []

    def act(self, observation):
        self._path.append(cbenv.Display().to_pixels(observation["gaze"]))
        self._map = history.prediction("search", np.array(self._path[-12:]), cbenv.Display.size).astype(float)
        cell = np.unravel_index(self.rng.choice(self._map.size, p=self._map.ravel() / self._map.sum()), self._map.shape)
        guess = self.rng.random(self._count) - 0.8
        return np.append(2 * (np.add(cell, 0.5) / self._map.shape)[::-1] - 1, guess)

    def priority_map(self):
        return self._map


def test_the_card_has_its_files_and_says_that_it_is_partial(tmp_path):
    name = "=<b>&_$x$"
    card = score({name: "template", "still": Trivial()}, tmp_path, **SEARCH)
    saved = json.loads((tmp_path / "scorecard.json").read_text())
    entry = saved["entries"][name]
    assert (saved["protocol"], entry["track"], entry["partial"], entry["gaze_likeness"]) == (1, "standard", True, None)
    assert 0.3 < entry["skill"]["low"] < entry["skill"]["value"] == entry["tasks"]["visual-search"]["value"]
    assert saved["entries"]["still"]["skill"]["value"] == 0
    assert list(card.ranking()["Partial, and not ranked"]) == [name, "still"]
    assert "cbenv data fetch interiors" in str(card)
    assert all((tmp_path / file).stat().st_size > 200 for file in FILES)
    page, latex = ((tmp_path / f"scorecard.{kind}").read_text() for kind in ("html", "tex"))
    assert name not in page and "=&lt;b&gt;&amp;_$x$" in page and r"=$<$b$>$\&\_\$x\$" in latex
    assert f"'{name}" in [row["entry"] for row in csv.DictReader((tmp_path / "scorecard.csv").open())]


@pytest.mark.parametrize("eye", [{"step_ms": 25}, {"retina_noise": 0}, {"eye": {"landing_error": 0}}, {"eye": None}])
def test_an_agent_that_asks_for_another_eye_gets_it_in_the_open_track(eye, tmp_path):
    entries = {"own": Trivial(**eye), "same": Trivial(step_ms=250, eye=cbenv.Eye(), max_saccades=99)}
    card = score(entries, tmp_path, **SEARCH | {"limit": 1})
    assert [entry.track for entry in card.entries.values()] == ["open", "standard"]
    assert (
        f"own is in the open track, since it needs another eye than the protocol's: it asks for {next(iter(eye))}="
        in str(card)
    )
    played = json.loads((tmp_path / "visual-search/results.json").read_text())["conditions"]
    assert played["same"] == played["random"] != played["own"]


def test_a_policy_that_trained_with_the_default_eye_keeps_it_in_the_open_track(tmp_path):
    card = score(["ppo", "imitation"], tmp_path, **SEARCH | {"limit": 1})
    assert "it was trained with eye=None" in card.entries["ppo"].notes[1] and card.entries["ppo"].over_budget
    assert [entry.learned_from_people for entry in card.entries.values()] == [False, True]
    assert "ppo (over budget, open)" in str(card)


def test_a_task_that_an_entry_cannot_play_counts_as_0_with_the_reason(tmp_path):
    entries = {"searcher": "template", "needy": lambda seen: seen["gaze"] + 0 * seen["target"].mean()}
    card = score(entries, tmp_path, ["visual-search", "change-detection"], 6, progress=False)
    searcher, needy = (entry.tasks for entry in card.entries.values())
    assert searcher["change-detection"].cannot_play == "it plays only cbenv/VisualSearch-v1"
    assert "KeyError" in needy["change-detection"].cannot_play and not needy["visual-search"].cannot_play
    silent = score({"silent": Trivial()}, tmp_path / "silent", ["change-detection"], 1, progress=False)
    assert "silent never answered in change-detection" in (silent.folder / "scorecard.tex").read_text()
    assert card.entries["searcher"].skill.value == pytest.approx(searcher["visual-search"].skill.value / 2)


def test_a_searcher_for_flicker_keeps_its_own_eye_and_must_report(tmp_path):
    dwelling, landing, plain = Trivial(retina_size=8), Trivial(retina_size=8, dwell_ms=0), Trivial()
    pressing = Trivial(retina_size=8, report="button")
    dwelling.env_id = landing.env_id = plain.env_id = pressing.env_id = "cbenv/Flicker-v1"
    entries = {"dwelling": dwelling, "landing": landing, "plain": plain, "pressing": pressing}
    card = score(entries, tmp_path, ["change-blindness", "flicker"], 1, progress=False)
    first, second = (
        json.loads((tmp_path / task / "results.json").read_text())["conditions"] for task in list(TASKS)[:2]
    )
    assert (first["dwelling"]["dwell_ms"], second["dwelling"]["dwell_ms"]) == (0, 3000)
    assert first["pressing"]["report"] == second["pressing"]["report"] == "button"
    assert "eye" not in second["dwelling"] and (second["plain"]["eye"], second["plain"]["report"]) == (
        "human",
        "button",
    )
    assert "no way to report" in card.entries["landing"].tasks["flicker"].cannot_play
    assert card.entries["plain"].track == "standard" and card.entries["plain"].tasks["change-blindness"].cannot_play


def test_a_function_is_asked_for_each_task_and_seed(tmp_path):
    asked = []

    def entry(task, seed):
        asked.append((task, task.id, seed))
        return {0: None, 1: Trivial(), 2: "template"}[seed]

    standing = score({"mine": entry}, tmp_path, seeds=3, **SEARCH).entries["mine"]
    assert asked == [("visual-search", "cbenv/VisualSearch-v1", seed) for seed in range(3)]
    assert standing.tasks["visual-search"].seeds[2] > 0.5 and standing.tasks["visual-search"].seeds[:2] == [0, 0]
    assert "visual-search is missing seed 0" in standing.notes[0]


def test_a_saved_card_joins_another_unless_its_protocol_differs(tmp_path):
    first = score({"theirs": Trivial(moves=True)}, tmp_path / "first", **SEARCH)
    joined = score([tmp_path / "first"], tmp_path / "joined")
    assert joined.entries["theirs"].to_plain() == first.entries["theirs"].to_plain()
    assert list(score({"a": first, "b": tmp_path / "joined"}, tmp_path / "named").entries) == ["a", "b"]
    text, other = (tmp_path / "first/scorecard.json").read_text(), tmp_path / "other.json"
    for old, new, cause in (
        ('"protocol": 1', '"protocol": 2', "card of protocol 2, and cannot be ranked"),
        ('"format": 1', '"format": 2', "newer than this cbenv"),
        ('"partial": true', '"partial": false', "is damaged"),
        ('"track"', '"tract"', "is damaged"),
    ):
        other.write_text(text.replace(old, new))
        with pytest.raises(cbenv.InputError, match=cause):
            score([other], tmp_path / "refused")


def test_a_card_resumes_and_is_never_replaced_unasked(tmp_path, monkeypatch):
    first = score({"a": "template"}, tmp_path, **SEARCH).to_json()
    for path in tmp_path.glob("scorecard.*"):  # Only an unfinished card resumes.
        path.unlink()
    with monkeypatch.context() as patch:
        patch.setattr("cbenv.scoring.engine.suite.Stage.play", None)
        assert score({"a": "template"}, tmp_path, **SEARCH).to_json() == first
    with pytest.raises(cbenv.InputError, match="holds results for other"):
        score({"b": "center"}, tmp_path, **SEARCH)
    assert (tmp_path / "scorecard.json").read_text() == first
    assert list(score({"b": "center"}, tmp_path, overwrite=True, **SEARCH).entries) == ["b"]


@pytest.mark.parametrize(
    ("entries", "settings", "cause"),
    [
        ({}, {}, "entries must be"),
        (["random"], {"tasks": ["pong"]}, "a task must be"),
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
def test_the_oracle_has_a_skill_of_1_and_trivial_agents_have_none(tmp_path, data):
    data("interiors"), data("cb-database")
    entries = {
        "told": lambda task, seed: None if task == "platformer" else Oracle(),
        "random": "random",
        "stares": Trivial(),
        "answers at once": Trivial(moves=True, answers=True),
        "never answers": Trivial(moves=True),
        "habits": Habits(),
    }
    told, *trivial = score(entries, tmp_path, limit=12, seeds=1, progress=False).entries.values()
    assert [task.skill.value for name, task in told.tasks.items() if name != "platformer"] == [1] * 5
    assert told.rows["memory"].likeness.value == told.rows["search_slopes"].likeness.value == 0
    for entry in trivial:
        assert max(entry.skill.value, entry.likeness.value, entry.gaze_likeness.value) < 0.15


@pytest.mark.slow
def test_jobs_give_the_same_card_under_one_bar(cli, tmp_path):
    command = ["scorecard", "score", "mine=observer", "--task", "search-array", "--task", "visual-search", "--limit", 4]
    runs = [cli(*command, "--jobs", jobs, "--out", jobs) for jobs in (1, 2)]
    assert (tmp_path / "1/scorecard.json").read_text() == (tmp_path / "2/scorecard.json").read_text()
    assert "mine" in runs[0].stdout and runs[0].stderr.count(" 0/") == 1


def test_the_shipped_methods_are_whole_and_leave_room_at_the_top():
    entries = shipped_card().entries
    assert {name: entries[name].seeds for name in ("map", "memory", "observer")} == {
        "map": 3,
        "memory": 3,
        "observer": 1,
    }
    assert (entries["random"].skill.value, entries["sprt"].track) == (0, "open")
    assert all(not entry.partial and not entry.over_budget and entry.skill.value < 0.9 for entry in entries.values())
    assert all(entry.tasks.keys() == TASKS.keys() for entry in entries.values())


def test_the_leaderboards_page_has_the_shipped_figures():
    page = (Path(__file__).parents[2] / "docs/leaderboard.md").read_text(encoding="utf-8")
    for entry in shipped_card().entries.values():
        figures = (
            f"{e.value:.2f} [{e.low:.2f}, {e.high:.2f}]" for e in (entry.skill, entry.likeness, entry.gaze_likeness)
        )
        assert " | ".join(figures) in page
