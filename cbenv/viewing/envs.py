"""The free-viewing environment."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import Array, InputError, Point, arguments
from ..rendering.frame import Frame
from ..scenes.datasets import stimuli_in
from ..scenes.files import FileScenes, PairFiles
from ..scenes.generated import GeneratedScenes
from ..scenes.pair import Scenes
from ..scenes.sources import ArrayScenes
from ..task.gaze_env import GazeEnv
from ..vision.images import image_files
from ..vision.viewer import Screens


class FreeViewingEnv(GazeEnv):
    """Look at a still image, with nothing to find. It is for imitating people, or for a reward of your own.

    Action: the next fixation, as (x, y) from -1 to 1.
    Observation: `retina` (height, width, 3); `gaze`; and `time`, from 0 to 1.
    Reward: always 0.
    Start: gaze at the center, or at `options["start"]`.
    End: the time limit, with the outcome `viewed`.
    Arguments: see docs/tasks/free-viewing.md.
    """

    stimulus_arguments = ("scenes", "split")

    _stops_at_the_limit = True
    _shared_in_a_batch = (*GazeEnv._shared_in_a_batch, "scenes")

    def __init__(
        self,
        *,
        scenes: Any = None,
        split: str = "train",
        step_ms: float = 300,
        time_limit_ms: float = 3000,
        retina_noise: Any = 0,
        **settings: Any,
    ):
        super().__init__(step_ms=step_ms, time_limit_ms=time_limit_ms, retina_noise=retina_noise, **settings)
        self.scenes = _scenes(scenes, split)
        self.scene_count = self.scenes.count

    def begin(self, scene: int) -> None:
        self._pair = self.scenes.pair(scene, self.display.size)
        self._scene_name = self._pair.name

    def screen(self) -> Array:
        return self._pair.a

    def look(self, point: Point) -> float:
        return 0.0

    def frame(self, moment: int = -1) -> Frame:
        status = f"{self._scene_name}     {self.time_ms / 1000:.1f} s"
        return replace(super().frame(moment), status=status)

    def _shown(self) -> Array:
        return self.screen()

    def _run_out_of_time(self) -> None:
        self.end("viewed")

    def _screens(self) -> Screens:
        if self._draws_its_own_screen(FreeViewingEnv):
            return super()._screens()
        if not self._summed:
            self._summed = (self._pair.summed("a", self.retina.noisy_grain),)
        return self._summed


def _scenes(scenes: Any, split: str) -> Scenes:
    """Open what the argument `scenes` stands for, as pairs whose two images are the same."""
    if scenes is None:
        return GeneratedScenes(split=split)
    stimuli = stimuli_in(scenes, split)
    if stimuli:
        return FileScenes([PairFiles(stimulus.name, stimulus.image, stimulus.image) for stimulus in stimuli])
    if split not in ("train", "all"):
        raise InputError("only generated scenes and data sets have a split; leave out either split or scenes")
    if isinstance(scenes, Scenes):
        return scenes

    if isinstance(scenes, str | os.PathLike):
        path = arguments.path("scenes", scenes).absolute()
        scenes = image_files(path) if path.is_dir() else [path]
        if not scenes or not path.exists():
            raise InputError(f"{path}: is no image, no data set, and no folder with images in it; check the path")
    if not isinstance(scenes, Sequence):
        raise InputError(
            f"scenes must be a data set, an image file, a folder, or a list of images or paths, not {scenes!r:.60}"
        )
    if scenes and all(isinstance(image, str | os.PathLike) for image in scenes):
        return FileScenes([PairFiles(path.name, path, path) for path in map(Path, scenes)])
    return ArrayScenes([(image, image) for image in scenes])
