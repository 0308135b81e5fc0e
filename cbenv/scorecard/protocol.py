"""The tasks that a method trains on. A released version never changes."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import gymnasium as gym

from ..core import InputError, arguments
from ..task.registry import CHANGE_BLINDNESS, FLICKER, MAZE, PLATFORMER, TIERS, VISUAL_SEARCH, tier_id

PROTOCOL = 2
TRACKS = ("reward", "designed", "fitted")
"""Each allows more than the one before."""

_BUDGET = 2**18
_ENV_IDS = {
    "change-blindness": CHANGE_BLINDNESS,
    "flicker": FLICKER,
    "visual-search": VISUAL_SEARCH,
    "platformer": PLATFORMER,
    "maze": MAZE,
}


class Task(str):
    """One of the scorecard's tasks. It is also its own name, and so can be a key or part of a path."""

    @property
    def ids(self) -> dict[str, str]:
        """The id of each tier."""
        return {tier: tier_id(_ENV_IDS[self], tier) for tier in TIERS}

    @property
    def id(self) -> str:
        """With `arguments`, it makes all three tiers mixed."""
        return self.ids["hard"]

    @property
    def arguments(self) -> dict[str, Any]:
        return {"difficulty": TIERS}

    @property
    def budget(self) -> int:
        """The steps of the environment that one seed may train for. One cycle of the flicker is four."""
        return 4 * _BUDGET if self == "flicker" else _BUDGET

    def make(self, render_mode: str | None = None) -> gym.Env:
        """Make an environment with the training scenes."""
        return gym.make(self.id, render_mode=render_mode, **self.arguments)

    def make_vec(self, n: int, **settings: Any) -> gym.vector.VectorEnv:
        """Make a batch of them. `settings` are those of `gym.make_vec`, such as `autoreset_mode`."""
        return gym.make_vec(self.id, n, **self.arguments | settings)


TASKS: Mapping[str, Task] = MappingProxyType({name: Task(name) for name in _ENV_IDS})


def chosen_tasks(names: str | Sequence[str] | None) -> list[Task]:
    """Find tasks by their names, and give them in the protocol's order."""
    if names is None:
        names = list(TASKS)
    if isinstance(names, str):
        names = [names]
    chosen = {arguments.choice("a task", str(name), list(TASKS)) for name in names}
    if not chosen:
        raise InputError(f"no task was named; leave that out, or choose from {', '.join(TASKS)}")
    return [task for task in TASKS.values() if task in chosen]
