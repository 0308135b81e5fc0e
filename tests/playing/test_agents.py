import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.task.registry import ENVIRONMENTS
from cbenv_agents import DifferenceSearcher, RandomGaze, SPRTSearcher

POLICIES = """
import numpy as np, cbenv

def corner(observation, x=1.0):
    return np.array([x, 1.0])

class Corner(cbenv.Agent):
    def __init__(self, x=1.0, label=""):
        self.x, self.label = x, label
    def reset(self):
        self.steps = 0
    def act(self, observation):
        self.steps += 1
        return [self.x, 1.0]

class Model:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        assert (state is None) == episode_start[0]
        return np.ones(2), "memory"

instance = Corner()
"""


@pytest.fixture
def env():
    return gym.make("cbenv/ChangeBlindness-v1", time_limit_ms=2000, catch_rate=1)


@pytest.fixture
def policies(tmp_path, monkeypatch):
    (tmp_path / "my_policies.py").write_text(POLICIES)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("owner", ["my_policies.py", "my_policies"])
@pytest.mark.parametrize(
    ("name", "x"),
    [("corner", 1023), ("Corner", 1023), ("Model", 1023), ("instance", 1023), ("corner,x=0", 512), ("Corner,x=-1", 0)],
)
def test_every_kind_of_policy_plays(policies, env, owner, name, x):
    episode = cbenv.run(cbenv.load_agent(f"{owner}:{name}"), env, seed=0)
    assert np.floor(episode.scanpath.xy).tolist() == [[512, 384], [x, 767]]
    assert (episode.outcome, episode.steps) == ("correct_rejection", 4)


def test_settings_are_literals_or_text(policies):
    agent = cbenv.load_agent("sprt,grid=(36,27),saccade_bias=false,saliency=frequency_tuned,decay=1e-2")
    assert (agent.parameters.grid, agent.saccade_bias, agent.parameters.decay) == ((36, 27), False, 0.01)
    assert cbenv.load_agent("my_policies.py:Corner,label=a b").settings == {"x": 1.0, "label": "a b"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sprtt", "unknown name.*sprt"),
        ("missing.py:A", "no file.*missing.py"),
        ("my_policies.py:Nothing", "defines no 'Nothing'"),
        ("no_such_module:A", "No module named"),
        ("my_policies.py:np", "failed to load|not a policy"),
        ("sprt,gamma=1", "one of.*decay"),
        ("sprt,decay=2", "decay must be a number from 0 to 1"),
        ("missing.zip", "no file.*missing.zip"),
    ],
)
def test_a_bad_agent_text_is_explained(policies, text, message):
    with pytest.raises(cbenv.InputError, match=message):
        cbenv.load_agent(text)


def test_a_frozen_dataclass_plays_with_a_numpy_seed(env):
    @dataclasses.dataclass(frozen=True, slots=True)
    class Jitter(cbenv.Agent):
        sigma: float = 0.2

        def act(self, observation):
            return self.rng.normal(0, self.sigma, 2)

    assert cbenv.run(Jitter(), env, np.int64(3)).scanpath == cbenv.run(Jitter(), env, 3).scanpath
    assert Jitter().settings == {"sigma": 0.2}


def test_the_seed_fixes_the_agent_too(env):
    first, again, other = (cbenv.run(RandomGaze(), env, seed).scanpath for seed in (1, 1, 2))
    assert first == again
    assert first != other


def test_an_agent_is_given_observations_alone(env):
    seen = []
    cbenv.run(lambda *arguments: seen.append(arguments) or np.zeros(2), env, seed=0)
    assert all(len(arguments) == 1 and arguments[0].keys() == {"retina", "gaze", "time"} for arguments in seen)


def test_the_wrong_environment_or_conditions_are_pointed_out(env):
    with pytest.raises(cbenv.InputError, match="run it on cbenv/Flicker-v1"):
        cbenv.run(SPRTSearcher(), gym.make("cbenv/VisualSearch-v1"))
    with pytest.warns(cbenv.InputWarning, match="beta=0.05"):
        cbenv.run(DifferenceSearcher(beta=0.05), env)


def test_a_batch_keeps_each_environments_memory_apart():
    class Counter(cbenv.Agent):
        def reset(self, seed=None):
            self.count = 0

        def act(self, observation):
            self.count += 1
            return [self.count, 0]

    agent, batch = Counter(), {"time": np.full((2, 1), 0.5)}
    agent.predict(batch, episode_start=np.array([True, True]))
    actions, _ = agent.predict(batch, episode_start=np.array([False, True]))
    assert actions[:, 0].tolist() == [2, 1]


@pytest.mark.parametrize("agent", [DifferenceSearcher(), SPRTSearcher()], ids=type)
def test_evaluate_policy_takes_our_agents(agent, pair):
    pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy

    envs = make_vec_env(lambda: gym.make(agent.env_id, scenes=[pair], **agent.env_kwargs), n_envs=2, seed=0)
    assert evaluate_policy(agent, envs, n_eval_episodes=4)[0] > 0.8


@pytest.mark.parametrize(
    ("package", "algorithm", "policy", "options"),
    [
        ("stable_baselines3", "PPO", "MultiInputPolicy", {"n_steps": 64}),
        ("stable_baselines3", "SAC", "MultiInputPolicy", {"buffer_size": 8}),
        ("sb3_contrib", "RecurrentPPO", "MultiInputLstmPolicy", {}),
    ],
)
def test_a_saved_model_acts_as_the_live_one(package, algorithm, policy, options, env, tmp_path):
    model = getattr(pytest.importorskip(package), algorithm)(policy, env, seed=0, **options)
    model.save(tmp_path / "model.zip")
    with pytest.warns(cbenv.InputWarning, match="assumed"):
        loaded = cbenv.load_agent(str(tmp_path / "model.zip"))
    assert loaded.env_id == "cbenv/ChangeBlindness-v1"
    assert cbenv.run(loaded, env, seed=0).scanpath == cbenv.run(model, env, seed=0).scanpath


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_a_saved_model_knows_its_environment(env_id, tmp_path):
    """Three tasks have the same spaces, so a zip that records nothing is left to play any of them."""
    is_ambiguous = env_id in ("cbenv/Flicker-v1", "cbenv/FreeViewing-v1", "cbenv/Maze-v1")
    env = gym.make(env_id, max_episode_steps=3)
    pytest.importorskip("stable_baselines3").A2C("MultiInputPolicy", env).save(tmp_path / "model.zip")
    with pytest.warns(cbenv.InputWarning, match=f"assumed to have trained on .*{env_id}"):
        loaded = cbenv.load_agent(str(tmp_path / "model.zip"))
    assert loaded.env_id == (None if is_ambiguous else env_id)
    assert cbenv.run(loaded, env, seed=0).steps <= 3


@pytest.mark.parametrize(
    ("name", "env", "change"),
    [
        ("difference", "ChangeBlindness", {"beta": 0.01}),
        ("template", "VisualSearch", {"display_size": (512, 384)}),
        ("saliency", "Platformer", {"beta": 0.02, "time_limit_ms": 500}),
        ("sprt", "Flicker", {"pixels_per_degree": 40, "time_limit_ms": 500}),
    ],
)
def test_a_changed_default_that_an_agent_relies_on_gets_a_warning(name, env, change):
    agent = cbenv.load_agent(name)
    with pytest.warns(cbenv.InputWarning, match=f"asks for {next(iter(change))}="):
        cbenv.run(agent, gym.make(f"cbenv/{env}-v1", **agent.env_kwargs | change), seed=0)
