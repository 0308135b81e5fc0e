"""Other ways of showing the retina."""

from collections import deque
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict

from ..core import Array, InputError, Size, arguments
from .chain import mark_as_wrapped, shaping_wrappers, viewer_of
from .gaze_wrapper import GazeWrapper


class RetinaOnly(GazeWrapper, gym.ObservationWrapper):
    """The observation is the retinal image alone, as `CnnPolicy` and CleanRL's scripts expect."""

    def __init__(self, env: gym.Env):
        super().__init__(env)
        self.observation_space = self._retina_space()

    def observation(self, observation: Any) -> Array:
        return observation["retina"]


class StackViews(GazeWrapper, gym.ObservationWrapper):
    """The retinal image has the channels of the last `n` views, oldest first. An episode's first view fills the stack.

    Gymnasium's `FrameStackObservation` adds an axis instead, so that SB3 sees no image and drops its CNN.
    """

    _axis = -1
    """That of the channels."""

    def __init__(self, env: gym.Env, n: int = 4):
        super().__init__(env, n=n)
        n = arguments.whole("n", n, 1)
        self._views: Any = deque(maxlen=n)

        inner: Any = env.observation_space
        is_image = isinstance(inner, Box) and len(inner.shape) == 3
        view = inner if is_image else self._retina_space()
        self._axis = -3 if is_image and env.has_wrapper_attr("channels_first") else -1
        stack = Box(self._filled_with(view.low), self._filled_with(view.high), dtype=view.dtype)
        self.observation_space = stack if is_image else Dict({**inner.spaces, "retina": stack})
        mark_as_wrapped(self)

    def reset(self, **kwargs: Any) -> tuple[Any, dict]:
        self._views.clear()
        return super().reset(**kwargs)

    def observation(self, observation: Any) -> Any:
        copies = 1 if self._views else self._views.maxlen
        self._views.extend([view_in(observation)] * copies)
        return with_view(observation, np.concatenate(self._views, self._axis))

    def _filled_with(self, view: Array) -> Array:
        return np.concatenate([view] * self._views.maxlen, self._axis)


class Unwarped(GazeWrapper, gym.ObservationWrapper):
    """`retina` is laid back on the display, at `size`: sharp at gaze and blurred away from it, for pretrained networks.

    It is made from the view and `gaze` alone. With `denoise`, nearby pixels are averaged where the retina is noisy.
    """

    def __init__(
        self,
        env: gym.Env,
        size: Size = (224, 224),
        denoise: bool = True,
    ):
        super().__init__(env, size=size, denoise=denoise)
        self.size = arguments.size("size", size)
        self.denoise = arguments.choice("denoise", denoise, [True, False])

        view = self._retina_space()
        is_remade = any(isinstance(layer, StackViews | Unwarped) for layer in shaping_wrappers(env))
        height, width, channels = view.shape
        is_retinal = (width, height) == viewer_of(env).retina.size and view.dtype == np.uint8
        if is_remade or not is_retinal or "gaze" not in self._inner_spaces:
            raise InputError("Unwarped needs the retina's own view, and its gaze; put the other wrappers around it")

        self._keys = [key for key in ("retina", "earlier_retina") if key in self._inner_spaces]
        picture = Box(0, 255, (*self.size[::-1], channels), np.uint8)
        self._declare_keys(**dict.fromkeys(self._keys, picture))

    def observation(self, observation: Any) -> Any:
        from ..vision.unwarping import unwarped_view  # Here, so that `import cbenv` needs neither numba nor OpenCV.

        viewer = viewer_of(self)
        point = viewer.display.to_pixels(observation["gaze"])
        seen = dict(observation)
        for key in self._keys:
            seen[key] = unwarped_view(
                viewer.retina,
                seen[key],
                point,
                self.size,
                self.denoise,
            )
        return seen


def view_in(observation: Any) -> Array:
    """The retinal image of an observation, which under `RetinaOnly` is the whole of it."""
    return observation["retina"] if isinstance(observation, dict) else observation


def with_view(observation: Any, view: Array) -> Any:
    """The observation with another retinal image."""
    return observation | {"retina": view} if isinstance(observation, dict) else view
