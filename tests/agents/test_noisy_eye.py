"""`sprt` and `strnn` through the standard eye."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import norm

import cbenv
from cbenv.playing.environments import make_env_for
from cbenv.task.lookup import instructions_for
from cbenv_agents.flicker_sight import NoisySearch
from cbenv_agents.grid import Grid
from cbenv_agents.sprt import SPRTParameters, SPRTSearcher
from cbenv_agents.sprt.noisy import normal_log_ratio

AGENTS = ["sprt", "strnn"]


class Collecting(NoisySearch):
    def decide(self, comparison):
        self.seen.append(comparison)


def comparisons(env, seed):
    task = instructions_for(env)
    search = Collecting(task, Grid(task.display, (72, 54)), None)
    search.seen = []
    observation, _ = env.reset(seed=seed)
    is_over = False
    while not is_over:
        observation, _, is_over, _, _ = env.step(search.act(observation))
    return search.seen


def skills(env_id, agents, limit):
    results = cbenv.bench(env_id, agents, limit=limit, progress=False)
    return [scores["skill"].value for scores in results.agents.values()]


@pytest.mark.parametrize("task", ["Flicker", "ChangeBlindness"])
@pytest.mark.parametrize("eye", [{}, {"step_ms": 50}, {"retina_size": (48, 40)}, {"eye": None, "step_ms": 125}])
def test_the_expected_variance_is_that_of_the_differences_where_nothing_changes(task, eye):
    env = gym.make(f"cbenv/{task}Hard-v1", catch_rate=1, time_limit_ms=3000, **eye)
    seen = [each for seed in range(3) for each in comparisons(env, seed)]
    ratios = np.mean([(later - earlier) ** 2 / variance for earlier, later, variance in seen], axis=(0, 3))
    near = ratios[20:34, 28:44]
    border = ratios[:, [0, -1]]
    assert 0.6 < near.mean() < 1.4
    assert 0.6 < border.mean() < 1.4


@pytest.mark.parametrize(
    "timing",
    [
        {},
        {"step_ms": 25},
        {"step_ms": 100},
        {"image_ms": 500},
        {"image_ms": 100, "blank_ms": 50},
        {"disruptor": "none"},
    ],
)
def test_each_comparison_is_of_the_two_different_images(timing):
    env = gym.make("cbenv/FlickerEasy-v1", time_limit_ms=4000, dwell_ms=9000, retina_noise=4, **timing)
    seen = comparisons(env, 0)
    assert len(seen) >= 3
    for earlier, later, _ in seen:
        change = env.unwrapped.pair.mask[7::14, 7::14][:54, :72]
        assert abs(later - earlier)[change].mean() > 20


def test_the_likelihood_ratio_is_that_of_two_normal_densities():
    differences = np.linspace(-30, 30, 13)
    expected = norm.logpdf(differences, scale=np.hypot(5, 12)) - norm.logpdf(differences, scale=5)
    np.testing.assert_allclose(normal_log_ratio(differences, 25.0, 12), expected)


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize("task", ["Flicker", "ChangeBlindness"])
@pytest.mark.parametrize("eye", [{}, {"step_ms": 50, "retina_size": (60, 44)}, {"report": "button"}])
def test_they_find_an_easy_change_from_the_tiers_own_observation(name, task, eye):
    agent = cbenv.load_agent(name)
    env = make_env_for(agent, f"{task}Easy", eye)
    assert env.unwrapped.conditions == gym.make(f"cbenv/{task}Easy-v1", **eye).unwrapped.conditions
    with warnings.catch_warnings(action="error", category=cbenv.InputWarning):
        episodes = [cbenv.run(agent, env, seed) for seed in range(3)]
    assert [episode.outcome for episode in episodes] == ["hit"] * 3
    assert all(values.ndim == 2 for values in agent.maps().values())


@pytest.mark.parametrize("name", AGENTS)
def test_they_report_by_a_long_dwell_and_make_no_false_alarm(name):
    agent = cbenv.load_agent(name)
    arguments = {"report": "gaze", "dwell_ms": 3000, "time_limit_ms": 8000}
    assert cbenv.run(agent, gym.make("cbenv/FlickerEasy-v1", **arguments), 0).outcome == "hit"
    no_change = gym.make("cbenv/FlickerMedium-v1", catch_rate=1, **arguments)
    assert cbenv.run(agent, no_change, 0).outcome == "correct_rejection"


@pytest.mark.parametrize("name", AGENTS)
def test_with_no_eye_imposed_they_are_the_papers_models_even_after_a_tier(name):
    agent = cbenv.load_agent(name)
    env = make_env_for(agent, "Flicker", {"time_limit_ms": 2000})
    assert env.unwrapped.conditions["retina_size"] == agent.env_kwargs["retina_size"]
    first = cbenv.run(agent, env, 0).scanpath.xy
    cbenv.run(agent, gym.make("cbenv/FlickerEasy-v1"), 0)
    np.testing.assert_array_equal(cbenv.run(agent, env, 0).scanpath.xy, first)
    assert agent._noisy is None


def test_a_users_parameters_hold_through_any_eye():
    env = gym.make("cbenv/ChangeBlindnessEasy-v1")
    agent = SPRTSearcher(SPRTParameters(noise=2), temperature=SPRTParameters.temperature)
    cbenv.run(agent, env, 0)
    used = agent.evidence.parameters
    assert (used.noise, used.temperature, used.prior_odds) == (2, SPRTParameters.temperature, 1)


@pytest.mark.slow
def test_sprt_has_skill_on_hard_until_its_evidence_decays_fast():
    whole, forgetful = skills("ChangeBlindnessHard", ["sprt", "sprt,decay=1"], 40)
    assert whole > 0.3 > 0.15 > forgetful


@pytest.mark.slow
def test_strnn_has_skill_on_medium_only_with_its_change_map():
    whole, control = skills("FlickerMedium", ["strnn", "strnn,change_map=false"], 24)
    assert whole > 0.4 > 0.2 > control
