"""Finding the pixels of any environment, as bytes with their channels last."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Dict, Tuple

from ..core import Array, InputError, Size, arguments

_FEWEST_PIXELS = 16
_SURELY_PIXELS = 32
"""Along a side. Smaller arrays of bytes are often symbols, such as Minigrid's, so a rendering is preferred to them."""


class Pixels:
    """Reads a game's screen. `source` is "observation", "render", a key of a `Dict` observation, or "auto"."""

    def __init__(self, env: gym.Env, source: str):
        space: Any = env.observation_space
        self._is_keyed = isinstance(space, Dict)
        parts = space.spaces if self._is_keyed else {"observation": space}
        arguments.choice("pixels", source, ["auto", "render", *parts])
        if source == "auto":
            source = _choose(env, parts)
        self.source = source
        self.channels = 3
        self.size: Size | None = None
        """A rendering's size is known only once it is read."""
        self._frame_channels = 3

        if source == "render":
            if env.render_mode != "rgb_array":
                raise InputError('Foveate cannot read the rendering; make the environment with render_mode="rgb_array"')
            return
        image = parts[source]
        if not _is_readable(image):
            _refuse_unreadable_image(source, image)
            raise InputError(f"Foveate cannot read {image!s:.80} as pixels; give bytes, or numbers from 0 to 1 or 255")

        height, width, frames, channels = _stacked(image.low).shape
        self.size = width, height
        self.channels = frames * channels
        if channels % 3:
            self._frame_channels = 1
        self._gain = 255 if image.high.max() <= 1 else 1

    def read(self, env: gym.Env, observation: Any) -> Array:
        """The screen as (height, width, channels), with the frames of a stack one after another."""
        if self.source == "render":
            image: Any = env.render()
            if not isinstance(image, np.ndarray) or image.dtype != np.uint8 or image.shape[2:] != (3,):
                raise InputError(f"Foveate needs render() to give an RGB uint8 array, not {image!r:.60}")
            return image

        if self._is_keyed:
            observation = observation[self.source]
        image = _stacked(np.asarray(observation))
        if image.dtype != np.uint8 or self._gain > 1:
            levels = np.rint(image * self._gain)
            image = levels.clip(0, 255).astype(np.uint8)
        return image.reshape(*image.shape[:2], -1)

    def latest(self, image: Array) -> Array:
        """The last frame of a stack, in RGB."""
        frame = image[..., -self._frame_channels :]
        shape = *image.shape[:2], 3
        return np.ascontiguousarray(np.broadcast_to(frame, shape))


def _choose(env: gym.Env, parts: dict[str, Any]) -> str:
    """The source that "auto" stands for."""
    is_rendered = env.render_mode == "rgb_array"
    least = _SURELY_PIXELS if is_rendered else _FEWEST_PIXELS
    images = [name for name, space in parts.items() if _is_readable(space, least)]
    if len(images) > 1:
        raise InputError(f"Foveate found several images; choose one of {', '.join(images)} with pixels=")
    if images:
        return images[0]
    if is_rendered:
        return "render"

    for name, space in parts.items():
        _refuse_unreadable_image(name, space)
    remedy = "it needs those, or an rgb_array rendering"
    if "rgb_array" in env.metadata.get("render_modes", ()):
        remedy = 'make it with render_mode="rgb_array"'
    raise InputError(f"Foveate found no pixels in the observations of {env.unwrapped!s:.60}; {remedy}")


def _refuse_unreadable_image(name: str, space: Any) -> None:
    """If a space that cannot be read does have an image, say what is in the way."""
    for key, part in _parts(space).items():
        if _has_image(part):
            raise InputError(
                f"Foveate found an image nested in {name!r}, under {key!r}, and reads only the top level; "
                "move it there with gymnasium.wrappers.TransformObservation"
            )
    if _has_image(space):
        raise InputError(
            f"Foveate cannot read {name!r} as pixels, since it runs from {space.low.min():g} to {space.high.max():g}; "
            "rescale it to run from 0 to 1, as gymnasium.wrappers.RescaleObservation does"
        )


def _is_readable(space: Any, least_side: int = 1) -> bool:
    if _shorter_side(space) < least_side or space.dtype.kind not in "fiu":
        return False
    return space.low.min() >= 0 and space.high.max() <= 255


def _has_image(space: Any) -> bool:
    return _shorter_side(space) >= _FEWEST_PIXELS or any(map(_has_image, _parts(space).values()))


def _parts(space: Any) -> dict:
    if isinstance(space, Tuple):
        return dict(enumerate(space))
    return space.spaces if isinstance(space, Dict) else {}


def _shorter_side(space: Any) -> int:
    """The shorter side of an array that may be an image, or 0 for any other space."""
    if not isinstance(space, Box) or len(space.shape) not in (2, 3, 4):
        return 0
    return min(_stacked(space.low).shape[:2])


def _stacked(image: Array) -> Array:
    """The image as (height, width, frames, channels). Channels are the shorter of a frame's two outer axes."""
    shape = image.shape
    if image.ndim == 4:
        if shape[1] < shape[3]:
            return image.transpose(2, 3, 0, 1)
        return image.transpose(1, 2, 0, 3)
    if image.ndim == 3 and shape[0] < shape[2]:
        image = image.transpose(1, 2, 0)
        if shape[0] != 3:  # A stack of grey frames.
            return image[..., None]
    return image.reshape(*image.shape[:2], 1, -1)
