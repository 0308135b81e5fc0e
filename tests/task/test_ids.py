"""Our ids, and what each environment says of its arguments."""

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.task.lookup import find_task, make_env
from cbenv.task.registry import CHANGE_BLINDNESS, ENVIRONMENTS, FLICKER, PLATFORMER, PLATFORMER_CONTROL, VISUAL_SEARCH

WITH_A_DEADLINE = [CHANGE_BLINDNESS, FLICKER, VISUAL_SEARCH, PLATFORMER, PLATFORMER_CONTROL]


def steps_to_the_deadline(env_id):
    env = gym.make(env_id, **({"max_saccades": 3} if "Search" in env_id else {"time_limit_ms": 1000}))
    observation, info = env.reset(seed=0)
    steps = [(observation, 0.0, False, False, info)]
    while not any(steps[-1][2:4]):
        steps.append(env.step(np.array([0, 0, 0]) if "Control" in env_id else np.float32([-1, -1])))
    return steps


@pytest.mark.parametrize("env_id", WITH_A_DEADLINE)
def test_the_deadline_terminates(env_id):
    observation, _, terminated, truncated, info = steps_to_the_deadline(env_id)[-1]
    assert (terminated, truncated) == (True, False)
    assert info["outcome"] in ("miss", "timed_out")
    assert observation["time"] == 1


@pytest.mark.parametrize("env_id", WITH_A_DEADLINE)
def test_info_has_the_same_keys_and_types_at_every_step(env_id):
    infos = [step[4] for step in steps_to_the_deadline(env_id)]
    if "Platformer" not in env_id:
        easy = {"dwell_ms": 0, "change_size": 250} if "Search" not in env_id else {"max_saccades": 999}
        infos.append(cbenv.run(cbenv.load_agent("random"), gym.make(env_id, **easy), seed=0).info)
        assert infos[-1]["is_success"]
    assert len({tuple((key, type(value)) for key, value in info.items()) for info in infos}) == 1
    assert {"scene", "outcome", "is_success"} <= infos[0].keys()


def test_a_time_that_has_not_come_is_none_in_the_episode():
    episode = cbenv.run(lambda _: (-1, -1), gym.make("cbenv/ChangeBlindness-v1", time_limit_ms=1000, catch_rate=1), 0)
    assert (episode.info["rt_ms"], episode.rt_ms, episode.first_look_ms) == (-1, None, None)


def test_a_search_takes_its_allowance_at_reset():
    env = gym.make("cbenv/VisualSearch-v1")
    short = cbenv.run(lambda _: (-1, -1), env, seed=0, options={"max_saccades": 2})
    assert (short.steps, short.outcome, short.conditions["max_saccades"]) == (2, "miss", 2)
    assert cbenv.run(lambda _: (-1, -1), env, seed=0).steps == 12
    env.reset(seed=0, options={"max_saccades": 4})
    assert env.step(np.float32([-1, -1]))[0]["time"] == 0.25
    with pytest.raises(cbenv.InputError, match="max_saccades must be"):
        env.reset(options={"max_saccades": 0})


def test_a_name_may_leave_out_its_version_and_version_0_is_refused():
    assert find_task("flicker").id == find_task("cbenv/Flicker").id == FLICKER
    with pytest.raises(cbenv.InputError, match=FLICKER):
        find_task("Flicker-v0")
    with pytest.raises(gym.error.DeprecatedEnv, match=FLICKER):
        gym.make("cbenv/Flicker-v0")


def test_a_subclass_of_our_task_plays_as_the_id_does():
    original = gym.make(FLICKER, eye="human")

    class Mine(type(original.unwrapped)):
        pass

    np.testing.assert_equal(Mine(eye="human").reset(seed=0), original.reset(seed=0))


@pytest.mark.parametrize("env_id", ENVIRONMENTS)
def test_each_argument_is_declared_once_and_only_stimuli_are_no_conditions(env_id):
    env = gym.make(env_id, eye="human").unwrapped
    lists = ("rule_arguments", "eye_arguments", "stimulus_arguments")
    declared = [name for kind in type(env).__mro__ for listing in lists for name in vars(kind).get(listing, ())]
    # Left out at its default, so that results from before it still compare.
    assert env.role_of("eye") == "eyes" and "eye" not in gym.make(env_id).unwrapped.conditions
    for name in env.defaults().keys() - {"eye"}:
        assert declared.count(name) == 1, name
        assert (name in env.conditions) == (env.role_of(name) != "stimuli"), name


def test_the_flicker_tasks_differ_in_eyes_once_their_arguments_agree():
    one, other = (gym.make(f"cbenv/{name}-v1", dwell_ms=0).unwrapped for name in ("Flicker", "ChangeBlindness"))
    assert one.conditions_of("rules") == other.conditions_of("rules")
    assert one.conditions_of("eyes").keys() == {"step_ms", "retina_size", "beta", "retina_noise", "crowding"}


@pytest.mark.parametrize(
    ("eye", "keys"), [(None, ["retina", "gaze", "time"]), ("human", ["gaze", "retina", "time", "transients"])]
)
def test_the_keys_keep_the_order_that_stored_networks_have(eye, keys):
    assert list(gym.make("cbenv/FreeViewing-v1", eye=eye).observation_space) == keys


def test_an_unknown_argument_is_named():
    with pytest.raises(cbenv.InputError, match="Flicker-v1 has no argument 'cluter'"):
        make_env("Flicker", {"beta": 0.1, "cluter": 5})
