"""The visual search environment."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from .. import arguments
from ..agent import Observation
from ..arguments import Size
from ..display import Display, checked_gaze
from ..flicker.scenes.generated import GeneratedScenes
from ..gaze_env import GazeEnv, Step
from ..human.scanpath import Scanpath
from ..vision.retina import Retina
from ..vision.summed_image import SummedImage
from .scenes import TARGET_SIDE, SearchScenes, outline

if TYPE_CHECKING:
    from ..rendering.frame import Frame


class VisualSearchEnv(GazeEnv):
    """`cbenv/VisualSearch-v0`: find a patch in a still image.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3); `target` (72, 72, 3), the patch; `gaze`; and `time`, the share of the
    allowed saccades that are spent.
    Reward: +1 for landing in the target's box, and `-saccade_cost` for each step.
    Start: gaze at the center, or at `options["start"]`.
    End: gaze lands in the box. `max_saccades` truncates.
    Arguments: see docs/environments.md.
    """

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
        retina_size: Size = Retina.size,
        beta: float = Retina.beta,
        retina_noise: Any = Retina.noise,
        render_mode: str | None = None,
    ):
        display = Display(arguments.size("display_size", display_size, low=32))
        retina = Retina(retina_size, beta, retina_noise, display.size)
        super().__init__(display, retina, 3, arguments.positive("step_ms", step_ms), render_mode)
        target = gym.spaces.Box(0, 255, (TARGET_SIDE, TARGET_SIDE, 3), np.uint8)
        self.observation_space = gym.spaces.Dict({**self.observation_space.spaces, "target": target})
        self.scenes = SearchScenes(scenes, GeneratedScenes(clutter, split=split))
        self.max_saccades = arguments.whole("max_saccades", max_saccades, 1)
        self.saccade_cost = arguments.number("saccade_cost", saccade_cost, 0)
        self.conditions = {
            "max_saccades": self.max_saccades,
            "saccade_cost": self.saccade_cost,
            "step_ms": self.step_ms,
            "display_size": display.size,
            "retina_size": retina.size,
            "beta": retina.beta,
            "retina_noise": retina.noise,
        }
        self._points: list[tuple[float, float]] = []
        self._outcome: str | None = None
        self._summed: SummedImage | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Observation, dict]:
        """`options` may have `scene`, a number, and `start`, a point on the display."""
        super().reset(seed=seed)
        self.scene = self.scenes.scene(self._scene_number(options, self.scenes.count, "start"), self.display.size)
        self.gaze, self._target = self._start_gaze(options), self.scene.target()
        self._points, self._outcome, self._summed = [self.display.to_pixels(self.gaze)], None, None
        return self._observe(), self._info()

    def step(self, action: np.ndarray) -> Step:
        if self._outcome or not self._points:
            raise gym.error.ResetNeeded("there is no search in progress; call reset")
        self.gaze = checked_gaze(action)
        self._points.append(self.display.to_pixels(self.gaze))
        found = self.scene.contains(self._points[-1])
        spent = not found and len(self._points) > self.max_saccades
        self._outcome = "found" if found else "miss" if spent else None
        return self._observe(), found - self.saccade_cost, found, spent, self._info()

    @property
    def scanpath(self) -> Scanpath:
        """Every step is a fixation of its own, since each spends a saccade."""
        count = len(self._points)
        return Scanpath(np.array(self._points), self.step_ms * np.arange(count), np.full(count, self.step_ms))

    def frame(self, moment: int = -1) -> "Frame":
        from ..rendering.frame import Frame, Panel, retina_panel

        panels = [retina_panel("Retina", self._view, self.retina, self._points[-1]), Panel("Target", self._target)]
        status = f"{self.scene.name}     saccade {len(self._points) - 1} of {self.max_saccades}"
        verdict = {"found": "Found", "miss": "Missed"}.get(self._outcome or "", "")
        return Frame(self.scene.image, self.scanpath, [outline(self.scene.box)], panels, status, verdict)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_summed": None}

    def _observe(self) -> Observation:
        self._summed = self._summed or self.scene.summed(self.retina.grain)
        self._view = self.retina.view(self._summed, self._points[-1], self.np_random)
        seen = {"retina": self._view.copy(), "target": self._target.copy()}
        return self._observation(seen, (len(self._points) - 1) / self.max_saccades)

    def _info(self) -> dict[str, Any]:
        ending = {"outcome": self._outcome, "is_success": self._outcome == "found"} if self._outcome else {}
        return {"scene": self.scene.name, "saccades": len(self._points) - 1, **ending}
