"""Which of our tasks gives observations of some shapes. This is for when nothing has recorded the task."""

from collections.abc import Iterable, Mapping
from functools import cache

from cbenv.task.lookup import make_env

Shapes = Mapping[str, tuple[int, ...]]


def task_that_gives(shapes: Shapes, ids: Iterable[str]) -> str | None:
    """Images have their channels last. Their size does not count, since that is an argument."""
    return next((env_id for env_id in ids if _form(shapes) == _form(_shapes_of(env_id))), None)


@cache
def _shapes_of(env_id: str) -> Shapes:
    return {key: space.shape for key, space in make_env(env_id, {}).observation_space.spaces.items()}  # type: ignore[attr-defined]


def _form(shapes: Shapes) -> dict[str, tuple[int, ...]]:
    return {key: (len(shape), *shape[-1:]) for key, shape in shapes.items() if key != "transients"}
