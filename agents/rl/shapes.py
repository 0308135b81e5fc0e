"""Which of our tasks gives observations of some shapes. This is for when nothing has recorded the task."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import make_env

Shapes = Mapping[str, tuple[int, ...]]
Task = tuple[str, dict[str, Any]]
"""An id, and its arguments."""


def tasks_that_give(shapes: Shapes, tasks: Iterable[Task]) -> Iterator[Task]:
    """Images have their channels last. Their size does not count, since that is an argument."""
    return (task for task in tasks if _form(shapes) == _form(_shapes_of(task[0], tuple(task[1].items()))))


@cache
def _shapes_of(env_id: str, arguments: tuple) -> Shapes:
    return {key: space.shape for key, space in gaze_env(make_env(env_id, dict(arguments))).observation_space.items()}


def _form(shapes: Shapes) -> dict[str, tuple[int, ...]]:
    return {key: (len(shape), *shape[-1:]) for key, shape in shapes.items() if key != "transients"}
