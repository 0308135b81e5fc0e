"""The base of the five tasks that come in tiers."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from ..core import Array, InputError, Point, arguments
from .gaze_env import GazeEnv, Info
from .registry import TIERS

Tier = str | None
"""One of `TIERS`, or None for a task that was given no difficulty."""

_SECOND_AIM_DEG = 0.6
"""The eye takes an aim within half a degree of the last one for a hold, so a miss is corrected by aiming beside it."""


class TieredEnv(GazeEnv):
    """A task that has tiers of difficulty, and an oracle.

    `difficulty` is "easy", "medium" or "hard", or a tuple of them, from which each episode draws one. It sets the
    defaults of the scenes and of the episode's length, and `info["difficulty"]` names the episode's tier.

    With `oracle_info`, `info["oracle_action"]` is the gaze that the oracle would choose next.
    """

    stimulus_arguments: ClassVar[tuple[str, ...]] = ("difficulty",)

    def __init__(
        self,
        *,
        difficulty: Any = None,
        oracle_info: bool = False,
        time_limit_ms: float | None = None,
        **settings: Any,
    ):
        self._tiers = _checked_tiers(difficulty)
        self._tier = self._tiers[0]
        self.oracle_info = arguments.choice("oracle_info", oracle_info, [False, True])
        if time_limit_ms is not None:
            time_limit_ms = arguments.positive("time_limit_ms", time_limit_ms)
        self._given_limit_ms = time_limit_ms
        super().__init__(time_limit_ms=time_limit_ms or self._default_limit_ms(), **settings)

    @abstractmethod
    def _default_limit_ms(self) -> float:
        """The time limit in the present tier, if the user gave none."""

    def _oracle_gaze(self) -> Array:
        """Where an agent that knows the answer would look next. It must leave the episode as it is."""
        raise InputError(f"{type(self).__name__} has no oracle; leave out oracle_info")

    def _worth(self) -> float:
        """What the finished episode counts for, toward skill."""
        raise NotImplementedError

    def _objects(self) -> list[Point]:
        """The middle of each object, if the scene is a generated one that has some."""
        return []

    def _draw_tier(self) -> bool:
        """Choose the episode's tier, and return whether there was a choice."""
        if len(self._tiers) == 1:
            return False
        self._tier = self._tiers[self.np_random.integers(len(self._tiers))]
        self._set_time_limit()
        return True

    def _set_time_limit(self) -> None:
        self.time_limit_ms = self._given_limit_ms or self._default_limit_ms()
        self.conditions["time_limit_ms"] = self.time_limit_ms

    def _aim_at(self, point: Point | Array) -> Array:
        """The gaze that looks at a point, and starts a saccade even if the last one was aimed there too."""
        beside_px = self._viewer.steps % 2 * _SECOND_AIM_DEG * self.display.pixels_per_degree
        aim = np.add(point, (beside_px, 0))
        return self.display.to_action(aim).clip(-1, 1)

    def _info(self) -> Info:
        info = super()._info()
        if self._tier:
            info["difficulty"] = self._tier
        if self.oracle_info:
            info["oracle_action"] = self._oracle_gaze()
        return info


def share_of_log_time_left(time_ms: float, first_ms: float, last_ms: float) -> float:
    """1 up to the first moment, and 0 from the last."""
    if time_ms <= first_ms:
        return 1.0
    return math.log(last_ms / min(time_ms, last_ms)) / math.log(last_ms / first_ms)


def _checked_tiers(difficulty: Any) -> tuple[Tier, ...]:
    if difficulty is None:
        return (None,)
    if not isinstance(difficulty, list | tuple) or not difficulty:
        difficulty = [difficulty]
    return tuple(str(arguments.choice("difficulty", tier, TIERS)) for tier in difficulty)
