"""Finding the pixels of any environment, as bytes with their channels last."""

from typing import Any

import gymnasium as gym
import numpy as np

from ..core import arguments
from ..core.errors import InputError

_SURELY_PIXELS, _FEWEST_PIXELS = 32, 16
"""Along a side. Smaller arrays of bytes are often symbols, such as Minigrid's, so a rendering is preferred to them."""


class Pixels:
    """`source` is "observation", "render", a key of a `Dict` observation, or "auto"."""

    def __init__(self, env: gym.Env, source: str):
        space = env.observation_space
        parts: dict[str, Any] = dict(space.spaces) if isinstance(space, gym.spaces.Dict) else {"observation": space}
        self._is_keyed = isinstance(space, gym.spaces.Dict)
        source = arguments.choice("pixels", source, ["auto", "render", *parts])
        self.source = _choose(env, parts) if source == "auto" else source
        self.channels = self.frame_channels = 3
        self.size: tuple[int, int] | None = None
        """A rendering's is known only once it is read."""
        if self.source == "render":
            if env.render_mode != "rgb_array":
                raise InputError('Foveate cannot read the rendering; make the environment with render_mode="rgb_array"')
            return
        image = parts[self.source]
        if not _side(image):
            usual = f"Foveate cannot read {image!s:.80} as pixels; give bytes, or numbers from 0 to 1 or 255"
            raise InputError(_why_unread(self.source, image) or usual)
        self._gain = 255 if image.high.max() <= 1 else 1
        shape = _stacked(image.low).shape
        self.size, self.channels = (shape[1], shape[0]), shape[2] * shape[3]
        self.frame_channels = 3 if shape[3] % 3 == 0 else 1

    def read(self, env: gym.Env, observation: Any) -> np.ndarray:
        """(height, width, channels), with the frames of a stack one after another."""
        if self.source == "render":
            image: Any = env.render()
            if not isinstance(image, np.ndarray) or image.dtype != np.uint8 or image.shape[2:] != (3,):
                raise InputError(f"Foveate needs render() to give an RGB uint8 array, not {image!r:.60}")
            return image
        image = _stacked(np.asarray(observation[self.source] if self._is_keyed else observation))
        if image.dtype != np.uint8 or self._gain > 1:
            image = np.rint(image * self._gain).clip(0, 255).astype(np.uint8)
        return image.reshape(*image.shape[:2], -1)

    def latest(self, image: np.ndarray) -> np.ndarray:
        """The last frame of a stack, in RGB."""
        return np.ascontiguousarray(np.broadcast_to(image[..., -self.frame_channels :], (*image.shape[:2], 3)))


def _choose(env: gym.Env, parts: dict[str, Any]) -> str:
    least = _SURELY_PIXELS if env.render_mode == "rgb_array" else _FEWEST_PIXELS
    images = [name for name, space in parts.items() if _side(space) >= least]
    if len(images) > 1:
        raise InputError(f"Foveate found several images; choose one of {', '.join(images)} with pixels=")
    if images or env.render_mode == "rgb_array":
        return images[0] if images else "render"
    if cause := next(filter(None, map(_why_unread, parts, parts.values())), None):
        raise InputError(cause)
    can_render = "rgb_array" in env.metadata.get("render_modes", ())
    remedy = 'make it with render_mode="rgb_array"' if can_render else "it needs those, or an rgb_array rendering"
    raise InputError(f"Foveate found no pixels in the observations of {env.unwrapped!s:.60}; {remedy}")


def _why_unread(name: str, space: Any) -> str:
    """For a space that has an image which Foveate cannot take."""
    if isinstance(space, gym.spaces.Dict | gym.spaces.Tuple):
        inner = space.spaces if isinstance(space, gym.spaces.Dict) else dict(enumerate(space.spaces))
        images = [key for key, part in inner.items() if _side(part) >= _FEWEST_PIXELS or _why_unread(name, part)]
        if images:
            return (
                f"Foveate found an image nested in {name!r}, under {images[0]!r}, and reads only the top level; "
                "move it there with gymnasium.wrappers.TransformObservation"
            )
    is_array = isinstance(space, gym.spaces.Box) and 2 <= len(space.shape) <= 4
    if is_array and not _side(space) and min(_stacked(space.low).shape[:2]) >= _FEWEST_PIXELS:
        return (
            f"Foveate cannot read {name!r} as pixels, since it runs from {space.low.min():g} to {space.high.max():g}; "
            "rescale it to run from 0 to 1, as gymnasium.wrappers.RescaleObservation does"
        )
    return ""


def _side(space: Any) -> int:
    """The shorter side of an image, or 0 for any other space."""
    if not isinstance(space, gym.spaces.Box) or not 2 <= len(space.shape) <= 4 or space.dtype.kind not in "fiu":
        return 0
    return min(_stacked(space.low).shape[:2]) if space.low.min() >= 0 and space.high.max() <= 255 else 0


def _stacked(image: np.ndarray) -> np.ndarray:
    """(height, width, frames, channels). Where there are three axes, the channels are the shorter of the outer two."""
    if image.ndim == 4:
        return image.transpose(2, 3, 0, 1) if image.shape[1] < image.shape[3] else image.transpose(1, 2, 0, 3)
    if image.ndim == 3 and image.shape[0] < image.shape[2]:
        return image.transpose(1, 2, 0)[:, :, None] if len(image) == 3 else image.transpose(1, 2, 0)[..., None]
    return image.reshape(*image.shape[:2], 1, -1)
