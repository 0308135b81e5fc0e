"""The conditions of an experiment, balanced over scene numbers."""

import inspect
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np


def declared_factors(task: Any) -> dict[str, tuple]:
    """Those that `begin` takes. An attribute of this name that is anything else is the task's own business."""
    if not isinstance(factors := task.factors, Mapping) or not factors:
        return {}
    taken = _options_of(type(task).begin)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken)
    return {
        name: tuple(np.asarray(levels).tolist() if isinstance(levels, np.ndarray) else levels)
        for name, levels in factors.items()
        if isinstance(levels, Sequence | np.ndarray) and not isinstance(levels, str) and len(levels)
        if takes_any or name in (parameter.name for parameter in taken)
    }


def levels_of(scene: int, factors: Mapping[str, tuple]) -> dict[str, Any]:
    """Each run of scenes has every combination once, in an order of its own, so none follows from `scene % 2`."""
    block, place = divmod(scene, count := math.prod(map(len, factors.values())))
    indices = np.unravel_index(_order(block, count)[place], [len(levels) for levels in factors.values()])
    return {name: levels[index] for (name, levels), index in zip(factors.items(), indices, strict=True)}


@lru_cache(maxsize=16)
def _options_of(begin: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(begin).parameters.values())[2:]


@lru_cache(maxsize=1)
def _order(block: int, count: int) -> np.ndarray:
    return np.random.default_rng([count, block]).permutation(count)
