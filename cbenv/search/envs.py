"""The visual search environment."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box

from ..core import Array, InputError, Observation, Point, arguments
from ..core.display import outline
from ..rendering.frame import Frame, Panel, retina_panel
from ..scenes.painter import Layout
from ..task.tiered_env import TieredEnv, share_of_log_time_left
from ..vision.viewer import Screens
from .scenes import TARGET_SIDE, SearchScenes

_MS_A_SACCADE = 1000.0
_LIMIT_MS = 10_000.0
_VERDICTS = {"found": "Found", "miss": "Missed"}


class VisualSearchEnv(TieredEnv):
    """Find a patch in a still image.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3); `target` (72, 72, 3), the patch; `gaze`; and `time`, the share of the
    allowed saccades that are spent.
    Reward: +1 for landing in the target's box, and `-saccade_cost` for each saccade.
    Start: gaze at the center, or at `options["start"]`.
    End: gaze lands in the box, or `max_saccades` are spent. `options["max_saccades"]` sets those for one episode.
    Arguments: see docs/tasks/visual-search.md.

    Under an eye, holding gaze spends time and no saccade, and `time` is the clock. Only then does it take
    `time_limit_ms`, which is by default a second for each fixation, and `time_cost_per_s`. With `max_saccades=None`,
    only the time limit ends a search, by default after 10 s.
    """

    rule_arguments = ("max_saccades", "saccade_cost", "time_cost_per_s")
    stimulus_arguments = ("scenes", "clutter", "split")

    _shared_in_a_batch = (*TieredEnv._shared_in_a_batch, "scenes", "_tier_scenes")

    def __init__(
        self,
        *,
        scenes: Any = None,
        clutter: int | None = None,
        split: str = "train",
        max_saccades: int | None = 12,
        saccade_cost: float = 0.02,
        time_cost_per_s: float = 0.0,
        **settings: Any,
    ):
        if max_saccades is not None:
            max_saccades = arguments.whole("max_saccades", max_saccades, 1)
        self.max_saccades = self._allowed = max_saccades
        super().__init__(**settings)
        self.saccade_cost = arguments.number("saccade_cost", saccade_cost, 0)
        self.time_cost_per_s = arguments.number("time_cost_per_s", time_cost_per_s, 0)
        self.conditions["saccade_cost"] = self.saccade_cost

        # Without an eye, every step spends a saccade. With one, holding gaze spends only time.
        if not self._viewer.eye_settings:
            if self._given_limit_ms or time_cost_per_s or not max_saccades:
                raise InputError(
                    "without an eye, a search counts saccades and no time; give eye, or max_saccades and no time"
                )
            del self.conditions["time_cost_per_s"]
            self._counts_looks = True
            self._viewer.merges_looks = False
        self._allow(self.max_saccades)

        shape = TARGET_SIDE, TARGET_SIDE, 3
        self.add_observation("target", Box(0, 255, shape, np.uint8))
        self._tier_scenes = {tier: SearchScenes(scenes, clutter, split, tier) for tier in self._tiers}
        self.scenes = self._tier_scenes[self._tier]
        self.scene_count = self.scenes.count

    def begin(self, scene: int, max_saccades: int | None = None) -> None:
        if self._draw_tier():
            self.scenes = self._tier_scenes[self._tier]
        if max_saccades is not None:
            max_saccades = arguments.whole("max_saccades", max_saccades, 1)
        self._allow(max_saccades or self.max_saccades)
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
            elif self._allowed and viewer.saccades >= self._allowed:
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
        status = f"{self.scene.name}     saccade {viewer.saccades}"
        if self._allowed:
            status += f" of {self._allowed}"
        verdict = _VERDICTS.get(self._outcome or "", "")
        outlines = [outline(self.scene.box)]
        return Frame(self.screen(), scanpath, outlines, panels, status, verdict)

    def _screens(self) -> Screens:
        if self._draws_its_own_screen(VisualSearchEnv):
            return super()._screens()
        if not self._summed:
            self._summed = (self.scene.summed(self.retina.noisy_grain),)
        return self._summed

    def _oracle_gaze(self) -> Array:
        return self._aim_at(np.reshape(self.scene.box, (2, 2)).mean(axis=0))

    def _worth(self) -> float:
        if not self._is_success:
            return 0.0
        return share_of_log_time_left(self._look_began_ms, self.step_ms, self.time_limit_ms)

    def _objects(self) -> list[Point]:
        source = self.scene.source
        return source.centers() if isinstance(source, Layout) else []

    def _default_limit_ms(self) -> float:
        return (self._allowed + 1) * _MS_A_SACCADE if self._allowed else _LIMIT_MS

    def _allow(self, saccades: int | None) -> None:
        """Set the episode's saccades, and the time limit that goes with them."""
        self.conditions["max_saccades"] = self._allowed = saccades
        if saccades and self._counts_looks:
            self.time_limit_ms = saccades * self.step_ms
            self.conditions.pop("time_limit_ms", None)
        else:
            self._set_time_limit()
