"""Programs written for a release, and files stored with it, still work. pin.py made the folder beside this file."""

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

RELEASE = Path(__file__).with_name("0.1.0")
PIN = runpy.run_path(str(Path(__file__).with_name("pin.py")))

pytestmark = pytest.mark.filterwarnings("ignore:.*records no:cbenv.InputWarning")


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def test_every_public_name_takes_the_same_calls():
    pytest.importorskip("stable_baselines3")
    for path, before in pinned("names").items():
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


def test_every_flag_argument_and_plugin_is_still_there():
    commands, listing = dict(PIN["commands"]()), CliRunner().invoke(main, ["list"]).output.split()
    assert all(set(flags) <= set(commands[name]) for name, flags in pinned("commands").items())
    for env_id, names in pinned("arguments").items():
        defaults = gym.make(env_id).unwrapped.defaults() | {"render_mode": None}
        gym.make(env_id, **{name: defaults[name] for name in names})
    assert {name for names in pinned("plugins").values() for name in names} <= set(listing)


@pytest.mark.parametrize(("case", "before"), pinned("episodes").items(), ids=lambda case: str(case)[:40])
def test_a_v0_id_plays_the_same_seeded_episodes(case, before):
    now = PIN["episodes"](*json.loads(case))
    assert [rest for _, *rest in now] == [rest for _, *rest in before]
    for (seen, *_), (was, *_) in zip(now, before, strict=True):
        assert seen.keys() == was.keys()
        for key, values in seen.items():
            # Another kind of processor may round a pixel the other way.
            np.testing.assert_allclose(values[1:], was[key][1:], atol=1 if "retina" in key else 0)
            assert values[0] == pytest.approx(was[key][0], abs=0.01)


@pytest.mark.parametrize("page", sorted((RELEASE / "manual").iterdir()), ids=lambda path: path.stem)
def test_the_python_of_the_released_manual_runs(page, pair, save, tmp_path):
    save("my_pairs/desk_a.png", pair[0]), save("my_pairs/desk_b.png", pair[1]), save("my_photos/desk.png", pair[0])
    subprocess.run([sys.executable, "-c", page.read_text()], cwd=tmp_path, check=True)


@pytest.mark.parametrize(("name", "xy"), pinned("scanpaths").items(), ids=lambda name: str(name)[:16])
def test_saved_policies_look_where_they_did(name, xy):
    if name.endswith(".zip"):
        pytest.importorskip("stable_baselines3")
    agent = cbenv.load_agent(str(RELEASE / name))
    env = gym.make("cbenv/ChangeBlindness-v0", time_limit_ms=4000, **agent.env_kwargs)
    np.testing.assert_allclose(cbenv.run(agent, env, seed=0).scanpath.xy, xy, atol=0.1)


def test_training_goes_on_from_a_checkpoint(tmp_path):
    training = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError)
    shutil.copy(RELEASE / "run/checkpoint.zip", tmp_path)
    training.train("ChangeBlindness", tmp_path, steps=512, env_kwargs=PIN["SMALL"], progress=False)
    first_update = [(folder / "curve.csv").read_text().splitlines()[:2] for folder in (tmp_path, RELEASE / "run")]
    assert first_update[0] == first_update[1]
    assert cbenv.load_agent(str(tmp_path / "policy.npz")).env_id == "cbenv/ChangeBlindness-v0"


def test_results_open(tmp_path):
    folder = shutil.copytree(RELEASE / "results", tmp_path / "results")
    saved = json.loads((folder / "results.json").read_text())["agents"]
    searches = read_searches(folder / "fixations.csv", folder / "trials.csv")
    assert len(searches) == 2 * 6 * 2
    for agent, scores in saved.items():
        assert np.mean([search.found for search in searches if search.subject == agent]) == scores["hit_rate"]["value"]
    with closing(Journal(folder / "journal.sqlite")) as journal:
        keys = [key for (key,) in journal._database.execute("SELECT key FROM trials")]
        kept = [journal[key].scanpath.xy.round(3).tolist() for key in keys]
    assert all(search.scanpath.xy.tolist() in kept for search in searches)


def test_recordings_are_scored(tmp_path):
    settings = {"runs": 1, "progress": False}
    flicker = cbenv.bench(
        "flicker-gaze", ["center"], data=RELEASE / "flicker-recording", out=tmp_path / "a", **settings
    )
    assert flicker.human["fixation_ms"].value == (25 + 200 + 200 + 500) / 4
    game = cbenv.bench("game-gaze", ["relevance"], data=RELEASE / "game-recording", out=tmp_path / "b", **settings)
    assert "64 frames" in game.parameters["stimuli"]
    assert "goal relevance" in game.baselines


def test_a_level_and_a_gaze_table_open():
    env = gym.make("cbenv/Platformer-v0", level=RELEASE / "level.txt", pilot="omniscient")
    assert cbenv.run(lambda _: (0, 0), env, seed=0).outcome == "finished"
    ((key, scanpath),) = cbenv.human.read_gaze(RELEASE / "gaze.csv").scanpaths.items()
    assert key == ("=p", "desk", "0")
    np.testing.assert_array_equal(scanpath, [[10.5, 20, 200], [300, 40, np.nan]])
