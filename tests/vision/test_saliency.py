import numpy as np
from scipy.ndimage import convolve1d

from cbenv import GeneratedScenes
from cbenv.vision import frequency_tuned


def plain_lab(image):
    rgb = image / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    to_xyz = np.array([[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]])
    xyz = linear @ to_xyz.T / to_xyz.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def test_frequency_tuned_saliency_is_the_lab_distance_from_the_mean():
    image = GeneratedScenes().pair(0, (160, 120)).a
    blurred = lab = plain_lab(image)
    for axis in (0, 1):
        blurred = convolve1d(blurred, np.array([1, 4, 6, 4, 1]) / 16, axis, mode="mirror")
    distance = np.linalg.norm(blurred - lab.mean(axis=(0, 1)), axis=2)
    np.testing.assert_allclose(frequency_tuned(image), (distance - distance.min()) / np.ptp(distance), atol=0.02)


def test_nothing_stands_out_in_a_plain_image():
    assert not frequency_tuned(np.full((40, 40, 3), (90, 140, 200), np.uint8)).any()
