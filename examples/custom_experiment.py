"""An experiment of your own, with answers and conditions: Posner's cueing task.

cbenv train examples/custom_experiment.py:Cueing --steps 30000 --out run
cbenv bench examples/custom_experiment.py:Cueing --agent run/policy.npz
"""

import gymnasium as gym
import numpy as np

import cbenv

COLORS = {"red": (200, 70, 70), "green": (70, 170, 70)}


class Cueing(cbenv.GazeEnv):
    """A frame lights up on one side. Then a square appears, there or on the other side. Is it red or green?"""

    answers = ("red", "green")
    factors = {"cue": ("valid", "invalid"), "delay_ms": (250, 750)}  # noqa: RUF012

    def __init__(self, **settings):
        usual = {"display_size": (320, 240), "pixels_per_degree": 9, "retina_size": 48, "time_limit_ms": 3000}
        super().__init__(**usual | settings)

    def begin(self, scene, cue, delay_ms):
        side, color = np.random.default_rng(scene).integers(2, size=2)
        self.x, self.color, self.delay_ms = (60, 260)[side], self.answers[color], delay_ms
        self.cue_x = self.x if cue == "valid" else 320 - self.x

    def screen(self):
        image = np.full((240, 320, 3), 128, np.uint8)
        if self.time_ms < self.delay_ms:
            image[90:150, self.cue_x - 30 : self.cue_x + 30] = 255
            image[96:144, self.cue_x - 24 : self.cue_x + 24] = 128
        else:
            image[100:140, self.x - 20 : self.x + 20] = COLORS[self.color]
        return image

    def look(self, point):
        # An answer counts once the square has been on the screen.
        if self.answer is None or self.time_ms <= self.delay_ms:
            return -0.01
        is_right = self.answer == self.color
        self.end("right" if is_right else "wrong", is_success=is_right)
        return 1.0 if is_right else -1.0

    def extra_info(self):
        return {"rt_ms": self.time_ms - self.delay_ms}

    def target_boxes(self):
        return [(self.x - 20, 100, self.x + 20, 140)]


if __name__ == "__main__":
    gym.register("Cueing-v0", Cueing)
    env = gym.make("Cueing-v0", eye="human")
    print(cbenv.run(lambda observation: [*observation["gaze"], 1, 0], env, seed=0))  # It always says red.
