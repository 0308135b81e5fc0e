"""The visual search environment."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..core import Array, InputError, Observation, Point, arguments
from ..core.display import outline
from ..rendering.frame import Frame, Panel, retina_panel
from ..scenes.generated import GeneratedScenes
from ..task.gaze_env import GazeEnv
from ..vision.viewer import Screens
from .scenes import TARGET_SIDE, SearchScenes

_MS_A_SACCADE = 1000.0
_VERDICTS = {"found": "Found", "miss": "Missed"}


class VisualSearchEnv(GazeEnv):
    """Find a patch in a still image.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3); `target` (72, 72, 3), the patch; `gaze`; and `time`, the share of the
    allowed saccades that are spent.
    Reward: +1 for landing in the target's box, and `-saccade_cost` for each saccade.
    Start: gaze at the center, or at `options["start"]`.
    End: gaze lands in the box, or `max_saccades` are spent. `options["max_saccades"]` sets those for one episode.
    Arguments: see docs/tasks/visual-search.md.

    Under an eye, holding gaze spends time and no saccade, and `time` is the clock. Only then does it take
    `time_limit_ms`, which is by default a second for each fixation, and `time_cost_per_s`.
    """

    rule_arguments = ("max_saccades", "saccade_cost", "time_cost_per_s")
    stimulus_arguments = ("scenes", "clutter", "split")

    _shared_in_a_batch = (*GazeEnv._shared_in_a_batch, "scenes")

    def __init__(
        self,
        *,
        scenes: Any = None,
        clutter: int = GeneratedScenes.clutter,
        split: str = "train",
        max_saccades: int = 12,
        saccade_cost: float = 0.02,
        time_limit_ms: float | None = None,
        time_cost_per_s: float = 0.0,
        **settings: Any,
    ):
        super().__init__(**settings)
        self.max_saccades = arguments.whole("max_saccades", max_saccades, 1)
        self.saccade_cost = arguments.number("saccade_cost", saccade_cost, 0)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        if time_limit_ms is not None:
            time_limit_ms = arguments.positive("time_limit_ms", time_limit_ms)
        self._given_limit_ms = time_limit_ms
        self.conditions.update(max_saccades=self.max_saccades, saccade_cost=self.saccade_cost)

        # Without an eye, every step spends a saccade. With one, holding gaze spends only time.
        if not self._viewer.eye_settings:
            if time_limit_ms or time_cost_per_s:
                raise InputError(
                    "without an eye, a search counts saccades and no time; give eye, or leave out the time"
                )
            del self.conditions["time_limit_ms"], self.conditions["time_cost_per_s"]
            self._counts_looks = True
            self._viewer.merges_looks = False
        self._allow(self.max_saccades)

        shape = TARGET_SIDE, TARGET_SIDE, 3
        self.add_observation("target", Box(0, 255, shape, np.uint8))
        self.scenes = SearchScenes(scenes, clutter, split)
        self.scene_count = self.scenes.count

    def begin(self, scene: int, max_saccades: int | None = None) -> None:
        if max_saccades is None:
            max_saccades = self.max_saccades
        self._allow(arguments.whole("max_saccades", max_saccades, 1))
        self.scene = self.scenes.scene(scene, self.display.size)
        self._scene_name = self.scene.name

    def screen(self) -> Array:
        return self.scene.image

    def look(self, point: Point) -> float:
        viewer = self._viewer
        reward = 0.0
        if not viewer.eye or viewer.eye.has_landed:
            reward -= self.saccade_cost
            x, y = point
            left, top, right, bottom = self.scene.box
            if left <= x < right and top <= y < bottom:
                reward += 1
                self.end("found", is_success=True)
            elif viewer.saccades >= self.conditions["max_saccades"]:
                self.end("miss")
        return reward - self.time_cost_per_s * self.step_ms / 1000

    def extra_observations(self) -> Observation:
        return {"target": self.scene.target.copy()}

    def extra_info(self) -> dict[str, Any]:
        return {"saccades": self._viewer.saccades}

    def frame(self, moment: int = -1) -> Frame:
        scanpath = self.scanpath
        viewer = self._viewer
        panels = [
            retina_panel("Retina", viewer.view, viewer.retina, viewer.point),
            Panel("Target", self.scene.target),
        ]
        status = f"{self.scene.name}     saccade {viewer.saccades} of {self.conditions['max_saccades']}"
        verdict = _VERDICTS.get(self._outcome or "", "")
        outlines = [outline(self.scene.box)]
        return Frame(self.screen(), scanpath, outlines, panels, status, verdict)

    def _screens(self) -> Screens:
        if self._draws_its_own_screen(VisualSearchEnv):
            return super()._screens()
        if not self._summed:
            self._summed = (self.scene.summed(self.retina.noisy_grain),)
        return self._summed

    def _allow(self, saccades: int) -> None:
        """Set the episode's saccades, and the time limit that goes with them."""
        self.conditions["max_saccades"] = saccades
        if self._counts_looks:
            self.time_limit_ms = saccades * self.step_ms
        else:
            self.time_limit_ms = self._given_limit_ms or (saccades + 1) * _MS_A_SACCADE
            self.conditions["time_limit_ms"] = self.time_limit_ms
