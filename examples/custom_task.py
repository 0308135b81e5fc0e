"""A task of your own. Run this file, or: cbenv bench examples/custom_task.py:OddOneOut --agent saliency"""

import math

import cv2
import numpy as np

import cbenv

RADIUS = 40
COLORS = [(214, 96, 77), (67, 147, 195), (90, 174, 97), (240, 190, 70), (153, 112, 171)]


class OddOneOut(cbenv.GazeEnv):
    """Look at the one disc whose color differs from the others'."""

    stimulus_arguments = ("discs",)

    def __init__(self, discs=12, **settings):
        super().__init__(**settings)
        self.discs = discs

    def begin(self, scene):
        rng = np.random.default_rng(scene)
        width, height = self.display.size
        cells = rng.choice(6 * 4, self.discs, replace=False)
        places = np.column_stack([cells % 6, cells // 6]) + rng.uniform(0.3, 0.7, (self.discs, 2))
        self.odd, *others = (places * (width / 6, height / 4)).astype(int).tolist()
        odd_color, usual_color = rng.permutation(COLORS)[:2].tolist()
        self.image = np.full((height, width, 3), 40, np.uint8)
        for center in [self.odd, *others]:
            cv2.circle(self.image, center, RADIUS, odd_color if center == self.odd else usual_color, -1, cv2.LINE_AA)

    def screen(self):
        return self.image

    def look(self, point):
        if math.dist(point, self.odd) > RADIUS:
            return -0.02
        self.end("found", is_success=True)
        return 1.0

    def target_boxes(self):  # Optional: recordings outline these.
        x, y = self.odd
        return [(x - RADIUS, y - RADIUS, x + RADIUS, y + RADIUS)]


if __name__ == "__main__":
    print(cbenv.run(cbenv.load_agent("saliency"), OddOneOut(), seed=0))
