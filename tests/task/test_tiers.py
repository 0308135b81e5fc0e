"""The fifteen ids: their tiers, their rules and their oracles."""

import cv2
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from scipy.ndimage import minimum_filter

import cbenv
from cbenv.task.registry import TIER_IDS, TIERED_TASKS, TIERS, tier_id


def play(env, seed=0, steps=12):
    """What some fixed actions lead to, through the ends of episodes."""
    record = [env.reset(seed=seed)]
    for action in np.random.default_rng(0).uniform(-1, 1, (steps, 2)):
        record.append(env.step(action))
        if record[-1][2]:
            record.append(env.reset())
    return record


def follow_the_oracle(env, seed):
    _, info = env.reset(seed=seed)
    rewards = []
    while not info["outcome"]:
        assert info["oracle_action"] in env.action_space
        _, reward, _, _, info = env.step(info["oracle_action"])
        rewards.append(reward)
    return rewards, info


@pytest.mark.parametrize("task", TIERED_TASKS)
def test_tiers_differ_only_in_their_difficulty(task):
    envs = [gym.make(tier_id(task, tier)) for tier in TIERS]
    for tier, env in zip(TIERS, envs, strict=True):
        assert type(env.unwrapped) is type(gym.make(task).unwrapped)
        assert env.unwrapped.conditions["eye"] == "human"
        assert (env.observation_space, env.action_space) == (envs[0].observation_space, gym.spaces.Box(-1, 1, (2,)))
        assert data_equivalence(play(env), play(gym.make(tier_id(task, "hard"), difficulty=tier)), exact=True)
    assert len({play(env)[-1][0]["retina"].tobytes() for env in envs}) > 1


@pytest.mark.parametrize("task", TIERED_TASKS)
def test_each_episode_draws_a_tier_and_has_its_scene_and_rules(task):
    mixed = gym.make(tier_id(task, "hard"), difficulty=("easy", "hard", "hard")).unwrapped
    pure = {tier: gym.make(tier_id(task, tier)).unwrapped for tier in TIERS}
    drawn = []
    for seed in range(45):
        drawn.append(mixed.reset(seed=seed, options={"scene": 7})[1]["difficulty"])
        if seed < 8:
            pure[drawn[-1]].reset(options={"scene": 7})
            assert np.array_equal(mixed.screen(), pure[drawn[-1]].screen())
            assert mixed.conditions == pure[drawn[-1]].conditions
    assert 7 <= drawn.count("easy") <= 23
    assert "medium" not in drawn


@pytest.mark.parametrize("task", TIERED_TASKS)
def test_a_new_difficulty_holds_from_the_next_episode(task):
    env = gym.make(tier_id(task, "easy"))
    env.reset(seed=0)
    env.set_wrapper_attr("oracle_info", True)
    env.set_wrapper_attr("difficulty", "medium")
    assert env.step([1, 1])[4]["difficulty"] == "easy"
    assert data_equivalence(play(env), play(gym.make(tier_id(task, "medium"), oracle_info=True)), exact=True)


def test_stable_baselines_batch_takes_a_new_difficulty():
    pytest.importorskip("stable_baselines3")
    from cbenv_agents.rl import make_vec_env

    envs = make_vec_env("cbenv/MazeEasy-v1", 2, wrappers=[cbenv.wrappers.vector.AtariLike])
    envs.set_attr("difficulty", "hard", indices=1)
    envs.reset()
    assert [info["difficulty"] for info in envs.reset_infos] == envs.get_attr("difficulty") == ["easy", "hard"]


@pytest.mark.parametrize("difficulty", ["Easy", (), ("easy", "hardest"), 0])
def test_an_unknown_difficulty_is_refused(difficulty):
    with pytest.raises(cbenv.InputError, match="difficulty must be one of easy, medium, hard"):
        gym.make("cbenv/MazeEasy-v1", difficulty=difficulty)


def test_given_arguments_outrank_the_tiers(pair):
    env = gym.make("cbenv/FlickerEasy-v1", difficulty=TIERS, time_limit_ms=1000, clutter=2, split="test").unwrapped
    for seed in range(6):
        assert env.reset(seed=seed)[1]["scene"].startswith("test")
        assert (env.time_limit_ms, len(env.pair.objects())) == (1000, 2)
    env = gym.make("cbenv/ChangeBlindnessEasy-v1", scenes=[pair])
    assert env.reset(seed=0)[1]["scene"] == "scenes[0]"
    assert gym.make("cbenv/PlatformerEasy-v1", level="meadow").reset(seed=0)[1]["scene"].endswith("meadow")


def test_a_dwell_of_one_cycle_reports_the_change_and_elsewhere_costs_only_time():
    env = gym.make("cbenv/FlickerEasy-v1", oracle_info=True)
    rewards, info = follow_the_oracle(env, seed=1)
    assert (len(rewards), info["outcome"]) == (4, "hit")

    stare = cbenv.run(lambda _: (-1, -1), env, seed=1)
    assert (stare.outcome, stare.reward) == ("miss", pytest.approx(-0.12))


