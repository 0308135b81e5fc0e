import json

import gymnasium as gym
import numpy as np
import pytest
from PIL import Image
from scipy import stats

import cbenv
from cbenv.human import read_gaze
from cbenv_agents.scanpath.agent import _photo_in
from cbenv_agents.scanpath.durations import FIRST, Durations, fit_durations


def test_the_regression_recovers_planted_durations():
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.normal(3, 2, (6000, 5)), np.zeros(6000), np.ones(6000)])
    durations_ms = np.exp(4.7 + 0.2 * values[:, 0] + rng.normal(0, 0.3, 6000))
    is_first = np.arange(6000) % 10 == 0
    arrays = fit_durations(values, np.where(is_first, 900, durations_ms), np.arange(6000) // 100, is_first)
    assert Durations(arrays[FIRST]).draw(rng) == pytest.approx(900)
    fitted = Durations.of(arrays, np.array([5, 0, 0, 0, 0, 0, 1]))
    truth, times_ms = stats.lognorm(0.3, scale=np.exp(5.7)), np.array([0, 150, 250, 300, 400, 600, 1e5])
    np.testing.assert_allclose(fitted.cdf(times_ms), truth.cdf(times_ms), atol=0.03)
    assert stats.kstest([fitted.draw(rng) for _ in range(2000)], truth.cdf).statistic < 0.05


@pytest.mark.parametrize(
    ("grey", "expected"),
    [
        (np.s_[:0], [(0, 1), (0, 1)]),
        (np.s_[:, np.r_[:50, 150:200]], [(0, 1), (0.255, 0.745)]),
        (np.s_[:30], [(0, 1), (0, 1)]),
        (np.s_[:], [(0, 1), (0, 1)]),
    ],
)
def test_only_even_grey_margins_are_no_part_of_the_photo(grey, expected):
    view = np.full((100, 200, 3), 30, np.uint8)
    view[grey] = 128
    np.testing.assert_allclose(_photo_in(view), expected)


@pytest.mark.slow
def test_it_draws_scanpaths_on_any_photo_in_the_photos_own_pixels(hub_model, cli, save, tmp_path):
    hub_model()
    photo = np.full((1500, 600, 3), 200, np.uint8)
    photo[1000:1200, 200:400] = cbenv.GeneratedScenes().pair(3, (200, 200)).a
    save("tall photo.jpg", photo)
    command = "run", "FreeViewing", "--scenes", "tall photo.jpg", "--agent", "scanpath", "--runs", 6
    assert cli(*command).returncode == 0
    paths = list(read_gaze(tmp_path / "tall photo-scanpath.csv").scanpaths.values())
    xy = np.vstack([path.xy[1:] for path in paths])
    assert len(paths) == 6 and paths[0].xy[0] == pytest.approx([300, 750], abs=1)
    assert ((xy >= 0) & (xy < (600, 1500))).all()
    assert np.mean((abs(xy - (300, 1100)) < 130).all(axis=1)) > 0.4  # That is 8% of its area.
    assert 140 < np.median(np.concatenate([path.duration_ms[1:-1] for path in paths])) < 300
    assert np.divide(*Image.open(tmp_path / "tall photo-scanpath.png").size) == pytest.approx(0.4, abs=0.01)
    assert "already exists" in cli(*command).stderr


@pytest.mark.slow
def test_it_holds_gaze_in_a_search_without_spending_saccades(hub_model):
    hub_model()
    agent = cbenv.load_agent("scanpath")
    episode = cbenv.run(agent, gym.make("cbenv/VisualSearch-v1", max_saccades=4, **agent.env_kwargs), seed=0)
    assert episode.info["saccades"] == len(episode.scanpath) - 1 < episode.steps / 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["osie", "interiors"])
def test_it_beats_imitation_on_photos_that_it_was_not_fitted_to(name, hub_model, data, tmp_path):
    hub_model()
    settings = {"data": data(name), "split": "dev", "limit": 6, "runs": 1, "next_fixation": True, "progress": False}
    results = cbenv.bench(name, ["scanpath", "imitation"], out=tmp_path, **settings)
    ours, other = results.agents.values()
    assert ours["next_ll"].value > other["next_ll"].value
    assert ours["duration_ll"].value > results.baselines["history"]["duration_ll"].value
    assert other["duration_ll"].value is None
    assert not any("trained on" in note for note in json.loads((tmp_path / "results.json").read_text())["notes"])
