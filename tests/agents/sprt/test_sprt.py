import tracemalloc

import gymnasium as gym
import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.ndimage import map_coordinates

import cbenv
from cbenv.human.datasets.interiors import Interiors
from cbenv.vision import Retina
from cbenv_agents.sprt import SPRTParameters, SPRTSearcher, likelihood, log_likelihood_ratio, searcher
from cbenv_agents.sprt.evidence import Evidence, Population
from cbenv_agents.sprt.fit import run_pilot
from cbenv_agents.sprt.parameters import CONTROLS, shipped_pilot
from cbenv_agents.sprt.saccade_bias import count_saccades, human_bias


def exact_log_skellam(z, a, b):
    with np.errstate(all="ignore"):
        value = stats.skellam.logpmf(z, a, b)
    if value > -200:  # Further out, SciPy loses its digits before it returns -inf.
        return value
    bessel = mpmath.besseli(abs(z), 2 * mpmath.sqrt(a * b), maxterms=10**6, maxprec=10**5)
    return float(-a - b + z / 2 * mpmath.log(a / b) + mpmath.log(bessel))


def exact_log_ratio(x, m, y, k, mu=3.0):
    z, rate = int(y - x), max((x + y) / (m + k), mu + 0.01)
    up, down = (exact_log_skellam(z, k * (rate + change), m * (rate - change)) for change in (mu, -mu))
    return np.logaddexp(up, down) - np.log(2) - exact_log_skellam(z, k * rate, m * rate)


def play(agent, seed=0, **arguments):
    return cbenv.run(agent, gym.make(agent.env_id, **agent.env_kwargs, **arguments), seed)


@pytest.mark.parametrize(("m", "k"), [(1, 1), (1, 2), (3, 1), (10, 1), (1, 10), (10, 10), (60, 7), (60, 60)])
def test_log_ratio_is_exact_over_all_rates(m, k):
    rates = [0, 1, 2.5, 3.1, 4, 5, 8, 20, 60, 117, 120, 160]
    x, y = (counts.ravel() for counts in np.meshgrid(np.rint(np.multiply(m, rates)), np.rint(np.multiply(k, rates))))
    exact = [exact_log_ratio(one, m, other, k) for one, other in zip(x, y, strict=True)]
    np.testing.assert_allclose(log_likelihood_ratio(x, m, y, k), exact, atol=0.002, rtol=0)


@pytest.mark.parametrize("mu", [0.5, 3.0, 10.0])
def test_log_ratio_is_exact_for_all_small_counts(mu):
    x, y = (counts.ravel() for counts in np.meshgrid(np.arange(16), np.arange(16)))
    exact = [exact_log_ratio(one, 1, other, 1, mu) for one, other in zip(x, y, strict=True)]
    np.testing.assert_allclose(log_likelihood_ratio(x, 1, y, 1, mu), exact, atol=0.002, rtol=0)


def test_vector_math_matches_numpy():
    for value in np.geomspace(1e-9, 1e9, 500):
        assert likelihood.vector_log(value) == pytest.approx(np.log(value), abs=1e-10)
        assert likelihood.exp_of_negative(value) == pytest.approx(np.exp(-value), abs=1e-8)


@pytest.mark.parametrize("rate", [0.4, 5.0, 5.97, 61.5, 120.0])
def test_spike_counts_are_poisson(rate):
    counts = np.zeros(400_000)
    Population(np.full(len(counts), rate), 120).fire(counts, np.random.default_rng(0))
    low, high = stats.poisson.ppf([1e-4, 1 - 1e-4], rate).astype(int)
    observed = np.bincount(counts.clip(low, high).astype(int))[low:]
    expected = np.diff([0, *stats.poisson.cdf(np.arange(low, high), rate), 1]) * len(counts)
    assert stats.chisquare(observed, expected).pvalue > 0.001


def test_evidence_follows_equation_2():
    class Clockwork:
        def __init__(self, spikes):
            self.spikes = spikes

        def fire(self, counts, rng):
            counts += self.spikes.ravel()

    retina, gaze = Retina((32, 24), 0.04, 0), (448, 320)
    x, y = np.random.default_rng(0).integers(5, 60, (2, 6, 8))
    evidence, rng = Evidence(SPRTParameters(decay=0.1, decay_scale=2), retina, (8, 6)), np.random.default_rng(1)
    evidence.fixate(gaze)
    evidence.see(0, Clockwork(x), rng)
    evidence.see_blank()
    assert not evidence.map.any()
    evidence.see(1, Clockwork(y), rng)
    evidence.see_blank()

    centers = (np.stack(np.meshgrid(np.arange(8), np.arange(6)), axis=-1) + 0.5) * 128
    places = retina.to_retina(centers, gaze) / 4 - 0.5
    ratios = map_coordinates(
        log_likelihood_ratio(x, 1, y, 1), [places[..., 1], places[..., 0]], order=1, mode="nearest"
    )
    keep = 0.9 * np.exp(-np.sum(((centers - gaze) / 128) ** 2, axis=-1) / 8)
    noise = np.random.default_rng(1).uniform(-5, 5, (6, 8))
    np.testing.assert_allclose(evidence.map, keep * (ratios + np.log(0.1) + noise), atol=1e-9)


