import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbenv.vision import Retina
from cbenv.vision.summed_image import SummedImage

quick = settings(max_examples=40, deadline=None, derandomize=True)
gazes = st.tuples(st.floats(0, 200), st.floats(0, 150))
betas = st.sampled_from([0, 0.005, 0.02, 0.3])
IMAGE = np.random.default_rng(0).integers(0, 256, (150, 200, 3), np.uint8)


def plain_view(retina, image, gaze):
    """Each retinal pixel as the mean of a slice, with edges at the nearest display pixel."""
    spans = []
    for edges, side in zip(retina.display_edges(gaze, retina.size), retina.display_size, strict=True):
        lows, highs = np.floor(edges[:-1] + 0.5).astype(int), np.floor(edges[1:] + 0.5).astype(int)
        middles = np.minimum((edges[:-1] + edges[1:]) / 2, side - 1).astype(int)
        spans.append([slice(a, b) if b > a else slice(m, m + 1) for a, b, m in zip(lows, highs, middles, strict=True)])
    return np.array([[image[rows, columns].mean(axis=(0, 1)) for columns in spans[0]] for rows in spans[1]])


def test_points_follow_the_papers_formula():
    scale = 84 / (np.log(1 + 0.02 * 300) + np.log(1 + 0.02 * 724))
    u = scale * np.log(1 + 0.02 * 300) + scale * np.log(1 + 0.02 * 50)
    assert Retina().to_retina((350, 384), gaze=(300, 384)) == pytest.approx([u, 42])


@quick
@given(gazes, betas)
def test_the_display_fills_the_retina_and_the_inverse_undoes_it(gaze, beta):
    retina = Retina((30, 20), beta, 0, (200, 150))
    points = np.array([[0, 0], [200, 150], [17.5, 99]])
    mapped = retina.to_retina(points, gaze)
    np.testing.assert_allclose(mapped[:2], [[0, 0], [30, 20]], atol=1e-6)
    np.testing.assert_allclose(retina.to_display(mapped, gaze), points, atol=1e-6)


@quick
@given(gazes, betas.filter(bool), st.sampled_from([(1, 1), (2, 3), (21, 13), (70, 61)]))
def test_a_view_is_the_mean_over_each_pixels_area(gaze, beta, size):
    retina = Retina(size, beta, 0, (200, 150))
    assert np.abs(retina.view(IMAGE, gaze) - plain_view(retina, IMAGE, gaze)).max() <= 0.501


def test_halves_round_up_exactly():
    retina, gaze = Retina((70, 61), 0.02, 0, (200, 150)), (31, 100)
    means = plain_view(retina, IMAGE, gaze)
    assert np.mean(means % 1 == 0.5) > 0.1
    assert np.array_equal(retina.view(IMAGE, gaze), np.floor(means + 0.5))


@quick
@given(gazes, betas, st.sampled_from([(1, 1), (2, 3), (21, 13), (250, 200)]), st.integers(0, 199), st.integers(0, 149))
def test_a_patched_image_looks_as_the_whole_one_does(gaze, beta, size, left, top):
    retina, words = Retina(size, beta, 0, (200, 150)), IMAGE @ np.array([1, 256, 65536], np.uint32)
    changed, part = words.copy(), np.s_[top : top + 40, left : left + 55]
    changed[part] = words[::-1][part]
    patched = SummedImage.of_words(words, 1).patched(words[part], changed[part].copy(), (left, top))
    assert np.array_equal(retina.view(patched, gaze), retina.view(SummedImage.of_words(changed, 1), gaze))


def test_the_largest_boxes_do_not_overflow():
    for size in (1, 9, 12):
        assert (Retina(size, 0, 0).view(np.full((768, 1024, 3), 255, np.uint8), (0, 0)) == 255).all()


def test_noise_is_fresh_and_grows_with_eccentricity():
    retina, gaze, rng = Retina(), (512, 384), np.random.default_rng(0)
    grey = np.full((768, 1024, 3), 128, np.uint8)
    views = np.array([retina.view(grey, gaze, rng) for _ in range(60)], float)
    centers = retina.to_display(np.stack(np.meshgrid(*[np.arange(84) + 0.5] * 2), axis=-1), gaze)
    expected = 4 + 0.2 * np.linalg.norm(centers - gaze, axis=2)
    scores = ((views - 128) / expected[..., None])[:, expected < 35]  # Further out, 0 and 255 clip it.
    assert scores.mean() == pytest.approx(0, abs=0.01)
    assert scores.std() == pytest.approx(1, abs=0.01)
    assert abs((scores[1:] * scores[:-1]).mean()) < 0.01
    assert abs((scores[..., 0] * scores[..., 1]).mean()) < 0.01


def test_maps_go_where_points_go():
    retina, gaze = Retina(), (300, 500)
    x, y = np.meshgrid(np.arange(1024), np.arange(768))
    bump = np.exp(-((x - 620) ** 2 + (y - 210) ** 2) / 5000)
    warped = retina.warp(bump, gaze)
    assert np.unravel_index(warped.argmax(), warped.shape)[::-1] == pytest.approx(
        retina.to_retina((620, 210), gaze), abs=1
    )
    assert np.corrcoef(retina.unwarp(warped, gaze).ravel(), bump.ravel())[0, 1] > 0.98
    np.testing.assert_allclose(retina.unwarp(np.full((5, 7), 3.0), gaze, (11, 9)), 3)


def test_crowding_moves_each_pixel_by_more_the_further_it_is_from_gaze():
    """Each level of this ramp is a tenth of a pixel, so a view shows how far each pixel was moved."""
    ramp, gaze = np.tile((10 * np.arange(24, dtype=np.uint8))[:, None], (400, 1, 3)), (12, 0)
    retina, rng = Retina((24, 400), 0, 0, (24, 400), crowding=1.5), np.random.default_rng(0)
    shifts = (np.array([retina.view(ramp, gaze, rng) for _ in range(200)], float) - ramp)[:, :, 12, 0] / 10
    distances = np.arange(400) + 0.5
    np.testing.assert_allclose(shifts.std(axis=0), 1.5 * distances / (distances + 50), atol=0.04, rtol=0.2)
    assert np.corrcoef(shifts[:, 300], shifts[:, 302])[0, 1] == pytest.approx(np.exp(-4 / (4 * 2.5**2)), abs=0.06)
    assert abs(np.corrcoef(shifts[1:, 300], shifts[:-1, 300])[0, 1]) < 0.2
    assert np.array_equal(retina.view(ramp, gaze), ramp)
