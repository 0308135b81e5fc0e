"""The frames of a rollout, from which every video and picture of an agent's play is drawn."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import gymnasium as gym

from ..rendering.frame import Frame
from .evaluation import blame_agent
from .rollout import Rollout

_SHORTEST_FRAME_MS = 50


def frames(steps: Rollout, every: float | None = None) -> Iterator[Frame]:
    """Play a rollout, and yield its frames with the agent's maps. The last one shows the outcome.

    They come once in `every` steps, or else as often as a video needs them.
    """
    camera = _Camera(steps, every)
    steps.evaluation.env = camera
    for _ in steps:
        yield from camera.taken
        camera.taken.clear()
    camera.take_frame()
    yield from camera.taken


def steps_per_frame(env: Any) -> int:
    """A video leaves out some of the steps of a task or a `Foveate`, if they are very short."""
    return max(1, int(_SHORTEST_FRAME_MS // env.step_ms))


class _Camera(gym.Wrapper):
    """Lies beneath the agent's wrappers, since those may take several steps of the task for one action."""

    def __init__(self, steps: Rollout, every: float | None):
        super().__init__(steps.evaluation.env)
        self.taken: list[Frame] = []
        self._agent = steps.agent
        self._shown = steps.viewer
        self._films_motion = every is None and steps.viewer.frames_per_step > 1
        self._every = every or steps_per_frame(steps.viewer)
        self._due = 0.0

    def step(self, action: Any) -> Any:
        step = self._shown._viewer.steps
        if step >= self._due:
            self._due = (step // self._every + 1) * self._every
            with blame_agent(f"in maps() at step {step}"):
                self._maps = self._agent.maps()
            if not self._films_motion:  # A still display is shown with the maps that the agent made of it.
                self.take_frame()

        result = self.env.step(action)
        if self._films_motion:  # A moving one is shown as it plays out under the gaze that those maps chose.
            for moment in range(self._shown.frames_per_step):
                self.take_frame(moment)
        return result

    def take_frame(self, moment: int = -1) -> None:
        frame = self._shown._whole_frame(self._maps, moment)
        frame = replace(frame, time_ms=self._shown._viewer.time_ms)
        self.taken.append(copy.deepcopy(frame))  # The task and the agent may draw on their arrays again.
