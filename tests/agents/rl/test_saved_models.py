"""A saved policy plays as it trained, tells its steps truly, and holds neither folders nor the names of code."""

import base64
import json
import re
import shutil
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.core.user_code import import_name
from cbenv.wrappers import GazeGrid
from cbenv_agents import rl

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")

FLICKER = "cbenv/Flicker-v1"
VIEWING = "cbenv/FreeViewing-v1"
SMALL = {"retina_size": 36, "time_limit_ms": 3000}
USERS_CODE = """
import gymnasium as gym


class Skip(gym.Wrapper):
    def step(self, action):
        for _ in range(3):
            result = self.env.step(action)
            if any(result[2:4]):
                break
        return result


def rate(progress):
    return 0.001
"""


def task(env_id=FLICKER):
    return gym.make(env_id, **SMALL)


def ppo(env, **settings):
    return sb3.PPO("MultiInputPolicy", env, n_steps=8, batch_size=8, n_epochs=2, seed=0, **settings)


def steps_of(model):
    return rl.SavedModel(model)._training(FLICKER).steps


def everything_in(path):
    with zipfile.ZipFile(path) as archive:
        plain = b"".join(map(archive.read, archive.namelist()))
    pickles = re.findall(rb'":serialized:": "([^"]+)"', plain)
    return plain.replace(b"\0", b"") + b"".join(map(base64.b64decode, pickles))


@pytest.fixture
def users_file(tmp_path):
    (tmp_path / "mine.py").write_text(USERS_CODE)
    return str(tmp_path / "mine.py")


@pytest.mark.parametrize("algorithm", ["PPO", "gSDE", "SAC", "DQN"])
def test_actions_are_drawn_from_the_episodes_seed_and_leave_torchs_stream_alone(algorithm):
    if algorithm == "DQN":
        model = sb3.DQN("MultiInputPolicy", GazeGrid(task()), buffer_size=8)
        model.exploration_rate = 0.5
    elif algorithm == "SAC":
        model = sb3.SAC("MultiInputPolicy", task(), buffer_size=8)
    else:
        model = ppo(task(), use_sde=algorithm == "gSDE")
    agent = cbenv.as_agent(model)
    seen = task().reset(seed=0)[0]

    def actions(seed):
        agent.reset(seed)
        return np.array([agent.act(seen) for _ in range(8)]).tolist()

    before = torch.get_rng_state()
    first = actions(1)
    assert torch.equal(before, torch.get_rng_state())
    torch.rand(3)
    assert first != actions(2)
    assert first == actions(1)


def test_the_steps_of_every_call_of_learn_count(tmp_path):
    model = ppo(task()).learn(16).learn(8)
    assert steps_of(model) == steps_of(cbenv.save_agent(model, tmp_path / "model.zip")) == 24


def test_steps_that_the_updates_do_not_tell_are_unknown_unless_surely_over_budget():
    off_policy = sb3.DQN("MultiInputPolicy", GazeGrid(task()), buffer_size=32, learning_starts=4, batch_size=2)
    assert steps_of(off_policy.learn(12)) == 12
    assert steps_of(off_policy.learn(12)) is None
    cut_short = ppo(task(), target_kl=0.01)
    assert steps_of(cut_short) is None
    cut_short.num_timesteps = 10**7
    assert steps_of(cut_short) == 10**7


def test_a_users_frame_skip_counts_and_their_folders_are_not_saved(users_file, tmp_path):
    model = ppo(import_name(users_file, "Skip")(task()), learning_rate=import_name(users_file, "rate")).learn(8)
    model.tensorboard_log = str(tmp_path / "logs")
    path = cbenv.save_agent(model, tmp_path / "model.zip")
    assert steps_of(path) == 24
    assert bytes(tmp_path) not in everything_in(path)
    assert sb3.PPO.load(path).lr_schedule(1) == 0.001


def test_whole_updates_and_the_steps_of_the_start_count(tmp_path, tiny_recipes):
    settings = {"env_kwargs": SMALL, "steps": 1, "progress": False}
    first = rl.train("ChangeBlindness", tmp_path / "first", **settings)
    second = rl.train("ChangeBlindness", tmp_path / "second", start=first.with_name("policy.npz"), **settings)
    for path in (second, second.with_name("policy.npz")):
        assert cbenv.load_agent(str(path))._training("cbenv/ChangeBlindness-v1").steps == 2 * 64
        assert bytes(tmp_path) not in everything_in(path)


