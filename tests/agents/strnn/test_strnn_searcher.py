"""The shipped weights, the fast path and the searcher. None of this needs torch."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter

import cbenv
from cbenv.scenes.sources import open_scenes
from cbenv.vision import Retina, itti_koch
from cbenv_agents.strnn import STRNNSearcher, TiledDetector, Weights, global_inhibition
from cbenv_agents.strnn.searcher import binarise
from cbenv_agents.strnn.tiles import Tiles
from cbenv_agents.strnn.weights import masks


def share_a_tile(source_side, source_tile, source_stride, target_side, target_tile, target_stride):
    allowed = np.zeros((source_side, source_side, target_side, target_side), bool)
    count = (source_side - source_tile) // source_stride + 1
    for row, column in np.ndindex(count, count):
        sources = [slice(index * source_stride, index * source_stride + source_tile) for index in (row, column)]
        targets = [slice(index * target_stride, index * target_stride + target_tile) for index in (row, column)]
        allowed[(*sources, *targets)] = True
    return allowed.reshape(source_side**2, target_side**2)


@pytest.fixture
def blobs():
    """A binary image, and the same without its middle block."""
    before = np.zeros((96, 160), bool)
    before[:, :48] = before[32:64, 96:128] = True
    after = before.copy()
    after[32:64, 96:128] = False
    return before, after


def play(agent, seed=0, **arguments):
    return cbenv.run(agent, gym.make(agent.env_id, **agent.env_kwargs, **arguments), seed)


@pytest.mark.parametrize("name", ["mnemonic", "change"])
def test_the_shipped_weights_obey_the_signs_and_masks(name):
    weights = getattr(Weights.load(), name)
    small, large, fine = (8, 4, 2), (16, 8, 4), (16, 4, 3)
    into = np.hstack([share_a_tile(*small, *large), share_a_tile(*small, *small)])
    recurrent = np.vstack([np.hstack([share_a_tile(*fine, *fine), share_a_tile(*large, *small)]), into])
    for part, allowed in {"input": into, "recurrent": recurrent, "output": into.T}.items():
        assert np.array_equal(masks()[part], allowed)
        assert not getattr(weights, part)[~allowed].any()
    for leaving in (weights.recurrent, weights.output):
        assert leaving[:256].min() >= 0 >= leaving[256:].max()
    assert weights.input.min() >= 0 >= weights.inhibition.max()
    assert weights.inhibition.any() == (name == "mnemonic")
    assert 0 < np.mean(weights.recurrent != 0) <= 0.029


def test_an_emptied_patch_is_seen_only_with_global_inhibition(blobs):
    before, after = blobs
    frames, inside = [before, None, None, after], np.s_[40:56, 104:120]
    assert np.mean((TiledDetector()(frames) > 0.5) != (before ^ after)) < 0.002
    assert not (TiledDetector(inhibition=False)(frames)[inside] > 0.5).any()


def test_nothing_changes_during_a_blank(blobs):
    before, after = blobs
    changed = TiledDetector().every_frame([before, None, None, after, None]) > 0.5
    for found, expected in zip(changed, [before, False, False, before ^ after, False], strict=True):
        assert np.mean(found != expected) < 0.002


def test_an_unchanging_real_image_gives_an_almost_empty_map(data):
    scenes, retina, detector = open_scenes(data("cb-database")), Retina((1024, 768), noise=0), TiledDetector()
    for index in range(0, scenes.count, 12):
        image = binarise(itti_koch(retina.view(scenes.pair(index).a, (100 + 6 * index, 400))))
        assert image.any()
        assert np.mean(detector([image, None, None, image]) > 0.5) < 1e-4


def test_global_inhibition_is_a_sampled_box_filter():
    image = np.random.default_rng(0).random((80, 120)) < 0.5
    plain = uniform_filter(image.astype(float), 11, mode="nearest")[5::10, 6::12]
    assert np.array_equal(global_inhibition(image), plain.round().ravel())


def test_tiles_are_cut_and_merged_as_numpy_would():
    images = (np.random.default_rng(0).random((2, 40, 64)) < 0.02).astype(np.uint8)
    tiles = sliding_window_view(images, (8, 8), axis=(1, 2))[:, ::4, ::4].reshape(2, -1, 64)
    words = np.packbits(tiles, axis=2, bitorder="little").view("<u8")[..., 0]
    cut = Tiles(images)
    assert np.array_equal(cut.histories[:, cut.indices.ravel()], words)
    assert cut.histories.shape == np.unique(words, axis=1).shape


@pytest.mark.parametrize("frames", [[], [None], [np.zeros((9, 8))], [np.zeros((8, 8)), np.zeros((8, 12))]])
def test_frames_that_cannot_be_tiled_are_refused(frames):
    with pytest.raises(cbenv.InputError, match="frames must"):
        TiledDetector()(frames)


def test_a_fixation_is_image_blank_blank_image():
    agent = STRNNSearcher()
    episode = play(agent, catch_rate=1, time_limit_ms=3000)
    assert episode.scanpath.duration_ms.tolist() == [625, 500, 500, 500, 500, 375]
    maps = agent.maps()
    assert list(maps) == ["Saliency", "Change", "Inhibition of return", "Priority"]
    assert not maps["Change"].any()
    assert np.abs(maps["Priority"] - maps["Saliency"] * (1 - maps["Inhibition of return"])).mean() < 0.01


@pytest.mark.parametrize("disruptor", ["blank", "none"])
def test_the_change_map_marks_the_change(pair, disruptor):
    agent, control = STRNNSearcher(), STRNNSearcher(change_map=False)
    for searcher in (agent, control):
        play(searcher, scenes=[pair], time_limit_ms=625, disruptor=disruptor)
    assert agent.maps()["Change"][48:80, 160:192].mean() > 0.5
    assert not control.maps()["Change"].any()


def test_fixations_are_drawn_from_the_priority_map():
    def two_spots(image):
        saliency = np.zeros(image.shape[:2])
        saliency[5, 7], saliency[40, 50] = 0.2, 0.6
        return saliency

    agent = STRNNSearcher(change_map=False, saliency=two_spots, memory=0, beta=0, display_size=(64, 48), competition=0)
    env = gym.make(agent.env_id, catch_rate=1, time_limit_ms=400_000, **agent.env_kwargs)
    path = cbenv.run(agent, env, seed=0).scanpath
    assert {tuple(point) for point in path.xy[1:].round(2)} == {(7.5, 5.5), (50.5, 40.5)}
    assert path.duration_ms[path.xy[:, 0] > 50].sum() / 400_000 == pytest.approx(0.75, abs=0.05)


@pytest.mark.slow
def test_the_change_map_helps_only_once_saliency_is_sparse():
    def chance_of_a_hit(**settings):
        agent, chances = STRNNSearcher(**settings), []
        env = gym.make(agent.env_id, time_limit_ms=625, **agent.env_kwargs)
        for seed in range(12):
            cbenv.run(agent, env, seed)
            on_change = agent._retina.warp(env.unwrapped.pair.mask, (512, 384))
            chances.append(np.average(on_change, weights=agent._retinal_maps["Priority"]))
        return np.mean(chances)

    assert chance_of_a_hit() > 2.5 * max(chance_of_a_hit(change_map=False), chance_of_a_hit(competition=0))


@pytest.mark.slow
def test_it_plays_without_torch():
    script = """
import sys, gymnasium, cbenv
sys.modules["torch"] = None
agent = cbenv.load_agent("strnn")
cbenv.run(agent, gymnasium.make(agent.env_id, time_limit_ms=1000, **agent.env_kwargs))
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_weights_of_the_wrong_shape_are_refused(tmp_path):
    shipped = Weights.load()
    Weights(shipped.mnemonic._replace(bias=np.zeros(3)), shipped.change).save(tmp_path / "w.npz")
    with pytest.raises(cbenv.InputError, match=r"w\.npz: mnemonic_bias"):
        STRNNSearcher(weights=tmp_path / "w.npz")
