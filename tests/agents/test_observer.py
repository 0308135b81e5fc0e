"""The observer has people's effects, and loses each with the part that makes it."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.task.lookup import instructions_for
from cbenv_agents.observer import Observer, ObserverParameters, fit
from cbenv_agents.observer.gist import Layout, pop_out
from cbenv_agents.sight import Sight


def episodes(agent, task, count, levels, **settings):
    env = gym.make(f"cbenv/{task}-v1", eye="human", **settings)
    return [cbenv.run(agent, env, seed, options=levels) for seed in range(count)]


def accuracy(played):
    return np.mean([episode.info["is_success"] for episode in played])


def test_it_finds_the_items_in_its_retina_and_red_pops_out_of_green():
    env = gym.make("cbenv/SearchArray-v1", eye="human", step_ms=500).unwrapped
    for scene in range(5):
        observation, _ = env.reset(seed=scene, options={"kind": "feature", "set_size": 6, "presence": "present"})
        glimpse = Sight(instructions_for(env)).see(observation)
        items, centers = Layout(env.display, 20).add(glimpse).items(), np.reshape(env.boxes, (-1, 2, 2)).mean(1)
        distances = np.linalg.norm(centers[:, None] - items.places, axis=2)
        assert distances.min(axis=1).max() < 50  # Half of a bar.
        assert pop_out(items)[distances.argmin(axis=1)].argmax() == 0


def test_its_memory_sets_its_capacity():
    few, all_, none = (
        accuracy(episodes(Observer(capacity=capacity, item_ms=10), "ChangeDetection", 60, {"set_size": 8}))
        for capacity in (3, 20, 0)
    )
    assert none < 0.65 and 0.55 < few < 0.82 and all_ > 0.88


def test_guidance_makes_feature_search_flat():
    def slope(**changes):
        few, many = (
            episodes(Observer(**changes), "SearchArray", 12, {"kind": "feature", "set_size": n, "presence": "absent"})
            for n in (3, 18)
        )
        return (np.mean([trial.rt_ms for trial in many]) - np.mean([trial.rt_ms for trial in few])) / 15

    assert slope() < 12 < 30 < slope(color_weight=0)


def test_gaze_follows_for_digits_and_seldom_for_colors():
    digits, colors = (
        episodes(Observer(), "SearchArray", 12, {"kind": kind, "set_size": 12, "presence": "absent"})
        for kind in ("configuration", "feature")
    )
    assert (
        np.mean([len(trial.scanpath) for trial in digits])
        > 3
        > 1.5
        > np.mean([len(trial.scanpath) for trial in colors])
    )
    assert accuracy(digits + colors) > 0.8


def test_transients_are_what_the_blank_takes_away():
    a, b = (np.full((768, 1024, 3), 90, np.uint8) for _ in range(2))
    b[100:150, 820:870] = 200

    def time_s(agent, disruptor):
        played = episodes(agent, "Flicker", 3, {}, scenes=[(a, b)], disruptor=disruptor, report="button")
        assert accuracy(played) == 1
        return np.mean([episode.rt_ms for episode in played]) / 1000

    assert time_s(Observer(), "none") < 1.5 < min(time_s(Observer(), "blank"), time_s(Observer(capture=1), "none"))


def test_it_reports_no_change_that_is_not_there():
    settings = {"catch_rate": 1, "time_limit_ms": 8000, "report": "button"}
    for disruptor in ("blank", "mudsplash"):
        assert accuracy(episodes(Observer(), "Flicker", 3, {}, disruptor=disruptor, **settings)) == 1


@pytest.mark.parametrize("task", ["ChangeDetection", "SearchArray", "Flicker", "VisualSearch"])
def test_it_plays_in_a_loop_of_ones_own_and_can_be_drawn_and_copied(task):
    env, agent = gym.make(f"cbenv/{task}-v1", eye="human").unwrapped, Observer(task=task)
    seen = env.step(agent.act(env.reset(seed=1)[0]))[0]
    np.testing.assert_array_equal(copy.deepcopy(agent).act(seen), agent.act(seen))
    assert env.draw(agent.maps()).shape[2] == 3


def test_it_says_what_it_lacks():
    with pytest.raises(cbenv.InputError, match="not been told"):
        Observer().act(gym.make("cbenv/Flicker-v1").reset()[0])
    with pytest.raises(cbenv.AgentError, match="one screen at a time"):
        cbenv.run(Observer(), gym.make("cbenv/ChangeBlindness-v1", eye="human"))


@pytest.mark.slow
def test_the_fit_moves_a_wrong_capacity_toward_peoples():
    assert 1.7 < fit.fitted(ObserverParameters(capacity=1.5), "change-detection", 300, 1, 1).capacity < 3


@pytest.mark.slow
def test_it_is_blind_as_people_are_on_real_pairs(data):
    def median_s(disruptor):
        played = episodes(
            Observer(), "Flicker", 40, {}, scenes=data("cb-database"), disruptor=disruptor, report="button"
        )
        return np.median([trial.rt_ms / 1000 if trial.outcome == "hit" else 60 for trial in played])

    assert median_s("none") <= 1.5 and 6 < median_s("blank") < 30
