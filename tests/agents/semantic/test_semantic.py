import gymnasium as gym
import numpy as np
import pytest

import cbenv
from cbenv.human.datasets.osie import OSIE
from cbenv.scoring.metrics import nss
from cbenv.vision import Retina, read_image, saliency_model
from cbenv_agents import SaliencyOnlySearcher, SemanticSearcher, SPRTSearcher, STRNNSearcher
from cbenv_agents.semantic import SemanticSaliency
from cbenv_agents.semantic.searcher import SpotMemory

SMALL = {"display_size": (320, 240), "pixels_per_degree": 9}


class Spotlight:
    """A slow model that likes one place, given as shares of the image, and counts its calls."""

    is_slow = True

    def __init__(self, x, y):
        self.place, self.calls = (x, y), 0

    def __call__(self, image):
        self.calls += 1
        y, x = np.mgrid[0:1:48j, 0:1:64j]
        return 0.01 + 0.99 * np.exp(-((x - self.place[0]) ** 2 + (y - self.place[1]) ** 2) / 0.01)


def play(agent, pair, seed=0, **settings):
    return cbenv.run(agent, gym.make(agent.env_id, scenes=[pair], **agent.env_kwargs | settings), seed)


@pytest.fixture
def model():
    pytest.importorskip("transformers")
    try:
        return SemanticSaliency()
    except cbenv.InputError as error:
        pytest.skip(str(error))


def test_changes_in_important_places_are_found_sooner_and_reported_by_holding_gaze(pair):
    there, elsewhere = (
        [play(SemanticSearcher(saliency=Spotlight(*place), **SMALL), pair, seed) for seed in range(8)]
        for place in ((0.69, 0.33), (0.2, 0.8))
    )
    assert {episode.outcome for episode in there} == {"hit"}
    assert all(episode.info["time_ms"] - episode.rt_ms >= 2950 for episode in there)
    assert np.median([e.rt_ms for e in there]) < np.median([e.rt_ms or 60_000 for e in elsewhere]) / 3


def test_it_reports_nothing_without_a_change_and_fixates_as_long_as_people(pair):
    episode = play(SemanticSearcher(saliency=Spotlight(0.5, 0.5), **SMALL), (pair[1], pair[1]))
    assert episode.outcome == "correct_rejection"
    assert np.median(episode.scanpath.duration_ms) == pytest.approx(191, abs=30)


def test_memory_holds_only_the_attended_spots_and_outlasts_a_saccade(pair):
    retina = Retina((80, 60), 0.005, 0, (160, 120))
    memory, spots = SpotMemory(retina), np.array([[110.0, 40], [30, 90]])
    memory.hold(spots, retina.view(pair[0], (20, 20)), 0, (20, 20))
    assert memory.differences(retina.view(pair[0], (90, 70)), (90, 70)) == pytest.approx([0, 0], abs=4)
    differences = memory.differences(retina.view(pair[1], (90, 70)), (90, 70))
    assert differences == pytest.approx([180, 0], abs=4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [SemanticSearcher, SPRTSearcher, SaliencyOnlySearcher, STRNNSearcher])
def test_a_slow_model_runs_once_for_each_image(kind, pair):
    spotlight = Spotlight(0.2, 0.8)
    episode = play(kind(saliency=spotlight, display_size=(320, 240)), (pair[0], pair[0]), time_limit_ms=5000)
    assert len(episode.scanpath) > 3
    assert spotlight.calls == 2


def test_the_saliency_only_searcher_follows_its_map_and_never_reports(pair):
    episode = play(SaliencyOnlySearcher(Spotlight(0.2, 0.8), **SMALL), pair, time_limit_ms=20_000)
    assert episode.outcome == "miss"
    assert np.median(episode.scanpath.xy, axis=0) == pytest.approx((64, 192), abs=15)


@pytest.mark.slow
def test_the_model_predicts_fixations_on_photos_that_it_was_not_trained_on(model, data):
    stimuli = OSIE(data("osie")).chosen("dev")[:6]
    scores = []
    for stimulus in stimuli:
        fixations = np.vstack([trial.scanpath.xy[1:] for trial in stimulus.trials])
        scores.append(nss(model(read_image(stimulus.image)), fixations))
    assert np.mean(scores) > 2.5


def test_the_model_takes_any_shape_and_leaves_the_random_streams_alone(model, pair):
    import torch

    state = torch.get_rng_state()
    saliency = saliency_model("semantic")(pair[1][:, 90:130])
    assert (saliency.shape, saliency.max()) == ((120, 40), 1)
    assert torch.equal(state, torch.get_rng_state())


def test_the_readout_learns_where_fixations_fall_and_a_seed_fixes_it(tmp_path):
    torch = pytest.importorskip("torch")
    from cbenv_agents.semantic.readout import Readout, fit_readout

    features = np.random.default_rng(0).normal(0, 0.1, (48, 6, 8, 384)).astype(np.float32)
    looked_at = np.random.default_rng(1).random((48, 6, 8)) < 0.1
    features[..., :8] += looked_at[..., None]
    counts = looked_at.repeat(3, 1).repeat(3, 2).astype(np.float32)
    fit_readout(features[:40], counts[:40], 20, seed=0).save(tmp_path / "readout.npz", "")
    unseen = torch.from_numpy(features[40:])
    chances = Readout.load(tmp_path / "readout.npz")(unseen).exp()
    assert (chances.numpy() * counts[40:]).sum() / 8 > 0.5
    assert torch.equal(fit_readout(features[:40], counts[:40], 20, seed=0)(unseen).exp(), chances)


def test_a_missing_backbone_is_named(model, tmp_path):
    with pytest.raises(cbenv.InputError, match="cannot be loaded"):
        SemanticSaliency(backbone=tmp_path)
