"""Training within the budgets, and folders of runs as entries."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import pytest

import cbenv
from cbenv.scorecard import TASKS, score, training
from cbenv.scorecard.admission import admit
from cbenv.scoring.engine.agents import AgentSpec

sb3 = pytest.importorskip("stable_baselines3")
rl = pytest.importorskip("cbenv_agents.rl")

QUICK = {"limit": 1, "progress": False}
POLICY = """
from dataclasses import replace

from cbenv_agents.rl.map import RetinalMapPolicy


class Brief(RetinalMapPolicy):
    # An action counts for 512 steps of the budget, so there are 512.
    @classmethod
    def wrap(cls, env):
        from cbenv.wrappers import FixationDuration, RetinalCells

        return RetinalCells(FixationDuration(env, max_steps=512))

    @classmethod
    def recipe(cls, env_id):
        return replace(super().recipe(env_id), envs=2, steps_an_update=64, batch_size=32)
"""


@pytest.fixture(autouse=True)
def no_data(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path)), monkeypatch.delenv("CBENV_DATA", raising=False)


def save(folder, task, seed, env=None, steps=0):
    model = sb3.A2C("MultiInputPolicy", env or TASKS[task].make(), seed=seed)
    model.num_timesteps = steps
    (folder / task / str(seed)).mkdir(parents=True)
    return cbenv.save_agent(model, folder / task / str(seed) / "model.zip")


def test_a_budget_counts_steps_of_the_environment_in_whole_updates(tmp_path, tiny_recipes):
    task = TASKS["flicker"]
    path = rl.train(task.id, tmp_path, env_kwargs=task.arguments, policy="map", budget=4 * 150, progress=False)
    assert sb3.PPO.load(path).num_timesteps == 128
    for file in (path, tmp_path / "policy.npz"):
        assert cbenv.load_agent(str(file))._training(task.id)[:2] == (512, "designed")


def test_a_folder_with_a_missing_seed_or_too_many_steps_is_not_ranked(tmp_path):
    for task, seed in (("maze", 0), ("maze", 1), ("visual-search", 0)):
        save(tmp_path / "runs", task, seed, steps=262_144 + (seed == 1))
    card = score({"mine": tmp_path / "runs"}, tmp_path / "card", ["visual-search", "maze"], track="reward", **QUICK)
    entry = card.entries["mine"]
    assert (entry.track, entry.seeds, entry.is_ranked) == ("reward", 2, False)
    assert entry.steps == {"visual-search": 262_144, "maze": 262_145}
    assert "mine is not ranked: visual-search is missing seed 1" in str(card)
    assert "trained for 262,145 steps on maze, over the budget of 262,144" in str(card)


def test_a_file_that_was_trained_with_another_eye_keeps_it_and_is_not_ranked(tmp_path):
    save(tmp_path / "runs", "maze", 0, gym.make("cbenv/MazeEasy-v1", retina_size=96))
    card = score([tmp_path / "runs"], tmp_path / "card", ["maze"], **QUICK)
    assert "another eye than the protocol's" in str(card) and "retina_size=(96, 96)" in str(card)
    save(tmp_path / "runs", "maze", 1)
    with pytest.raises(cbenv.InputError, match="its seeds differ in"):
        score([tmp_path / "runs"], tmp_path / "mixed", ["maze"], **QUICK)


@pytest.mark.parametrize("task", TASKS.values())
def test_a_zip_from_sb3s_own_save_plays_its_task(task, tmp_path):
    sb3.A2C("MultiInputPolicy", task.make()).save(tmp_path / "model.zip")
    with pytest.warns(cbenv.InputWarning, match="assumed to have trained on"):
        assert admit(AgentSpec("mine", str(tmp_path / "model.zip")), task).spec


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": 2, "protocol": 1, "seeds": 1}', "newer than this cbenv"),
        ('{"format": 1, "protocol": 1, "seeds": "many"}', "is damaged"),
        ("[]", "is damaged"),
    ],
)
def test_a_folders_record_is_checked(text, cause, tmp_path):
    (tmp_path / "training.json").write_text(text)
    with pytest.raises(cbenv.InputError, match=cause):
        training.planned_seeds(tmp_path)


@pytest.mark.slow
def test_training_resumes_after_a_kill_and_gives_the_same_weights_on_a_cluster(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "own.py").write_text(POLICY)
    command = ["scorecard", "train", "--policy", "own.py:Brief", "--seeds", 2, "--task", "maze"]
    first, running = tmp_path / "runs/maze/0/model.zip", cli(*command, "--jobs", 1, "--out", "runs", wait=False)
    while not (tmp_path / "runs/maze/1/checkpoint.zip").exists():
        assert running.poll() is None, running.stderr.read()
        time.sleep(0.02)
    running.kill(), running.wait()
    shutil.copytree(tmp_path / "runs", tmp_path / "killed", ignore=shutil.ignore_patterns(".*"))
    stamp, resumed = first.stat().st_mtime_ns, cli(*command, "--jobs", 2, "--out", "runs")
    assert resumed.returncode == 0 and "2.0/2 runs" in resumed.stderr and first.stat().st_mtime_ns == stamp
    assert "holds runs of another policy" in cli("scorecard", "train", "--policy", "map", "--out", "runs").stderr

    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=True, **places) as cluster:
        done = cli(*command, "--seeds", 1, "--scheduler", cluster.scheduler_address, "--out", "far")
        assert done.returncode == 0, done.stderr
        scoring = ["scorecard", "score", "runs", "killed", "--task", "maze", "--limit", 1, "--out"]
        assert cli(*scoring, "a", "--scheduler", cluster.scheduler_address).returncode == 0
    assert "killed is not ranked: maze is missing seed 1" in cli(*scoring, "b", "--jobs", 1).stdout
    cards = [json.loads((tmp_path / name / "scorecard.json").read_text()) for name in "ab"]
    assert cards[0] == cards[1] and cards[0]["entries"]["runs"]["seeds"] == 2
    here, far = (sb3.PPO.load(tmp_path / name / "maze/0/model.zip").policy for name in ("runs", "far"))
    assert (here.parameters_to_vector() == far.parameters_to_vector()).all()


@pytest.mark.parametrize(("policy", "kept"), [("map", ["flicker"]), ("cnn", [])])
def test_overwriting_removes_the_runs_asked_for_or_all_of_another_method(policy, kept, tmp_path, monkeypatch):
    def train(policy, tasks, content):
        def train_one(task, seed, policy, imitate, run):
            if content is None:
                raise cbenv.InputError("no such setting")
            run.mkdir(parents=True)
            (run / "model.zip").write_text(content)
            (run / "config.toml").touch()

        monkeypatch.setattr(training, "_train_one", train_one)
        monkeypatch.setattr(training.Workers, "submit", lambda _, work: pool.submit(work))
        monkeypatch.setattr(training, "result_of", lambda future, _: future.result())
        with ThreadPoolExecutor(1) as pool:
            training.train(policy, 1, tmp_path, [TASKS[task] for task in tasks], None, 1, pool, overwrite=True)
        return models()

    def models():
        return {file.parts[-3]: file.read_text() for file in tmp_path.rglob("model.zip")}

    before = train("map", ["flicker", "platformer"], "old")
    with pytest.raises(cbenv.InputError):
        train(policy, ["platformer"], None)
    assert models() == before == {"flicker": "old", "platformer": "old"}
    assert train(policy, ["platformer"], "new") == dict.fromkeys(kept, "old") | {"platformer": "new"}
    assert (tmp_path / "flicker/0").exists() == bool(kept)
    assert json.loads((tmp_path / "training.json").read_text())["policy"] == policy


def test_the_record_names_a_policys_file_without_its_folder(tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    assert training._method(f"{tmp_path}/mine.py:Brief", None)["policy"] == "mine.py:Brief"


def test_runs_of_the_first_protocol_are_not_trained_on(tmp_path):
    save(tmp_path, "flicker", 0)
    record = {"format": 1, "protocol": 1, "policy": "map", "imitate": None, "code": "", "seeds": 1}
    (tmp_path / "training.json").write_text(json.dumps(record))
    with pytest.raises(cbenv.InputError, match="holds runs of another protocol"):
        training.train("map", 1, tmp_path, [TASKS["flicker"]], None, 1, None, overwrite=False)


def test_a_folder_takes_settings(tmp_path):
    from cbenv.wrappers import RetinaOnly

    sb3.A2C("CnnPolicy", RetinaOnly(TASKS["maze"].make())).save(tmp_path / "runs/maze/0/model.zip")
    card = score({"m": f"{tmp_path}/runs,wrap=cbenv.wrappers:RetinaOnly"}, tmp_path / "card", ["maze"], **QUICK)
    assert "cannot play" not in str(card) and "another eye" not in str(card)


def test_an_entry_that_trained_on_the_test_scenes_is_not_ranked(tmp_path):
    save(tmp_path / "runs", "visual-search", 0, gym.make("cbenv/VisualSearchEasy-v1", split="test"))
    card = score({"m": tmp_path / "runs"}, tmp_path / "card", ["visual-search"], **QUICK)
    assert "m is not ranked: it trained on stimuli of visual-search" in str(card)
