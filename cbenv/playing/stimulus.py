"""What an episode showed, with its scanpath in that image's own pixels."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..core.scanpath import Scanpath
from ..task.gaze_env import GazeEnv
from ..vision.images import Placement, read_image, size_of


class Shown(NamedTuple):
    image: np.ndarray
    """The stimulus's file if it has one, and otherwise the display."""
    scanpath: Scanpath
    targets: list[np.ndarray]


def shown_in(task: GazeEnv) -> Shown:
    """Of the episode that it has just played."""
    frame, scenes = task.frame(), getattr(task, "scenes", None)
    files = {own.name: own for own in getattr(scenes, "sources", list)() if isinstance(own, Path)}
    files |= {own.name: own.a for own in getattr(scenes, "files", ())}
    if (file := files.get(task._scene_name)) is None:
        return Shown(task._still(), frame.scanpath, list(frame.targets))
    image, path = read_image(file), frame.scanpath
    to_image = Placement.of(size_of(image), task.display.size).to_image
    return Shown(
        image, Scanpath(to_image(path.xy), path.start_ms, path.duration_ms), list(map(to_image, frame.targets))
    )
