"""The tasks that a method trains on. A released version never changes."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import gymnasium as gym

from ..core import InputError, arguments
from ..task.registry import CHANGE_BLINDNESS, CHANGE_DETECTION, FLICKER, PLATFORMER, SEARCH_ARRAY, VISUAL_SEARCH

PROTOCOL = 1

_BUDGET = 2**16
"""A power of two, so that the usual sizes of a rollout divide it."""


class Task(str):
    """One of the scorecard's tasks. It is also its own name, and so can be a key or part of a path."""

    id: str
    """Of its environment."""
    budget: int
    """The steps of that environment which one seed may train for."""
    _arguments: dict[str, Any]

    def __new__(cls, name: str, env_id: str, budget: int = _BUDGET, **settings: Any) -> Self:
        task = super().__new__(cls, name)
        task.id, task.budget, task._arguments = env_id, budget, {"eye": "human", **settings}
        return task

    @property
    def arguments(self) -> dict[str, Any]:
        """For `gym.make`."""
        return dict(self._arguments)

    def make(self, render_mode: str | None = None) -> gym.Env:
        """An environment with the training scenes."""
        return gym.make(self.id, render_mode=render_mode, **self.arguments)

    def make_vec(self, n: int, **settings: Any) -> gym.vector.VectorEnv:
        """A batch of them. `settings` are those of `gym.make_vec`, such as `autoreset_mode`."""
        return gym.make_vec(self.id, n, **self.arguments, **settings)

    def __reduce__(self) -> tuple:
        return _task, (str(self),)


TASKS: Mapping[str, Task] = MappingProxyType(
    {
        str(task): task
        for task in (
            Task("change-blindness", CHANGE_BLINDNESS),
            # A cycle of the display is four steps.
            Task("flicker", FLICKER, 4 * _BUDGET, report="button", disruptor=("none", "blank")),
            Task("visual-search", VISUAL_SEARCH, time_cost_per_s=0.04),
            Task("platformer", PLATFORMER, variant="all", observe_variant=True),
            Task("change-detection", CHANGE_DETECTION),
            Task("search-array", SEARCH_ARRAY),
        )
    }
)


def chosen_tasks(names: str | Sequence[str] | None) -> list[Task]:
    """In the protocol's order."""
    names = list(TASKS) if names is None else [names] if isinstance(names, str) else names
    if not (chosen := {arguments.choice("a task", str(name), list(TASKS)) for name in names}):
        raise InputError(f"no task was named; leave that out, or choose from {', '.join(TASKS)}")
    return [task for task in TASKS.values() if task in chosen]


def _task(name: str) -> Task:
    return TASKS[name]
