import gymnasium as gym
import numpy as np
import pytest

from cbenv import GeneratedScenes
from cbenv.scenes.stencils import LEVELS_A_RADIUS, SIDE, stencils
from cbenv.vision import Retina
from cbenv.vision.summed_image import SummedImage


def channels(word):
    return np.array([word & 255, word >> 8 & 255, word >> 16 & 255], float)


def plainly_painted(layout):
    x, y = np.meshgrid(*(np.arange(side) + 0.5 for side in layout.size))
    image = np.zeros((*x.shape, 3)) + channels(layout.hill_colors[0])
    for skyline, color in zip(layout.skylines[1:], layout.hill_colors[1:], strict=True):
        image += (y + 0.5 - skyline).clip(0, 1)[..., None] * (channels(color) - image)

    def cover(stencil, item, shift=0):
        turned = (x - shift - item["x"] + 1j * (y - shift - item["y"])) * np.exp(-1j * item["angle"]) / item["radius"]
        u, v = (((part + 1) * SIDE / 2).clip(0, SIDE - 1).astype(int) for part in (turned.real, turned.imag))
        return (0.5 - stencil[v * SIDE + u] * item["radius"] / LEVELS_A_RADIUS / (shift or 1)).clip(0, 1)[..., None]

    for item in layout.objects:
        shape, pattern, color = stencils()[0][item["shape"]], stencils()[1][item["pattern"]], channels(item["color"])
        image *= 1 - 0.22 * cover(shape, item, 2)
        image += cover(shape, item) * (color + 0.4 * cover(pattern, item) * ([255, 250, 238] - color) - image)
    return image


@pytest.fixture
def layout():
    return GeneratedScenes(clutter=25, change_size=200).layout((200, 150), np.random.default_rng(0))[0]


def test_the_painter_matches_a_plain_one(layout):
    assert np.mean(np.abs(layout.image() - plainly_painted(layout)) > 2) < 0.001


def test_a_part_is_painted_as_it_is_in_the_whole(layout):
    assert np.array_equal(layout.image((31, 17, 120, 150)), layout.image()[17:150, 31:120])


def test_the_default_retina_sees_the_coarse_scene_almost_as_it_would_the_fine_one():
    env = gym.make("cbenv/ChangeBlindness-v1", retina_noise=0)
    views = env.reset(seed=0)[0]["retina"].astype(int)
    pair, retina = env.unwrapped.pair, env.unwrapped.retina
    assert retina.grain == 2
    assert np.abs(views[..., :3] - retina.view(pair.a, (512, 384))).mean() < 2
    differs, near_change = (views[..., :3] != views[..., 3:]).any(axis=2), retina.warp(pair.mask, (512, 384)) > 0
    assert (differs & near_change).sum() > 0.7 * max(differs.sum(), 1)
    assert Retina((168, 168)).grain == Retina(display_size=(1023, 768)).grain == 1


def test_every_kind_of_pixel_gives_the_same_sums():
    rng = np.random.default_rng(0)
    palette, indices = rng.integers(256, size=(9, 3), dtype=np.uint8), rng.integers(9, size=(7, 50), dtype=np.uint8)
    words = palette[indices] @ np.array([1, 256, 65536], np.uint32)
    expected = SummedImage.of(palette[indices]).sums
    assert np.array_equal(SummedImage.of_words(words, 1).sums, expected)


def test_what_the_coarsest_scene_loses_is_less_than_the_retinas_noise():
    retina, errors = Retina(), []
    for index, gaze in enumerate(np.random.default_rng(0).uniform(0, (1024, 768), (10, 2))):
        pair = GeneratedScenes().pair(index)
        views = retina.views([pair.summed(side, retina.noisy_grain) for side in "ab"], gaze).astype(int)
        errors.append(np.abs(views - np.dstack([retina.view(pair.a, gaze), retina.view(pair.b, gaze)])).mean())
        for layout in pair._layouts.values():  # The patch must hold all that differs.
            assert np.array_equal(layout.canvas(3), layout.paint((0, 0, 341, 256), 3))
    assert np.mean(errors) < retina.noise[0]
    assert (retina.noisy_grain, Retina(noise=0).noisy_grain, Retina(168).noisy_grain) == (3, 2, 1)
