"""A trained priority-map policy as a small `.npz` file."""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cbenv.core.errors import InputError
from cbenv.core.snapshot import Content
from cbenv.files.stored_arrays import load_arrays, read_stored, save_arrays
from cbenv.task.registry import VISUAL_SEARCH, newest

from .task import Task

_KIND = "a priority-map policy"
_LAYERS = ("look", "compare", "near", "place", "around")
_DIMENSIONS = {f"{layer}.weight": 4 for layer in _LAYERS} | {"priority.weight": 2}
_DIMENSIONS |= {"look.bias": 1, "near.bias": 1, "around.bias": 1}
_WITH_MEMORY = {"near.weight": 4, "around.weight": 4, "mix.weight": 2, "priority.weight": 2, "direct.weight": 2}
_WITH_MEMORY |= {"near.bias": 1, "around.bias": 1, "mix.bias": 1}
_CONTROL = {f"{layer}.weight": 2 for layer in ("first", "second", "aim", "buttons")}
_CONTROL |= {name.replace("weight", "bias"): 1 for name in _CONTROL}


class Weights(NamedTuple):
    task: Task
    arrays: dict[str, np.ndarray]
    command: str = ""
    """What made them."""

    def save(self, path: Path) -> None:
        save_arrays(path, _KIND, {"task": self.task.to_json(), "command": self.command, **self.arrays})


def load_weights(path: Path) -> Weights:
    return _load(read_stored(path))


@lru_cache(maxsize=8)
def _load(content: Content) -> Weights:
    arrays, path = load_arrays(content, _KIND), content.path
    try:
        task, command = Task.from_json(str(arrays.pop("task"))), str(arrays.pop("command"))
        needed = _DIMENSIONS | ({"mismatch": 1} if newest(task.env_id) == VISUAL_SEARCH else {})
        needed = _CONTROL if task.follows_player else _WITH_MEMORY if task.has_memory else needed
        is_whole = all(arrays[name].ndim == ndim and np.isfinite(arrays[name]).all() for name, ndim in needed.items())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path}: is damaged or incomplete; train the policy again")
    return Weights(task, arrays, command)
