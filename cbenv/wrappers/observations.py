"""Other ways of showing the retina."""

from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.errors import InputError
from .chain import mark_as_wrapped


class RetinaOnly(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """The observation is the retinal image alone, as `CnnPolicy` and CleanRL's scripts expect."""

    def __init__(self, env: gym.Env):
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self.observation_space = retina_space(self)

    def observation(self, observation: Any) -> np.ndarray:
        return observation["retina"]


class StackViews(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """The retinal image has the channels of the last `n` views, oldest first. An episode's first view fills the stack.

    Gymnasium's `FrameStackObservation` adds an axis instead, so that SB3 sees no image and drops its CNN.
    """

    def __init__(self, env: gym.Env, n: int = 4):
        gym.utils.RecordConstructorArgs.__init__(self, n=n)
        gym.ObservationWrapper.__init__(self, env)
        self._views: deque[np.ndarray] = deque(maxlen=arguments.whole("n", n, 1))
        inner: Any = env.observation_space
        self._is_image = isinstance(inner, gym.spaces.Box) and len(inner.shape) == 3
        one = inner if self._is_image else retina_space(self)
        stack = gym.spaces.Box(np.tile(one.low, int(n)), np.tile(one.high, int(n)), dtype=one.dtype)
        self.observation_space = stack if self._is_image else gym.spaces.Dict({**inner.spaces, "retina": stack})
        mark_as_wrapped(self)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        self._views.clear()
        return super().reset(seed=seed, options=options)

    def observation(self, observation: Any) -> Any:
        view = observation if self._is_image else observation["retina"]
        self._views.extend([view] * (1 if self._views else self._views.maxlen or 1))
        stack = np.concatenate(self._views, axis=2)
        return stack if self._is_image else observation | {"retina": stack}


def retina_space(wrapper: gym.Wrapper) -> Any:
    space = wrapper.env.observation_space
    if "retina" not in getattr(space, "spaces", {}):
        raise InputError(f"{type(wrapper).__name__} needs observations with a retina, not {space!s:.120}")
    return space["retina"]  # type: ignore[index]
