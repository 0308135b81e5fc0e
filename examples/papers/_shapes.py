"""The figures that a border-ownership network is tested on."""

import cv2
import numpy as np

SHAPES = {
    "square": [(10, 10), (20, 10), (20, 20), (10, 20)],
    "C shape": [(9, 8), (21, 8), (21, 13), (15, 13), (15, 17), (21, 17), (21, 22), (9, 22)],
    "triangle": [(15, 7), (23, 21), (7, 21)],
}


def figure_of(corners, angle=0.0):
    turned = (np.array(corners) @ [1, 1j] - (15 + 15j)) * np.exp(1j * angle) + (15 + 15j)
    fine = cv2.fillPoly(
        np.zeros((480, 480), np.float32), [np.rint(16 * np.c_[turned.real, turned.imag] - 0.5).astype(int)], 1
    )
    return cv2.resize(fine, (30, 30), interpolation=cv2.INTER_AREA)


def shares_right(network, turns):
    """For each shape, the share of its border that is assigned rightly, as a mean over evenly spaced angles."""
    angles = np.linspace(0, 2 * np.pi, turns, endpoint=False)
    return {
        shape: np.mean([network.share_right(figure_of(corners, angle), seed) for seed, angle in enumerate(angles)])
        for shape, corners in SHAPES.items()
    }
