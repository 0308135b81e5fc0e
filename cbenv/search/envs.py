"""The visual search environment."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.agent import Observation
from ..core.arguments import Size
from ..core.display import Display, Point, outline
from ..core.errors import InputError
from ..scenes.generated import GeneratedScenes
from ..task.gaze_env import GazeEnv
from ..vision.retina import Retina
from ..vision.summed_image import SummedImage
from .scenes import TARGET_SIDE, SearchScenes

if TYPE_CHECKING:
    from ..rendering.frame import Frame

_MS_A_SACCADE = 1000.0


class VisualSearchEnv(GazeEnv):
    """Find a patch in a still image.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3); `target` (72, 72, 3), the patch; `gaze`; and `time`, the share of the
    allowed saccades that are spent.
    Reward: +1 for landing in the target's box, and `-saccade_cost` for each saccade.
    Start: gaze at the center, or at `options["start"]`.
    End: gaze lands in the box, or `max_saccades` are spent. `options["max_saccades"]` sets those for one episode.
    Arguments: see docs/tasks/visual-search.md.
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
        step_ms: float = 250,
        display_size: Size = Display.size,
        pixels_per_degree: float = Display.pixels_per_degree,
        retina_size: Size = Retina.size,
        beta: float = Retina.beta,
        retina_noise: Any = Retina.noise,
        crowding: float = 0.0,
        render_mode: str | None = None,
        id_version: int = 1,
        eye: Any = None,
        time_limit_ms: float | None = None,
        time_cost_per_s: float = 0.0,
    ):
        eyes: dict[str, Any] = {
            "step_ms": step_ms,
            "pixels_per_degree": pixels_per_degree,
            "retina_size": retina_size,
            "beta": beta,
            "retina_noise": retina_noise,
            "crowding": crowding,
        }
        super().__init__(display_size=display_size, render_mode=render_mode, id_version=id_version, eye=eye, **eyes)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        if (time_limit_ms is not None or self.time_cost_per_s) and not self._eye_settings:
            raise InputError("without an eye, a search counts saccades and no time; give eye, or leave out the time")
        self._own_limit_ms = None if time_limit_ms is None else arguments.positive("time_limit_ms", time_limit_ms)
        self.add_observation("target", gym.spaces.Box(0, 255, (TARGET_SIDE, TARGET_SIDE, 3), np.uint8))
        self.scenes = SearchScenes(scenes, clutter, split)
        self.scene_count = self.scenes.count
        self.max_saccades = arguments.whole("max_saccades", max_saccades, 1)
        self.saccade_cost = arguments.number("saccade_cost", saccade_cost, 0)
        self.conditions.update(max_saccades=self.max_saccades, saccade_cost=self.saccade_cost)
        if not self._eye_settings:
            del self.conditions["time_limit_ms"], self.conditions["time_cost_per_s"]
        self._counts_looks = not self._eye_settings
        self._allow(self.max_saccades)

    def begin(self, scene: int, max_saccades: int | None = None) -> None:
        allowed = self.max_saccades if max_saccades is None else arguments.whole("max_saccades", max_saccades, 1)
        self._allow(allowed)
        self.scene = self.scenes.scene(scene, self.display.size)
        self._scene_name, self._target, self._summed = self.scene.name, self.scene.target, None

    def screen(self) -> np.ndarray:
        return self.scene.image

    def look(self, point: Point) -> float:
        has_landed = not self._eye or self._eye.has_landed
        if found := has_landed and self.scene.contains(point):
            self.end("found", is_success=True)
        elif has_landed and self._saccades >= self.conditions["max_saccades"]:
            self.end("miss")
        return found - self.saccade_cost * has_landed - self.time_cost_per_s * self.step_ms / 1000

    def extra_observations(self) -> Observation:
        return {"target": self._target.copy()}

    def extra_info(self) -> dict[str, Any]:
        return {"saccades": self._saccades}

    def frame(self, moment: int = -1) -> "Frame":
        from ..rendering.frame import Frame, Panel, retina_panel

        panels = [retina_panel("Retina", self._view, self.retina, self._point), Panel("Target", self._target)]
        status = f"{self.scene.name}     saccade {self._saccades} of {self.conditions['max_saccades']}"
        verdict = {"found": "Found", "miss": "Missed"}.get(self._outcome or "", "")
        return Frame(self.screen(), self.scanpath, [outline(self.scene.box)], panels, status, verdict)

    def _move_gaze(self, gaze: np.ndarray, aim: Point) -> None:
        if not self._eye:
            self._point = (-1.0, -1.0)  # Every step spends a saccade, so none goes on with the last fixation.
        super()._move_gaze(gaze, aim)

    def _sights(self) -> tuple[SummedImage, ...]:
        if self._draws_its_own_screen(VisualSearchEnv):
            return super()._sights()
        self._summed = self._summed or (self.scene.summed(self.retina.noisy_grain),)
        return self._summed

    def _allow(self, saccades: int) -> None:
        """Under an eye, holding gaze spends time and no saccade."""
        self.conditions["max_saccades"], self.time_limit_ms = saccades, saccades * self.step_ms
        if self._eye_settings:
            self.time_limit_ms = self._own_limit_ms or (saccades + 1) * _MS_A_SACCADE
            self.conditions["time_limit_ms"] = self.time_limit_ms
