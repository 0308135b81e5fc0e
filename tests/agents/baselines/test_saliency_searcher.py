import cv2
import gymnasium as gym
import numpy as np

import cbenv
from cbenv_agents import SaliencySearcher
from cbenv_agents.inhibition_of_return import InhibitionOfReturn

SPOTS = np.array([[350, 300], [680, 330], [500, 560]])


def spots_visited(env_id, **settings):
    image = np.full((768, 1024, 3), 60, np.uint8)
    for spot, level in zip(SPOTS.tolist(), (255, 220, 190), strict=True):
        cv2.circle(image, spot, 30, (level,) * 3, cv2.FILLED)
    env = gym.make(env_id, scenes=[(image, image)], retina_noise=0, dwell_ms=0, time_limit_ms=5000)
    path = cbenv.run(SaliencySearcher(**settings), env, seed=0).scanpath
    return (np.linalg.norm(path.xy[:, None] - SPOTS, axis=2) < 45).any(axis=0).sum()


def test_inhibition_of_return_moves_it_from_spot_to_spot():
    assert spots_visited("cbenv/ChangeBlindness-v1") == spots_visited("cbenv/Flicker-v1") == 3
    assert spots_visited("cbenv/ChangeBlindness-v1", memory=0) < 3


def test_inhibition_is_a_sum_of_gaussians_on_recent_fixations():
    inhibition, xs, ys = InhibitionOfReturn(40, memory=2), np.arange(0, 1024, 8), np.arange(0, 768, 8)
    for spot in SPOTS:
        inhibition.fixations.append(tuple(spot))
    plain = sum(np.exp(-((xs - x) ** 2 + (ys[:, None] - y) ** 2) / (2 * 40**2)) for x, y in SPOTS[1:])
    np.testing.assert_allclose(inhibition.map(xs, ys), plain / plain.max(), atol=1e-5)
