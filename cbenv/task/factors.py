"""The conditions of an experiment, balanced over scene numbers."""

import inspect
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..core import Array


def declared_factors(task: Any) -> dict[str, tuple]:
    """The levels of each factor that `begin` takes. A task may also use the name `factors` for something else."""
    if not isinstance(task.factors, Mapping):
        return {}
    found = {}
    for name, levels in task.factors.items():
        if isinstance(levels, np.ndarray):
            levels = levels.tolist()
        is_list = isinstance(levels, Sequence) and not isinstance(levels, str)
        if is_list and levels and _takes(type(task).begin, name):
            found[name] = tuple(levels)
    return found


def levels_of(scene: int, factors: Mapping[str, tuple]) -> dict[str, Any]:
    """Each block of scenes has every combination once, in an order of its own, so none follows from `scene % 2`."""
    if not factors:
        return {}
    shape = list(map(len, factors.values()))
    count = math.prod(shape)
    block, place = divmod(scene, count)
    indices = np.unravel_index(_order(block, count)[place], shape)
    return {name: factors[name][index] for name, index in zip(factors, indices, strict=True)}


@lru_cache(maxsize=64)
def _takes(begin: Any, name: str) -> bool:
    options = list(inspect.signature(begin).parameters.values())[2:]
    return any(option.name == name or option.kind is option.VAR_KEYWORD for option in options)


@lru_cache(maxsize=1)
def _order(block: int, count: int) -> Array:
    return np.random.default_rng([count, block]).permutation(count)
