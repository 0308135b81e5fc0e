"""How a task shows itself to a person."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from ..core.agent import Observation
from ..core.display import Box, Display, Point, outline
from ..core.eye import MovingEye
from .screens import ScreenReader

if TYPE_CHECKING:
    from ..rendering.frame import Frame
    from ..rendering.window import Window
    from ..vision.retina import Retina


class Drawing(gym.Env[Observation, np.ndarray]):
    """It reads the state of `GazeEnv`'s episode, and changes none of it."""

    _scrolls = False
    """If so, no still picture can show a scanpath."""
    _window: "Window | None"

    frames_per_step: int
    display: Display
    retina: "Retina"
    scanpath: Any
    time_ms: float
    _eye: MovingEye | None
    _point: Point
    _view: np.ndarray
    _reader: ScreenReader
    _scene_name: str
    _levels: dict[str, Any]
    _outcome: str | None
    _last_answer: str

    def target_boxes(self) -> Sequence[Box]:
        """Each (left, top, right, bottom) that recordings outline. Agents never see them."""
        return []

    def frame(self, moment: int = -1) -> "Frame":
        """What there is to show of the present moment. Must leave the episode as it is."""
        from ..rendering.frame import Frame, retina_panel

        scanpath, verdict = self.scanpath, (self._outcome or "").replace("_", " ").capitalize()
        panels = [retina_panel("Retina", self._view, self.retina, self._point)]
        levels = ", ".join(own if isinstance(own, str) else f"{name} {own}" for name, own in self._levels.items())
        status = f"{levels or type(self).__name__}, scene {self._scene_name}     {self.time_ms / 1000:.1f} s"
        verdict = f"Answered {self._last_answer}. {verdict}" if self._last_answer else verdict
        return Frame(self._shown(), scanpath, list(map(outline, self.target_boxes())), panels, status, verdict)

    def draw(self, maps: Mapping[str, np.ndarray | None] | None = None, moment: int = -1) -> np.ndarray:
        """The present moment as a picture, with an agent's maps beside it."""
        return self._whole_frame(maps or {}, moment).draw()

    def _whole_frame(self, maps: Mapping[str, np.ndarray | None], moment: int) -> "Frame":
        frame = self.frame(moment)
        if self._eye:
            frame = frame.with_eye(self._eye.aim, self.display.size, getattr(self, "_transients", None), self.retina)
        return frame.with_maps(maps)

    def render(self) -> Any:
        if self.render_mode == "rgb_array":
            return self.draw()
        if self.render_mode == "human":
            from ..rendering.window import Window

            self._window = self._window or Window(self.metadata["render_fps"] * self.frames_per_step)
            for moment in range(self.frames_per_step):
                self._window.write(self.draw(moment=moment))
        return None

    def close(self) -> None:
        if self._window:
            self._window.close()
            self._window = None

    def _shown(self) -> np.ndarray:
        return self._reader.shown()

    def _still(self) -> np.ndarray:
        """The picture that stands for the whole episode."""
        return self.frame().display

    def _screen_at(self, time_ms: float) -> np.ndarray:
        """What someone who only looks on would see."""
        return self._still()