@pytest.mark.parametrize("eye", [None, "human"])
def test_a_zip_that_fits_two_tasks_leaves_the_choice_to_the_suite(eye, tmp_path):
    from cbenv.scoring.engine.suite import task_of

    ppo(gym.make(VIEWING, eye=eye)).save(tmp_path / "model.zip")
    with pytest.warns(cbenv.InputWarning, match=f"{FLICKER} or {VIEWING}"):
        agent = cbenv.load_agent(str(tmp_path / "model.zip"))
    assert task_of(agent, VIEWING) == VIEWING
    assert task_of(agent, "cbenv/ChangeBlindness-v1", FLICKER) == FLICKER


def test_a_normalizer_with_no_statistics_is_refused():
    vec = sb3.common.vec_env
    agent = cbenv.as_agent(
        ppo(task()), lambda env: vec.VecNormalize(vec.DummyVecEnv([lambda: env]), norm_obs_keys=["gaze"])
    )
    with pytest.raises(cbenv.InputError, match="no statistics"):
        cbenv.run(agent, task())


def test_weights_cannot_name_code(tmp_path):
    arrays = dict(np.load(Path(rl.__file__).with_name("visual_search.npz")))

    def agent_with(**changes):
        record = json.loads(str(arrays["task"])) | changes
        np.savez(tmp_path / "policy.npz", **arrays | {"task": json.dumps(record)})
        return cbenv.load_agent(str(tmp_path / "policy.npz"))

    assert agent_with(env_id="theirs.py:Task").env_id == "Task"
    with pytest.raises(cbenv.InputError, match="names code"):
        agent_with(env_kwargs={"scenes": "theirs.py:Photos"})


@pytest.mark.slow
def test_a_policy_finds_its_backbone_beside_it_or_says_how_to_give_it(tiny_backbones, tiny_recipes, tmp_path):
    folder = shutil.copytree(tiny_backbones["vit"], tmp_path / "vit")
    settings = {"policy": f"pretrained,backbone={folder}", "env_kwargs": SMALL, "progress": False}
    model = rl.train(VIEWING, tmp_path / "run", **settings)
    files = [model, model.with_name("policy.npz")]
    assert not any(bytes(tmp_path) in everything_in(file) for file in files)
    scanpath = cbenv.run(cbenv.load_agent(str(model)), task(VIEWING), 0).scanpath
    rl.train(VIEWING, tmp_path / "further", start=model, env_kwargs=SMALL, progress=False)
    moved = folder.rename(tmp_path / "moved")
    for file in files:
        with pytest.raises(cbenv.InputError, match="backbone=FOLDER"):
            cbenv.load_agent(str(file))
        assert cbenv.run(cbenv.load_agent(f"{file},backbone={moved}"), task(VIEWING), 0).scanpath == scanpath


@pytest.mark.slow
def test_a_jobs_digest_changes_with_the_files_of_a_found_backbone(tiny_backbones, tiny_recipes, tmp_path):
    from cbenv.playing.agent_loading import agent_fingerprint

    folder = shutil.copytree(tiny_backbones["vit"], tmp_path / "vit")
    model = rl.train(
        VIEWING, tmp_path / "run", policy=f"pretrained,backbone={folder}", env_kwargs=SMALL, progress=False
    )
    texts = [str(model), str(model.with_name("policy.npz"))]
    before = set(map(agent_fingerprint, texts))
    assert before == set(map(agent_fingerprint, texts))
    (folder / "preprocessor_config.json").write_text('{"do_normalize": false}')
    assert before.isdisjoint(map(agent_fingerprint, texts))


def test_a_policy_that_was_saved_without_its_model_keeps_its_settings(tmp_path):
    env = cbenv.wrappers.RetinalCells(task())
    policy = sb3.PPO(rl.PriorityMapPolicy, env, n_steps=64, policy_kwargs={"direct": True, "spread": (9, 7)}).policy
    policy.save(tmp_path / "policy.pth")
    assert rl.PriorityMapPolicy.load(tmp_path / "policy.pth").features_extractor.spread == (9, 7)


def test_a_game_policy_of_an_earlier_release_keeps_the_noise_that_it_trained_with():
    agent = cbenv.load_agent(str(Path(__file__).parents[2] / "released/0.2.0/game.zip"))
    env = agent.put_on_wrappers(gym.make("CartPole-v1", render_mode="rgb_array"))
    env.reset(seed=0)
    assert env.get_wrapper_attr("retina").noise == (4, 0.2)
