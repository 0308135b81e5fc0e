"""How a task shows itself to a person."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core import Array, Box, Observation
from ..core.display import outline
from .with_viewer import WithViewer

if TYPE_CHECKING:
    from ..rendering.frame import Frame
    from ..vision.viewer import ScreenReader


class Drawing(WithViewer, gym.Env[Observation, np.ndarray]):
    """The part of `GazeEnv` that draws. It reads the episode's state, and changes none of it."""

    _scrolls = False
    """Whether the display scrolls, so that no still picture can show a scanpath."""

    scanpath: Any
    _window: Any
    _reader: "ScreenReader"
    _scene_name: str
    _levels: dict[str, Any]
    _outcome: str | None
    _last_answer: str

    def target_boxes(self) -> Sequence[Box]:
        """Each (left, top, right, bottom) that recordings outline. Agents never see them."""
        return []

    def frame(self, moment: int = -1) -> "Frame":
        """What there is to show of the present moment. It must leave the episode as it is."""
        from ..rendering.frame import Frame, retina_panel

        scanpath = self.scanpath
        viewer = self._viewer
        panel = retina_panel("Retina", viewer.view, viewer.retina, viewer.point)
        targets = [outline(box) for box in self.target_boxes()]

        levels = []
        for name, level in self._levels.items():
            levels.append(level if isinstance(level, str) else f"{name} {level}")
        title = ", ".join(levels) or type(self).__name__
        status = f"{title}, scene {self._scene_name}     {viewer.time_ms / 1000:.1f} s"
        verdict = (self._outcome or "").replace("_", " ").capitalize()
        if self._last_answer:
            verdict = f"Answered {self._last_answer}. {verdict}"
        return Frame(self._shown(), scanpath, targets, [panel], status, verdict)

    def render(self) -> Any:
        if self.render_mode == "rgb_array":
            return self.draw()
        if self.render_mode == "human":
            from ..rendering.window import Window

            if not self._window:
                self._window = Window(self.metadata["render_fps"] * self.frames_per_step)
            for moment in range(self.frames_per_step):
                self._window.write(self.draw(moment=moment))
        return None

    def close(self) -> None:
        if self._window:
            self._window.close()
            self._window = None

    def _shown(self) -> Array:
        return self._reader.shown()

    def _still(self) -> Array:
        """The picture that stands for the whole episode."""
        return self.frame().display

    def _screen_at(self, time_ms: float) -> Array:
        """What an onlooker would see at this time."""
        return self._still()
