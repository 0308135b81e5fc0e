"""A user's task for release 0.2, whose attributes have names that later releases may want for themselves."""

import numpy as np

import cbenv


class Quiz(cbenv.GazeEnv):
    """Look at the brighter half."""

    factors = ("brightness", "side")

    def __init__(self, eye="left", **settings):
        super().__init__(display_size=(96, 64), retina_size=36, time_limit_ms=1000, **settings)
        self.eye, self.level, self.scenes = eye, [0], []

    def begin(self, scene):
        self.answer = scene % 2
        self.scenes.append(scene)

    def screen(self):
        image = np.full((64, 96, 3), 40 + 10 * (self.eye == "left"), np.uint8)
        image[:, 48 * self.answer :][:, :48] = 200
        return image

    def look(self, point):
        self.level[0] += 1
        if point[0] // 48 != self.answer:
            return -0.25
        self.end("found", is_success=True)
        return 1.0

    def extra_info(self):
        return {"answer": self.answer, "factors": len(self.factors), "looks": self.level[0], "shown": len(self.scenes)}
