"""Other ways of showing the retina."""

from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.errors import InputError
from .chain import mark_as_wrapped, shaping_wrappers, viewer_of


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


class Unwarped(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """`retina` is laid back on the display, at `size`: sharp at gaze and blurred away from it, for pretrained networks.

    It is made from the view and `gaze` alone. With `denoise`, nearby pixels are averaged where the retina is noisy.
    """

    def __init__(self, env: gym.Env, size: Size = (224, 224), denoise: bool = True):
        gym.utils.RecordConstructorArgs.__init__(self, size=size, denoise=denoise)
        gym.ObservationWrapper.__init__(self, env)
        self.size, self.denoise = arguments.size("size", size), arguments.choice("denoise", denoise, [True, False])
        view, inner = retina_space(self), getattr(env.observation_space, "spaces", {})
        is_remade = any(isinstance(layer, StackViews | Unwarped) for layer in shaping_wrappers(env))
        if (
            is_remade
            or "gaze" not in inner
            or view.shape[1::-1] != viewer_of(env).retina.size
            or view.dtype != np.uint8
        ):
            raise InputError("Unwarped needs the retina's own view, and its gaze; put the other wrappers around it")
        self._keys = [key for key in ("retina", "earlier_retina") if key in inner]
        picture = gym.spaces.Box(0, 255, (*self.size[::-1], view.shape[2]), np.uint8)
        self.observation_space = gym.spaces.Dict(inner | dict.fromkeys(self._keys, picture))
        mark_as_wrapped(self)

    def observation(self, observation: Any) -> Any:
        return observation | self.pictures(observation, viewer_of(self))

    def pictures(self, observation: Any, task: Any) -> dict[str, np.ndarray]:
        from ..vision.unwarping import unwarped_view  # Here, so that `import cbenv` needs neither numba nor OpenCV.

        gaze = task.display.to_pixels(observation["gaze"])
        return {key: unwarped_view(task.retina, observation[key], gaze, self.size, self.denoise) for key in self._keys}


def retina_space(wrapper: gym.Wrapper) -> Any:
    space = wrapper.env.observation_space
    if "retina" not in getattr(space, "spaces", {}):
        raise InputError(f"{type(wrapper).__name__} needs observations with a retina, not {space!s:.120}")
    return space["retina"]  # type: ignore[index]