def test_it_finds_a_plain_change_and_holds_gaze(pair):
    episode = play(SPRTSearcher(), scenes=[pair])
    assert episode.outcome == "hit"
    assert episode.rt_ms < 10_000


def test_it_works_on_a_portrait_display(pair):
    agent = SPRTSearcher(display_size=(768, 1024))
    assert play(agent, scenes=[[np.rot90(image) for image in pair]]).outcome == "hit"
    assert agent.priority_map().shape == (72, 54)


def test_fixations_span_a_blank():
    durations = play(SPRTSearcher(), catch_rate=1, time_limit_ms=20_000).scanpath.duration_ms[:-1]
    assert durations.min() > 250
    assert 500 < durations.mean() < 900


def test_an_undecided_fixation_is_never_a_report():
    agent = SPRTSearcher(no_change_threshold=-1e9, change_threshold=1e9)
    episode = play(agent, catch_rate=1, time_limit_ms=15_000)
    assert episode.outcome == "correct_rejection"
    assert episode.scanpath.duration_ms.max() == 2975


def test_a_decaying_threshold_shortens_fixations():
    steady, decaying = (
        play(SPRTSearcher(threshold_decay=zeta), catch_rate=1, time_limit_ms=20_000) for zeta in (0, 0.1)
    )
    assert len(decaying.scanpath) > 1.1 * len(steady.scanpath)


def test_the_saliency_model_is_an_argument(pair):
    blind = SPRTSearcher(saliency=lambda image: np.full(image.shape[:2], 0.5))
    assert play(blind, scenes=[pair], time_limit_ms=10_000).outcome == "miss"


@pytest.mark.parametrize("control", CONTROLS)
def test_controls_borrow_the_standard_fixation_durations(control, monkeypatch):
    pilot = shipped_pilot()._replace(fixation_ms=np.array([525.0, 875.0]), fixation_share=np.array([0.5, 0.5]))
    monkeypatch.setattr(searcher, "shipped_pilot", lambda: pilot)
    episode = play(SPRTSearcher(control=control), catch_rate=1, time_limit_ms=10_000)
    assert episode.outcome == "correct_rejection"
    assert set(episode.scanpath.duration_ms[1:-1]) == {525, 875}


def test_random_search_makes_longer_saccades():
    standard, random = (
        np.median(play(SPRTSearcher(control=control), catch_rate=1, time_limit_ms=20_000).scanpath.amplitudes_px())
        for control in (None, "random_search")
    )
    assert random > 2 * standard


@pytest.mark.slow
def test_a_short_pilot_stays_under_the_shipped_thresholds():
    short, shipped = run_pilot(scenes=1), shipped_pilot()
    assert 0 < short.no_memory_threshold <= shipped.no_memory_threshold
    assert 0 < short.derivative_threshold <= shipped.derivative_threshold


def test_the_shipped_bias_comes_from_the_fitting_subset(data):
    paths = [trial.scanpath for image in Interiors(data("interiors")).chosen("train") for trial in image.trials]
    assert np.array_equal(count_saccades(paths, 1024), human_bias().counts)


def test_memory_does_not_grow_within_a_trial():
    agent = SPRTSearcher(change_threshold=1e9)
    env = gym.make(agent.env_id, catch_rate=1, **agent.env_kwargs)
    observation, used = env.reset(seed=0)[0], []
    agent.reset(seed=0)
    tracemalloc.start()
    for step in range(2000):
        observation = env.step(agent.act(observation))[0]
        if step in (400, 1999):
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 50_000  # One bin's evidence takes 31 kB.


def test_an_images_counts_start_afresh_when_it_comes_back():
    agent = SPRTSearcher(report="button", no_change_threshold=-1e9, change_threshold=1e9)
    play(agent, time_limit_ms=5100)
    assert agent.evidence._bins == [4, 10]


def test_decay_hurts_once_the_trial_ends_at_the_threshold():
    steady, leaky = (
        [play(SPRTSearcher(report="button", decay=decay), seed, time_limit_ms=15_000).outcome for seed in range(8)]
        for decay in (0.004, 0.5)
    )
    assert steady.count("hit") >= 4
    assert leaky == ["miss"] * 8
