"""A custom policy. Run this file, or: cbenv run ChangeBlindness --agent examples/custom_policy.py:CautiousSearcher"""

import gymnasium as gym
import numpy as np
from scipy.ndimage import gaussian_filter

import cbenv
from cbenv.vision import Retina


class CautiousSearcher(cbenv.Agent):
    """Looks where its two views differ most, discounting the noisy periphery."""

    def act(self, observation):
        retina, views = Retina(), observation["retina"].astype(float)
        gaze = (observation["gaze"] + 1) / 2 * retina.display_size
        difference = gaussian_filter(views[..., :3] - views[..., 3:], (1.5, 1.5, 0), mode="constant")
        points = retina.to_display(np.stack(np.meshgrid(*[np.arange(84) + 0.5] * 2), axis=-1), gaze)
        score = np.linalg.norm(difference, axis=2) / (100 + np.linalg.norm(points - gaze, axis=2))
        return 2 * points.reshape(-1, 2)[score.argmax()] / retina.display_size - 1


if __name__ == "__main__":
    print(cbenv.run(CautiousSearcher(), gym.make("cbenv/ChangeBlindness-v1"), seed=0))
