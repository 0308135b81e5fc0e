import cv2
import numpy as np
import pytest
from scipy.ndimage import maximum_filter
from scipy.signal import convolve2d

from cbenv import GeneratedScenes
from cbenv.vision import itti_koch
from cbenv.vision.itti_koch_model import normalised, oriented_energy

ODD_ONE = (400, 160)


def array_of_bars(usual, odd, ground=(90, 90, 90)):
    """A grid of (color, angle) bars with one that differs."""
    image = np.full((480, 640, 3), ground, np.uint8)
    for x in range(80, 640, 80):
        for y in range(80, 480, 80):
            color, angle = odd if (x, y) == ODD_ONE else usual
            dx, dy = round(22 * np.cos(np.radians(angle))), round(22 * np.sin(np.radians(angle)))
            cv2.line(image, (x - dx, y - dy), (x + dx, y + dy), color, 10, cv2.LINE_AA)
    return image


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        (((130, 130, 130), 0), ((255, 255, 255), 0)),
        (((40, 40, 200), 0), ((200, 40, 40), 0)),
        (((255, 255, 255), 0), ((255, 255, 255), 90)),
        (((255, 255, 255), 45), ((255, 255, 255), 135)),
    ],
    ids=["intensity", "color", "upright", "diagonal"],
)
def test_the_odd_one_pops_out(usual, odd):
    saliency = itti_koch(array_of_bars(usual, odd))
    assert np.unravel_index(saliency.argmax(), saliency.shape)[::-1] == pytest.approx(ODD_ONE, abs=24)


def test_normalisation_matches_its_definition():
    values = cv2.GaussianBlur(np.random.default_rng(0).random((40, 50), np.float32), (0, 0), 2)
    scaled = (values - values.min()) / np.ptp(values)
    peaks = (
        (scaled == maximum_filter(scaled, footprint=[[0, 1, 0], [1, 1, 1], [0, 1, 0]])) & (scaled > 0.1) & (scaled < 1)
    )
    others = scaled[1:-1, 1:-1][peaks[1:-1, 1:-1]].mean()
    np.testing.assert_allclose(normalised(values), scaled * (1 - others) ** 2, atol=1e-5)


def test_the_separable_filters_are_gabors():
    image = np.random.default_rng(0).standard_normal((40, 40)).astype(np.float32)
    x, y = np.meshgrid(np.arange(-4, 5), np.arange(-4, 5))
    envelope = np.exp(-(x**2 + y**2) / (2 * 2.33**2))
    for angle, energy in zip(np.radians([0, 45, 90, 135]), oriented_energy(image), strict=True):
        wave = np.exp(2j * np.pi / 7 * (x * np.sin(angle) + y * np.cos(angle)))
        plain = np.abs(convolve2d(image, envelope * (wave - np.average(wave, weights=envelope)), "valid"))
        assert np.corrcoef(plain.ravel(), energy[4:-4, 4:-4].ravel())[0, 1] > 0.9999


def test_a_mirrored_image_gives_a_mirrored_map():
    image = GeneratedScenes().pair(0).a
    np.testing.assert_allclose(itti_koch(image[:, ::-1]), itti_koch(image)[:, ::-1], atol=0.01)


@pytest.mark.parametrize("shape", [(1, 1), (84, 84), (301, 77), (600, 802)])
def test_any_size_works_and_a_plain_image_is_not_salient(shape):
    noisy = itti_koch(np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8))
    assert noisy.shape == shape
    assert 0 <= noisy.min() <= noisy.max() <= 1
    assert not itti_koch(np.full((*shape, 3), (200, 30, 90), np.uint8)).any()


@pytest.mark.parametrize("change", ["moves", "flashes", "moves against the rest"])
def test_what_moves_or_flashes_pops_out(change):
    now = array_of_bars(((255, 255, 255), 90), ((255, 255, 255), 90))
    earlier, odd = now.copy(), np.s_[120:200, 360:440]
    if change == "moves against the rest":
        earlier = np.roll(now, -4, axis=1)
    earlier[odd] = 90 if change == "flashes" else np.roll(now, 4, axis=1)[odd]
    saliency = itti_koch(now, earlier)
    assert np.unravel_index(saliency.argmax(), saliency.shape)[::-1] == pytest.approx(ODD_ONE, abs=24)
    assert np.array_equal(itti_koch(now, now), itti_koch(now))
