"""Programs written for a release, and files stored with it, still work. pin.py made the folders beside this file."""

import json
import pkgutil
import runpy
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from click.testing import CliRunner

import cbenv
from cbenv.cli import main
from cbenv.scoring.engine.journal import Journal
from cbenv.scoring.searchers import read_searches

FIRST, SECOND = RELEASES = [Path(__file__).with_name(version) for version in ("0.1.0", "0.2.0")]
PIN = runpy.run_path(str(Path(__file__).with_name("pin.py")))

pytestmark = pytest.mark.filterwarnings("ignore:.*records no:cbenv.InputWarning")


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def pinned(release, name):
    return json.loads((release / f"{name}.json").read_text())


@every_release
def test_every_public_name_takes_the_same_calls(release):
    pytest.importorskip("stable_baselines3")
    for path, before in pinned(release, "names").items():
        module, _, name = path.partition(":")
        owner, _, member = name.partition(".")
        target = pkgutil.resolve_name(f"{module}:{owner}")
        now = PIN["parameters"](getattr(target, member) if member else target) if before else []
        assert not member or hasattr(target, member), path
        in_order = [parameter for parameter in before if parameter[1].startswith("POSITIONAL")]
        assert now[: len(in_order)] == in_order, path
        assert all(parameter in now for parameter in before), path
        added = [new for new in now if new not in before and not new[1].startswith("VAR_")]
        assert all(default != "required" for *_, default in added), path


def test_subpackages_need_no_import_of_their_own():
    script = "import cbenv; cbenv.human.read_gaze, cbenv.vision.Retina, cbenv.scoring.metrics, cbenv.rooms.Room"
    subprocess.run([sys.executable, "-c", script], check=True)


@every_release
def test_every_flag_argument_and_plugin_is_still_there(release):
    commands, listing = dict(PIN["commands"]()), CliRunner().invoke(main, ["list"]).output.split()
    assert all(set(flags) <= set(commands[name]) for name, flags in pinned(release, "commands").items())
    for env_id, names in pinned(release, "arguments").items():
        defaults = gym.make(env_id).unwrapped.defaults() | {"render_mode": None, "id_version": int(env_id[-1])}
        gym.make(env_id, **{name: defaults[name] for name in names})
    assert {name for names in pinned(release, "plugins").values() for name in names} <= set(listing)


