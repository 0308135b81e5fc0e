"""What an episode showed, with its scanpath in that image's own pixels."""

from dataclasses import replace
from pathlib import Path

from ..core.scanpath import Scanpath
from ..rendering.stills import Still
from ..task.gaze_env import GazeEnv
from ..vision.images import Placement, read_image, size_of


def shown_in(task: GazeEnv, scanpath: Scanpath) -> Still:
    """Over the stimulus's file if it has one, and otherwise over the display."""
    targets, scenes = list(task.frame().targets), getattr(task, "scenes", None)
    files = {own.name: own for own in getattr(scenes, "sources", list)() if isinstance(own, Path)}
    files |= {own.name: own.a for own in getattr(scenes, "files", ())}
    if (file := files.get(task._scene_name)) is None:
        image = task._still()
        return Still(image, [replace(scanpath, xy=scanpath.xy * image.shape[1] / task.display.size[0])], targets)
    to_image = Placement.of(size_of(image := read_image(file)), task.display.size).to_image
    return Still(image, [replace(scanpath, xy=to_image(scanpath.xy))], list(map(to_image, targets)))
