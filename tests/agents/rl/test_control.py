"""The policy that plays the platformer."""

import gymnasium as gym
import numpy as np

import cbenv
from cbenv.core.agent import control_action
from cbenv_agents.rl.control.surroundings import PLAYER_Y, Surroundings, mean_hues


def test_the_kernel_gives_each_cells_mean():
    rng = np.random.default_rng(0)
    view, table = rng.integers(256, size=(12, 16, 3), dtype=np.uint8), rng.random((32, 32, 32, 5), np.float32)
    halves = table[*(view // 8).transpose(2, 0, 1)].repeat(2, 0).repeat(2, 1)
    expected = halves[3:21, 1:31].reshape(6, 3, 6, 5, 5).mean(axis=(1, 3)).transpose(0, 2, 1)
    np.testing.assert_allclose(
        mean_hues(view, table, 0.5 + 2.5 * np.arange(7), 1.5 + 1.5 * np.arange(7)), expected, 1e-4
    )


def test_the_window_follows_the_player_from_its_views_alone():
    env, rng, errors = gym.make("cbenv/PlatformerControl-v1", variant="invulnerable"), np.random.default_rng(0), []
    observation, surroundings = env.reset(seed=0)[0], Surroundings(env.unwrapped.retina, 12)
    for _ in range(150):
        y = surroundings.see(observation)[PLAYER_Y]
        errors.append(120 * (y + 1) - (env.unwrapped.game.player.y - 14))
        observation = env.step(control_action(np.array([0.1, y]), rng.choice([2, 5])))[0]
    assert np.percentile(np.abs(errors), 95) < 6


def test_the_shipped_policy_finishes_a_designed_level_with_little_damage():
    env, agent = gym.make("cbenv/PlatformerControl-v1", level="meadow"), cbenv.load_agent("ppo_control")
    episodes = [cbenv.run(agent, env, seed) for seed in range(4)]
    assert {episode.outcome for episode in episodes} == {"finished"}
    assert np.mean([episode.info["damage"] for episode in episodes]) <= 2


def test_all_variants_come_up_and_the_observation_names_the_one_in_play():
    env = gym.make("cbenv/Platformer-v1", variant="all", observe_variant=True)
    told = {(tuple(env.reset(seed=seed)[0]["variant"]), env.unwrapped.game.variant) for seed in range(16)}
    assert told == set(zip(map(tuple, np.eye(4)), ["normal", "small", "high_jump", "invulnerable"], strict=True))
    assert "variant" not in gym.make("cbenv/Platformer-v1", variant="all").observation_space.spaces
