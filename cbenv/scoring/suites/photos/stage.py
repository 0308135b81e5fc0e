"""Playing a trial on a photo, and bringing the agent's scanpath and map into the photo's pixels."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ....core import Agent, Array, Size
from ....core.digests import digest, file_digest
from ....human.dataset import Stimulus
from ....playing.rollout import Rollout
from ....playing.teacher_forcing import checked_priority, holds_gaze
from ....scenes.files import FileScenes, PairFiles
from ....task.registry import CHANGE_BLINDNESS, FLICKER, FREE_VIEWING
from ....vision.images import Placement
from ....vision.retina_kernels import resample
from ...engine.suite import Played, Stage, task_of
from ...metrics.maps import density

_KEPT_MAP = (128, 96)
"""The size at which a trial's mean priority map is stored."""


def photo_stage(
    photo: Stimulus,
    arguments: Mapping[str, Any],
    usual_task: str,
    **facts: Any,
) -> Stage:
    """Make the stage of looking at a photo. `usual_task` is for an agent that asks for none.

    Any further `facts` go into the fingerprint. Stored results are checked against it, so its parts must not change.
    """
    # results.json does not tell a list from a tuple, so neither may the fingerprint.
    stored = dict(arguments)
    for name, value in arguments.items():
        if isinstance(value, list):
            stored[name] = tuple(value)
    facts.update(
        name=photo.name,
        size=photo.size,
        env_kwargs=stored,
        usual_task=usual_task,
    )
    tasks = dict.fromkeys([usual_task, FREE_VIEWING, CHANGE_BLINDNESS, FLICKER])
    return Stage(
        photo.name,
        tuple(tasks),
        arguments,
        measure=partial(play_on_image, photo.size),
        identity=partial(_fingerprint, photo.image, facts),
        adapt=partial(show_photo, photo.image),
    )


def show_photo(image: Path, stage: Stage, agent: Agent, seed: int) -> Stage:
    """Put the photo in the agent's task. On a flicker task it is a pair with no change, and no look is a report."""
    pair = PairFiles(stage.name, image, image)
    arguments = dict(stage.arguments, scenes=FileScenes([pair]))
    if task_of(agent, *stage.task) != FREE_VIEWING:  # type: ignore[misc]
        arguments["dwell_ms"] = 0
    # With no change to hide, the retina needs no noise.
    return replace(stage, arguments=arguments, defaults={"retina_noise": 0})


def play_on_image(size: Size, steps: Rollout) -> Played:
    """Play a rollout, and give its scanpath and mean priority map over an image of this size."""
    total: Any = 0
    for observation, action in steps:
        if holds_gaze(steps.viewer, observation, action):
            continue
        values = checked_priority(steps.agent)
        if values is not None:
            total += density(cv2.resize(values, _KEPT_MAP, interpolation=cv2.INTER_AREA))
    scanpath = steps.finish().scanpath

    display = steps.viewer.display.size
    xy = Placement.of(size, display).to_image(scanpath.xy)
    priority = over_image(total, size, display, _KEPT_MAP) if np.ndim(total) else None
    return Played({"fixations": len(xy)}, replace(scanpath, xy=xy), priority)


def over_image(values: Array, size: Size, display: Size, grid: Size) -> Array:
    """Turn a map over the display into a density on a grid over the image that the display shows."""
    edges = _image_edges(size, display, grid)
    return density(resample(density(values), *edges))


@lru_cache(maxsize=8)
def _image_edges(size: Size, display: Size, grid: Size) -> list[Array]:
    """Return the edges of the grid's columns and of its rows, as shares of the display."""
    corners = np.array([(0, 0), size])
    first, last = Placement.of(size, display).to_display(corners) / display
    counts = np.add(grid, 1)
    return list(map(np.linspace, first, last, counts))


def _fingerprint(image: Path, facts: dict, stage: Stage) -> str:
    settings = [(name, repr(facts[name])) for name in sorted(facts)]
    return digest(settings, file_digest(image))
