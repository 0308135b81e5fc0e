"""What a task and a foveated game have in common."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..core import Array

if TYPE_CHECKING:
    from ..rendering.frame import Frame
    from ..vision.retina import Retina
    from ..vision.viewer import Viewer


class WithViewer:
    """An environment that is seen through a `Viewer`, and can draw what that sees."""

    frames_per_step = 1
    """Above 1, the display moves within a step, and `frame` can show each moment of the last one."""

    _viewer: "Viewer"

    @property
    def gaze(self) -> Array:
        """The present gaze, as (x, y) from -1 to 1."""
        return self._viewer.gaze

    @property
    def retina(self) -> "Retina":
        """The retina that the display is seen through."""
        return self._viewer.retina

    @retina.setter
    def retina(self, retina: "Retina") -> None:
        self._viewer.retina = retina

    def frame(self, moment: int = -1) -> "Frame":
        raise NotImplementedError

    def draw(self, maps: Mapping[str, Array | None] | None = None, moment: int = -1) -> Array:
        """Draw the display and the scanpath, beside the retina and an agent's maps."""
        return self._whole_frame(maps or {}, moment).draw()

    def _whole_frame(self, maps: Mapping[str, Array | None], moment: int) -> "Frame":
        frame = self.frame(moment)
        viewer = self._viewer
        if viewer.eye:
            frame = frame.with_eye(
                viewer.eye.aim,
                viewer.display.size,
                viewer.transients,
                self.retina,
            )
        return frame.with_maps(maps)
