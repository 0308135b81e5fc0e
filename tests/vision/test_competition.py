import numpy as np
from scipy.ndimage import gaussian_filter

from cbenv.vision.competition import sparsened


def test_a_round_is_itti_and_kochs_equation():
    values = gaussian_filter(np.random.default_rng(0).random((48, 64)) ** 30, 1).astype(np.float32)
    scaled = values / values.max()

    def blurred(sigma):
        total, weight = (gaussian_filter(part, sigma, mode="constant", truncate=9) for part in (scaled, scaled * 0 + 1))
        return total / weight

    expected = (scaled + 0.25 * blurred(0.02 * 64) - 2.25 * blurred(0.25 * 64) - 0.02).clip(0)
    np.testing.assert_allclose(sparsened(values, 1), expected / expected.max(), atol=1e-4)
    assert not sparsened(np.ones((48, 64), np.float32), 1).any()