@pytest.mark.parametrize(
    ("case", "before"),
    (pinned(FIRST, "episodes") | pinned(SECOND, "episodes")).items(),
    ids=lambda case: str(case)[:40],
)
def test_a_released_task_plays_the_same_seeded_episodes(case, before):
    now = PIN["episodes"](*json.loads(case))
    assert [rest for _, *rest in now] == [rest for _, *rest in before]
    for (seen, *_), (was, *_) in zip(now, before, strict=True):
        assert seen.keys() == was.keys()
        for key, values in seen.items():
            # Another kind of processor may round a pixel the other way.
            np.testing.assert_allclose(values[1:], was[key][1:], atol=1 if "retina" in key else 0)
            assert values[0] == pytest.approx(was[key][0], abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", sorted(FIRST.parent.glob("*/manual/*")), ids=lambda path: f"{path.parts[-3]} {path.stem}"
)
def test_the_python_of_the_released_manual_runs(page, pair, save, tmp_path):
    save("my_pairs/desk_a.png", pair[0]), save("my_pairs/desk_b.png", pair[1]), save("my_photos/desk.png", pair[0])
    subprocess.run([sys.executable, "-c", page.read_text()], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("name", "before"), pinned(SECOND, "scanpaths").items(), ids=lambda name: str(name)[:20])
def test_each_kind_of_saved_agent_looks_where_it_did(name, before):
    if ".zip" in name:
        pytest.importorskip("sb3_contrib")
    np.testing.assert_allclose(PIN["scanpath"](str(SECOND / name), before["env"]), before["xy"], atol=0.1)


@pytest.mark.parametrize(("name", "xy"), pinned(FIRST, "scanpaths").items(), ids=lambda name: str(name)[:16])
def test_saved_policies_look_where_they_did(name, xy):
    if name.endswith(".zip"):
        pytest.importorskip("stable_baselines3")
    agent = cbenv.load_agent(str(FIRST / name))
    env = gym.make("cbenv/ChangeBlindness-v0", time_limit_ms=4000, **agent.env_kwargs)
    np.testing.assert_allclose(cbenv.run(agent, env, seed=0).scanpath.xy, xy, atol=0.1)


def test_training_goes_on_from_a_checkpoint(tmp_path):
    training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    shutil.copy(FIRST / "run/checkpoint.zip", tmp_path)
    training.train("ChangeBlindness", tmp_path, steps=512, env_kwargs=PIN["SMALL"], progress=False)
    first_update = [(folder / "curve.csv").read_text().splitlines()[:2] for folder in (tmp_path, FIRST / "run")]
    assert first_update[0] == first_update[1]
    assert cbenv.load_agent(str(tmp_path / "policy.npz")).env_id == "cbenv/ChangeBlindness-v0"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["memory", "near"])
def test_a_policy_with_memory_goes_on_from_its_checkpoint(name, tmp_path, monkeypatch):
    training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    monkeypatch.chdir(tmp_path), PIN["make_photos"](Path("photos"))
    shutil.copy(SECOND / name / "checkpoint.zip", tmp_path)
    env_name, settings = PIN["RUNS"][name]
    training.train(env_name, tmp_path, steps=512, progress=False, **settings)
    first_update = [(folder / "curve.csv").read_text().splitlines()[:2] for folder in (tmp_path, SECOND / name)]
    assert first_update[0] == first_update[1]


def test_saved_resamples_give_the_same_comparison():
    arguments = ["compare", str(SECOND / "results"), "difference", "center"]
    shown = CliRunner().invoke(main, arguments, env={"COLUMNS": "200"}).output
    assert shown == (SECOND / "comparison.txt").read_text()


@every_release
def test_results_open(release, tmp_path):
    folder = shutil.copytree(release / "results", tmp_path / "results")
    saved = json.loads((folder / "results.json").read_text())["agents"]
    searches = read_searches(folder / "fixations.csv", folder / "trials.csv")
    assert len(searches) == 2 * 6 * 2
    for agent, scores in saved.items():
        assert np.mean([search.found for search in searches if search.subject == agent]) == scores["hit_rate"]["value"]
    with closing(Journal(folder / "journal.sqlite")) as journal:
        keys = [key for (key,) in journal._database.execute("SELECT key FROM trials")]
        kept = [journal[key].scanpath.xy.round(3).tolist() for key in keys]
    assert all(search.scanpath.xy.tolist() in kept for search in searches)


@pytest.mark.slow
def test_recordings_are_scored(tmp_path):
    settings = {"runs": 1, "progress": False}
    flicker = cbenv.bench("flicker-gaze", ["center"], data=FIRST / "flicker-recording", out=tmp_path / "a", **settings)
    assert flicker.human["fixation_ms"].value == (25 + 200 + 200 + 500) / 4
    game = cbenv.bench("game-gaze", ["relevance"], data=FIRST / "game-recording", out=tmp_path / "b", **settings)
    assert "64 frames" in game.parameters["stimuli"]
    assert "goal relevance" in game.baselines


def test_a_level_and_a_gaze_table_open():
    env = gym.make("cbenv/Platformer-v0", level=FIRST / "level.txt", pilot="omniscient")
    assert cbenv.run(lambda _: (0, 0), env, seed=0).outcome == "finished"
    ((key, scanpath),) = cbenv.human.read_gaze(FIRST / "gaze.csv").scanpaths.items()
    assert key == ("=p", "desk", "0")
    np.testing.assert_array_equal(scanpath, [[10.5, 20, 200], [300, 40, np.nan]])
