"""However a model trained, it plays a bare environment as it plays its own."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import cbenv
from cbenv.wrappers import GazeGrid, HeldGaze, RelativeSaccades, RetinalCells, RetinaOnly, StackViews
from cbenv_agents.rl import SavedModel

sb3, contrib, torch = map(pytest.importorskip, ("stable_baselines3", "sb3_contrib", "torch"))
vec = sb3.common.vec_env

SEARCH, FLICKER = "cbenv/ChangeBlindness-v1", "cbenv/Flicker-v1"
SHORT = {"time_limit_ms": 4000, "retina_size": 40}


class Mirrored(gym.ActionWrapper):
    """A user's own, with state that must start afresh."""

    def reset(self, **settings):
        self.sign = 1
        return super().reset(**settings)

    def action(self, action):
        self.sign *= -1
        return self.sign * action


class Dimmed(vec.VecEnvWrapper):
    def reset(self):
        return self.dim(self.venv.reset())

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return self.dim(observations), *rest

    def dim(self, observations):
        return observations | {"retina": observations["retina"] // 2}


class Sine(torch.nn.Module):
    """With ReLU, one action of an untrained Q-network wins whatever it sees."""

    def forward(self, values):
        return torch.sin(10 * values)


def likeliest(model, **settings):
    return SavedModel(model, deterministic=True, **settings)


def same(env):
    return env


def ppo(envs, policy="MultiInputPolicy", kind=sb3.PPO, **settings):
    return kind(policy, envs, n_steps=16, batch_size=16, n_epochs=1, seed=0, **settings)


def off_policy(kind):
    settings = {"buffer_size": 32, "learning_starts": 12, "batch_size": 4, "policy_kwargs": {"activation_fn": Sine}}
    return lambda envs: kind("MultiInputPolicy", envs, seed=0, **settings)


def normalised_floats(envs):
    return ppo(envs, policy_kwargs={"normalize_images": False})


SETUPS = {
    "plain": {},
    "some keys normalised": {"vector": lambda envs: vec.VecNormalize(envs, norm_obs_keys=["gaze", "time"])},
    "all normalised": {"vector": vec.VecNormalize},
    "all normalised, for a CNN": {
        "vector": lambda envs: vec.VecNormalize(vec.VecTransposeImage(envs)),
        "model": normalised_floats,
    },
    "rescaled": {"wrap": lambda env: wrappers.RescaleAction(env, np.float32(-0.2), np.float32(3))},
    "no magnification": {"arguments": {"beta": 0}},
    "DQN on a grid": {"wrap": lambda env: GazeGrid(env, (6, 5)), "model": off_policy(sb3.DQN)},
    "SAC": {"model": off_policy(sb3.SAC)},
    "retinal cells": {"wrap": RetinalCells},
    "relative saccades": {"wrap": lambda env: RelativeSaccades(env, max_amplitude_deg=9)},
    "four frames": {"vector": lambda envs: vec.VecFrameStack(envs, 4)},
    "two frames of Flicker": {"id": FLICKER, "vector": lambda envs: vec.VecFrameStack(envs, 2)},
    "a CNN on the retina": {"wrap": RetinaOnly, "model": lambda envs: ppo(envs, "CnnPolicy")},
    "stacked views": {"id": FLICKER, "wrap": lambda env: StackViews(env, 3)},
    "held gaze": {"id": FLICKER, "wrap": lambda env: RelativeSaccades(HeldGaze(env, 2))},
    "recurrent": {"model": lambda envs: ppo(envs, "MultiInputLstmPolicy", contrib.RecurrentPPO)},
    "a user's wrapper": {"wrap": Mirrored},
}


class Trained:
    def __init__(self, id=SEARCH, arguments=(), wrap=same, vector=same, model=ppo, kind=vec.DummyVecEnv):
        self.id, self.arguments, self.wrap = id, SHORT | dict(arguments), wrap
        self.model = model(vector(kind([lambda: wrap(gym.make(id, **SHORT | dict(arguments)))]))).learn(16)
        torch.manual_seed(0)
        for weights in self.model.policy.parameters():  # So that what it sees decides what it does.
            weights.data += torch.randn_like(weights) * 0.5 / weights[0].numel() ** 0.5

    def own_gaze(self, seed):
        """Stable-Baselines3's own loop, in the environment that the model trained in."""
        envs = self.model.get_env()
        if normaliser := self.model.get_vec_normalize_env():
            normaliser.training = False
        envs.seed(seed)
        observation, state, start, gaze = envs.reset(), None, np.ones(1, bool), []
        while True:
            action, state = self.model.predict(observation, state, start, deterministic=True)
            observation, _, start, _ = envs.step(action)
            if start[0]:
                return np.array(gaze)
            gaze.append(envs.get_attr("gaze")[0].copy())

    def bare_gaze(self, agent, seed):
        env = Watched(gym.make(self.id, **self.arguments))
        cbenv.run(agent, env, seed)
        return np.array(env.looks[:-1])


class Watched(gym.Wrapper):
    only_watches = True

    def reset(self, **settings):
        self.looks = []
        return super().reset(**settings)

    def step(self, action):
        result = super().step(action)
        self.looks.append(self.unwrapped.gaze.copy())
        return result


def assert_plays_alike(trained, *agents):
    played = []
    for seed in (1, 2, 3):
        played.append(expected := trained.own_gaze(seed))
        for agent in agents:
            gaze = trained.bare_gaze(agent, seed)
            # Under HeldGaze, a step of the model's is several of the task's.
            gaze = gaze[1::2] if len(gaze) > len(expected) else gaze
            np.testing.assert_allclose(gaze, expected, atol=1e-5)
    assert len(np.unique(np.vstack([gaze for gaze in played if len(gaze)]), axis=0)) > 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*The obs returned by")  # VecNormalize rewrites the space that it is given.
@pytest.mark.parametrize("name", SETUPS)
def test_a_model_takes_its_own_actions_on_a_bare_environment(name, tmp_path):
    trained = Trained(**SETUPS[name])
    saved = likeliest(cbenv.save_agent(trained.model, tmp_path / "model.zip"))
    assert_plays_alike(trained, likeliest(trained.model), saved)
    assert saved.env_id == trained.id
    assert saved.env_kwargs.get("beta") == trained.arguments.get("beta")


def test_a_stack_on_a_new_axis_plays_alike_and_is_warned_of(tmp_path):
    trained = Trained(wrap=lambda env: wrappers.FrameStackObservation(env, 2), arguments={"retina_size": 16})
    with pytest.warns(cbenv.InputWarning, match="no CNN.*StackViews"):
        agents = likeliest(trained.model), likeliest(cbenv.save_agent(trained.model, tmp_path / "m"))
    assert_plays_alike(trained, *agents)


def test_environments_in_other_processes_are_read_too():
    trained = Trained(wrap=RelativeSaccades, kind=lambda makers: vec.SubprocVecEnv(makers, "fork"))
    assert_plays_alike(trained, likeliest(trained.model))
    trained.model.get_env().close()


def test_an_environment_that_has_the_wrappers_is_left_as_it_is():
    trained = Trained(wrap=RelativeSaccades)
    bare, wrapped = (wrap(gym.make(SEARCH, **SHORT)) for wrap in (same, RelativeSaccades))
    assert np.array_equal(*(cbenv.run(trained.model, env, 1).scanpath.xy for env in (bare, wrapped)))


def test_a_chain_that_cannot_be_rebuilt_is_refused_until_it_is_given(tmp_path):
    trained = Trained(vector=Dimmed)
    with pytest.raises(cbenv.InputError, match=r"Dimmed cannot be rebuilt.*wrap="):
        trained.bare_gaze(trained.model, 0)
    with pytest.raises(cbenv.InputError, match="wrap="):
        cbenv.save_agent(trained.model, tmp_path / "model.zip")
    assert not list(tmp_path.iterdir())

    def wrap(env):
        return wrappers.TransformObservation(env, lambda seen: seen | {"retina": seen["retina"] // 2}, None)

    saved = likeliest(cbenv.save_agent(trained.model, tmp_path / "model.zip", wrap))
    assert_plays_alike(trained, likeliest(trained.model, wrap=wrap), saved)


def test_a_plain_zip_says_what_is_assumed_and_is_refused_if_it_shows_wrappers(tmp_path):
    Trained().model.save(tmp_path / "plain.zip")
    with pytest.warns(cbenv.InputWarning, match="assumed to have trained on cbenv/ChangeBlindness-v1.*no wrappers"):
        cbenv.load_agent(str(tmp_path / "plain.zip"))
    Trained(wrap=RelativeSaccades).model.save(tmp_path / "relative.zip")
    with pytest.raises(cbenv.InputError, match=r"save_agent.*wrap="):
        cbenv.load_agent(str(tmp_path / "relative.zip"))


def test_a_saved_agent_is_not_replaced_unasked_and_its_algorithm_still_loads_it(tmp_path):
    model = Trained().model
    path = cbenv.save_agent(model, tmp_path / "model")
    assert sb3.PPO.load(path).num_timesteps == 16
    with pytest.raises(cbenv.InputError, match="overwrite"):
        cbenv.save_agent(model, path)


@pytest.mark.slow
def test_scores_are_the_same_live_and_saved_in_other_processes_and_on_dask(cli, tmp_path):
    distributed = pytest.importorskip("distributed")
    model = Trained(wrap=Mirrored, vector=lambda envs: vec.VecFrameStack(envs, 2), arguments={"beta": 0}).model
    path = str(cbenv.save_agent(model, tmp_path / "model.zip"))

    def fixations(agent, out, **settings):
        settings |= {"limit": 2, "runs": 1, "progress": False, "out": tmp_path / out}
        results = cbenv.bench("flicker", {"mine": agent}, env_kwargs={"time_limit_ms": 4000}, **settings)
        assert (results.conditions["mine"]["beta"], results.conditions["mine"]["wrappers"]) == (
            0,
            "Mirrored, VecFrameStack",
        )
        return (tmp_path / out / "fixations.csv").read_text()

    places = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **places) as cluster,
        cluster.get_client() as client,
    ):
        assert fixations(model, "live") == fixations(path, "jobs", jobs=2) == fixations(path, "dask", executor=client)
