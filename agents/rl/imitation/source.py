"""Whose gaze a run imitates."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cbenv.core.errors import InputError
from cbenv.human.replays import CREDITS, Demonstrations, demonstrations
from cbenv.task.registry import CHANGE_BLINDNESS, VISUAL_SEARCH, newest

from ..task import Task


@dataclass(frozen=True)
class Source:
    """The arguments of `cbenv.human.demonstrations`."""

    name: str
    data: str | os.PathLike[str] | None
    reading: Mapping[str, Any]

    def people(self, task: Task, seed: int) -> Demonstrations:
        """The fitting subset, seen through the task's eyes."""
        theirs = VISUAL_SEARCH if self.name == "interiors" else CHANGE_BLINDNESS
        if newest(task.env_id) != theirs:
            raise InputError(
                f"{self.name} is replayed in {theirs}, not {task.env_id}; "
                "imitate it there, and give that policy.npz to --start here"
            )
        return demonstrations(self.name, self.data, "fitting", seed=seed, env_kwargs=task.env_kwargs, **self.reading)

    def describe(self) -> str:
        """A published set is the same wherever it lies, so its folder is left out."""
        if self.name in CREDITS:
            return self.name
        reading = {key: value for key, value in self.reading.items() if value}
        return f"{self.name} --data {self.data}" + f" (read with {json.dumps(reading, default=str)})" * bool(reading)
