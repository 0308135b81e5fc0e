"""A user's recurrent network goes through every door."""

import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.wrappers import GazeGrid

rl = pytest.importorskip("cbenv_agents.rl.training", exc_type=ImportError) and pytest.importorskip("cbenv_agents.rl")
torch = pytest.importorskip("torch")
sb3 = pytest.importorskip("stable_baselines3")
fitting = pytest.importorskip("cbenv_agents.rl.imitation.fitting")

EXAMPLE = Path(__file__).parents[3] / "examples/recurrent_network.py"


class Counter(rl.GazeNetwork):
    """Its value is the number of steps that it has seen, and its logits follow the sum of their gazes."""

    def __init__(self, observation_space, choices):
        super().__init__(observation_space, choices)
        self.priority = torch.nn.Linear(2, choices)

    def initial_state(self, batch):
        return torch.zeros(batch), torch.zeros(batch, 2)

    def forward(self, observation, state):
        count = state[0] + 1
        total = state[1] + observation["gaze"]
        return self.priority(total), count, (count, total)


class Unbatched(Counter):
    def initial_state(self, batch):
        return torch.zeros(5, 2)


def model_of(network, algorithm=rl.StatefulPPO, **arguments):
    def make():
        return network.wrap(gym.make("cbenv/ChangeBlindness-v1", retina_size=16, time_limit_ms=2500, **arguments))

    policy, settings = network.sb3_policy(make())
    envs = sb3.common.env_util.make_vec_env(make, 3, seed=0)
    return algorithm(policy, envs, 0.0, n_steps=7, batch_size=7, n_epochs=1, policy_kwargs=settings, seed=0)


def test_the_state_restarts_with_each_episode_and_outlives_an_update():
    buffer = model_of(Counter).learn(42).rollout_buffer
    steps_seen = 1 + np.round(5 * buffer.observations["time"][..., 0])
    assert steps_seen[0].max() > 1
    np.testing.assert_array_equal(buffer.values, steps_seen)


def test_an_update_replays_the_states_of_its_rollout():
    model = model_of(Counter).learn(42)
    for batch in model.rollout_buffer.get(14):
        values, log_probabilities, _ = model.policy.evaluate_actions(batch.observations, batch.actions.flatten())
        torch.testing.assert_close(values.flatten(), batch.old_values)
        torch.testing.assert_close(log_probabilities, batch.old_log_prob)


def test_an_episode_that_is_cut_short_is_valued_with_its_own_state():
    model = model_of(Counter, max_episode_steps=3, time_cost_per_s=0, change_size=8).learn(21)
    np.testing.assert_allclose(model.rollout_buffer.rewards[[2, 5]], 4 * model.gamma, rtol=1e-6)


def test_fitting_sees_each_window_as_an_episode():
    model = model_of(Counter)
    env = Counter.wrap(gym.make("cbenv/FreeViewing-v1", retina_size=16))
    steps = [env.reset(seed=0)[0]] + [env.step(cell)[0] for cell in (1, 7, 12)]
    steps = [step | {"retina": np.tile(step["retina"], 2)} for step in steps]
    windows = steps, steps[:1], steps[2:]
    fixations = fitting.Fixations(windows, np.array([3, 4, 5]), np.ones(3), np.zeros(3, bool), False)
    bits = fixations.bits(model.policy, np.arange(3))

    for window, action, given in zip(windows, fixations.actions, bits, strict=True):
        total = torch.tensor(sum(step["gaze"] for step in window))
        expected = model.policy.features_extractor.own.priority(total).log_softmax(0)[action] / np.log(2)
        torch.testing.assert_close(given, expected)


def test_mistakes_are_named():
    with pytest.raises(cbenv.InputError, match="StatefulPPO"):
        model_of(Counter, sb3.PPO).learn(21)
    with pytest.raises(cbenv.InputError, match="first axis is the batch"):
        model_of(Unbatched).learn(21)


@pytest.mark.slow
def test_the_example_resumes_after_a_kill_and_plays_in_a_video_without_its_file(cli, tmp_path):
    assert len(EXAMPLE.read_text().splitlines()) < 40
    (file := tmp_path / "mine.py").write_text(EXAMPLE.read_text())
    easy = "--set", "difficulty=easy", "--set", "dwell_ms=0", "--set", "time_limit_ms=2000"
    command = "train", "Flicker", *easy, "--policy", "mine.py:Holder", "--out", "run", "--steps", 2048
    running = cli(*command, wait=False)
    while not (tmp_path / "run/checkpoint.zip").exists():
        assert running.poll() is None, running.stderr.read()
        time.sleep(0.02)
    running.kill()
    running.communicate()
    assert "resumed" in cli(*command).stderr

    file.unlink()
    played = cli("run", "Flicker", *easy, "--agent", "run/model.zip", "--video", "a.mp4")
    assert played.returncode == 0, played.stderr
    assert (tmp_path / "a.mp4").stat().st_size > 5000


@pytest.mark.slow
def test_a_model_from_sb3_contrib_is_scored_and_rendered(cli, tmp_path):
    algorithm = pytest.importorskip("sb3_contrib").RecurrentPPO
    env = GazeGrid(gym.make("cbenv/FlickerEasy-v1"))
    cbenv.save_agent(algorithm("MultiInputLstmPolicy", env, n_steps=8, batch_size=8).learn(8), tmp_path / "lstm.zip")
    results = cbenv.bench("FlickerEasy", {"lstm": str(tmp_path / "lstm.zip")}, limit=6, progress=False)
    assert results.agents["lstm"]["skill"].value < 0.3
    assert cli("run", "FlickerEasy", "--agent", "lstm.zip", "--video", "lstm.mp4").returncode == 0
    assert (tmp_path / "lstm.mp4").stat().st_size > 5000