def test_a_dwell_that_leaves_the_change_starts_again():
    env = gym.make("cbenv/FlickerEasy-v1", eye={"landing_error": 0}, oracle_info=True)
    change = env.reset(seed=1)[1]["oracle_action"]
    ended = [env.step(gaze)[2] for gaze in [change] * 3 + [(-1, -1)] + [change] * 4]
    assert ended == [False] * 7 + [True]


@pytest.mark.parametrize("env_id", TIER_IDS)
def test_the_oracle_succeeds_and_telling_it_changes_nothing(env_id):
    told = gym.make(env_id, oracle_info=True)
    endings = [follow_the_oracle(told, seed)[1] for seed in range(8)]
    assert sum(info["is_success"] and not info.get("damage") for info in endings) >= 6

    record = play(told)
    for *_, info in record:
        del info["oracle_action"]
    assert data_equivalence(record, play(gym.make(env_id)), exact=True)


def test_scoring_gives_the_oracles_action_to_no_agent():
    class Peeking(gym.Wrapper):
        def reset(self, **options):
            observation, info = self.env.reset(**options)
            infos.append(info)
            return observation, info

    infos = []
    agent = cbenv.as_agent(lambda _: (0, 0), wrap=Peeking)
    cbenv.run(agent, gym.make("cbenv/MazeEasy-v1", oracle_info=True), seed=0)
    assert infos == [{}]


@pytest.mark.parametrize("scene", range(4))
def test_the_hard_search_keeps_the_target_and_repeats_it_nearly(scene):
    hard = gym.make("cbenv/VisualSearchHard-v1").unwrapped
    usual = gym.make("cbenv/VisualSearch-v1").unwrapped
    cue, usual_cue = (env.reset(options={"scene": scene})[0]["target"] for env in (hard, usual))
    assert np.mean(cue == usual_cue) > 0.98  # A neighbor's shadow may have gone.

    def tenth_best_match(env):
        errors = cv2.matchTemplate(env.screen(), cue, cv2.TM_SQDIFF)
        return np.sort(errors[errors == minimum_filter(errors, 72)])[10]

    assert tenth_best_match(hard) < 0.8 * tenth_best_match(usual)


@pytest.mark.parametrize("scene", range(10))
def test_easy_objects_lie_apart_and_only_the_target_has_the_cues_color(scene):
    search = gym.make("cbenv/VisualSearchEasy-v1").unwrapped
    cue = search.reset(options={"scene": scene})[0]["target"][20, 20]
    left, top, right, bottom = search.scene.box
    has_its_color = (search.screen() == cue).all(axis=2)
    assert has_its_color[top:bottom, left:right].sum() == has_its_color.sum() > 15_000

    changes = gym.make("cbenv/ChangeBlindnessEasy-v1").unwrapped
    changes.reset(options={"scene": scene})
    assert sum(center in changes.trial.region for center in changes.pair.objects()) == 1


FROZEN = {
    "ChangeBlindnessEasy": (10000, 44.9, (-0.75, 0.76)),
    "ChangeBlindnessMedium": (20000, 170.3, (-0.81, 0.13)),
    "ChangeBlindnessHard": (30000, 169.3, (0.35, 0.16)),
    "FlickerEasy": (12000, 44.9, (-0.75, 0.76)),
    "FlickerMedium": (30000, 170.3, (-0.81, 0.13)),
    "FlickerHard": (60000, 169.3, (0.35, 0.16)),
    "VisualSearchEasy": (10000, 39.7, (0.21, -0.68)),
    "VisualSearchMedium": (10000, 170.3, (0.59, -0.61)),
    "VisualSearchHard": (10000, 171.2, (0.12, 0.86)),
    "PlatformerEasy": (90000, 163.3, 976),
    "PlatformerMedium": (90000, 167.4, 1952),
    "PlatformerHard": (90000, 167.4, 2816),
    "MazeEasy": (500, 181.5, (-0.2, -0.78)),
    "MazeMedium": (750, 167.8, (-0.28, -0.75)),
    "MazeHard": (1000, 154.5, (0.29, -0.26)),
}
"""A test scene's time limit, mean level, and first aim of the oracle or the x of its goal."""


@pytest.mark.parametrize("name", FROZEN)
def test_the_tiers_are_frozen(name):
    """Published scores rest on these scenes. A tier that must change needs a new id."""
    env = gym.make(f"cbenv/{name}-v1", split="test", oracle_info=True).unwrapped
    _, info = env.reset(seed=0, options={"scene": 3})
    limit_ms, level, place = FROZEN[name]
    assert (env.time_limit_ms, env.screen().mean()) == (limit_ms, pytest.approx(level, abs=0.2))
    assert (env.game.level.goal_x if "Platformer" in name else info["oracle_action"]) == pytest.approx(place, abs=0.02)
