"""Foveation: the Cartesian variable resolution transform (Jagatap et al. 2021, eq. 8) and its inverse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from ..core import arguments
from ..core.arguments import Size
from ..core.display import GREY, Display, Point
from ..core.errors import InputError
from ..core.eye import Exposure, Eye
from ..core.optics import BETA, NOISE, RETINA_SIZE
from . import retina_kernels as kernels
from .crowding import HALF_AT_PX, crowding_field, foveate_crowded
from .foveation import foveate
from .summed_image import SummedImage
from .transients import find_transients

SEEDS = 2**53


@dataclass(frozen=True)
class Retina:
    """Magnifies around gaze `x0`, each axis on its own, so that the whole display fills the retinal image:

    `u = u0 + sign(x - x0) * S * ln(1 + beta * |x - x0|)`
    """

    size: Size = RETINA_SIZE
    beta: float = BETA
    """How fast resolution falls, for each display pixel from gaze. 0 is a uniform retina."""
    noise: tuple[float, float] = NOISE
    """The noise's standard deviation in grey levels at gaze, and its growth with each display pixel from gaze."""
    display_size: Size = (1024, 768)
    crowding: float = 0.0
    """How far the periphery is scrambled: the standard deviation of each pixel's shift, in retinal pixels."""
    crowding_px: float = HALF_AT_PX
    """How far from gaze that shift is half as large."""

    def __post_init__(self) -> None:
        noise: Any = self.noise if isinstance(self.noise, tuple | list) else (self.noise, 0)
        if len(noise) != 2:
            raise InputError(f"retina_noise must be one number or (at gaze, growth a pixel), not {self.noise!r}")
        checked = {
            "size": arguments.size("retina_size", self.size),
            "beta": arguments.number("beta", self.beta, 0, 100),
            "noise": tuple(arguments.number("retina_noise", term, 0) for term in noise),
            "crowding": arguments.number("crowding", self.crowding, 0, 100),
            "display_size": arguments.size("display_size", self.display_size),
        }
        self.__dict__.update(checked)

    @cached_property
    def is_noisy(self) -> bool:
        return any(self.noise) or self.crowding > 0

    @cached_property
    def grain(self) -> int:
        """2 if half the resolution will do, because with gaze at the center no retinal pixel is finer."""
        return 2 if self._finest_px >= 2 and not any(side % 2 for side in self.display_size) else 1

    @cached_property
    def noisy_grain(self) -> int:
        """3 where that is about the finest pixel, and the noise is larger than what a third of the resolution loses."""
        return 3 if self._finest_px >= 2.5 and self.noise[0] >= NOISE[0] else self.grain

    @cached_property
    def _finest_px(self) -> float:
        center = self.display_size[0] / 2, self.display_size[1] / 2
        return min(np.diff(edges).min() for edges in self.display_edges(center, self.size))

    def view(self, image: np.ndarray | SummedImage, gaze: Point, rng: np.random.Generator | None = None) -> np.ndarray:
        """The retinal image of the display. Each pixel is the mean of the area that it covers. `rng` adds noise."""
        return self.views([image if isinstance(image, SummedImage) else SummedImage.of(image)], gaze, rng)

    def views(
        self,
        images: Sequence[SummedImage],
        gaze: Point,
        rng: np.random.Generator | None = None,
        exposure: Exposure | None = None,
    ) -> np.ndarray:
        """The retinal images of several displays, with their channels one after another."""
        x, y = self._on_display(gaze)
        out, index = np.empty((self.size[1], self.size[0], 3 * len(images)), np.uint8), 0
        is_noisy, scale = rng is not None and self.is_noisy, exposure.noise_scale if exposure else 1.0
        seeds = [noise_seed(rng) if rng and is_noisy else 0 for _ in images]
        sources = [self._source(image, seed) for image, seed in zip(images, seeds, strict=True)]
        if not scale:
            return np.full_like(out, GREY)
        floor, growth = (scale * self.noise[0], scale * self.noise[1]) if rng else (0.0, 0.0)
        while index < len(images):
            grain = images[index].grain
            count = 2 if index + 1 < len(images) and images[index + 1].grain == grain else 1
            optics = x / grain, y / grain, self.beta * grain, floor, growth * grain
            both = sources[index], sources[index + count - 1]
            if rng and self.crowding:
                fields = exposure.fields if exposure else (rng.random(), rng.random())
                crowding = self.crowding, self.crowding_px / grain, fields[::-1] if index % 2 else fields
                foveate_crowded(both, count, optics, crowding, (kernels.noise_pool(), crowding_field()), out, 3 * index)
            else:
                foveate(both, count, optics, kernels.noise_pool(), out, 3 * index)
            index += count
        return out

    def transients(
        self, before: SummedImage | None, now: SummedImage, gaze: Point, rng: np.random.Generator
    ) -> np.ndarray:
        """(height / 2, width / 2, 1): where the screen has changed since `before`, if there is one, with noise."""
        out, images = np.empty(self.transients_shape, np.uint8), (self._source(before or now, 0), self._source(now, 0))
        grains, optics = (before.grain, now.grain) if before else (0, 0), (*self._on_display(gaze), self.beta)
        find_transients(images, grains, optics, rng.random(), kernels.noise_pool(), out)
        return out

    @property
    def transients_shape(self) -> tuple[int, int, int]:
        return max(self.size[1] // 2, 1), max(self.size[0] // 2, 1), 1

    def for_eye(self, eye: Eye, pixels_per_degree: float) -> "Retina":
        """With the eye's crowding. What was left at its default is the same in degrees as on the default display."""
        ratio = Display.pixels_per_degree / pixels_per_degree
        return replace(
            self,
            beta=self.beta if self.beta != BETA else min(BETA * ratio, 100),
            noise=(NOISE[0], NOISE[1] * ratio) if self.noise == NOISE else self.noise,
            crowding=self.crowding or eye.crowding,
            crowding_px=HALF_AT_PX / ratio,
        )

    def view_channels(
        self, image: np.ndarray, gaze: Point, rng: np.random.Generator | None = None, exposure: Exposure | None = None
    ) -> np.ndarray:
        """`view`, for an image with any number of channels."""
        count = image.shape[2]
        if image.dtype != np.uint8:
            raise InputError(f"expected a uint8 image, not {image.dtype}")
        # NumPy is several times slower than OpenCV at copies that interleave or drop channels.
        if not image.flags.c_contiguous and image[..., 0].flags.c_contiguous:
            image = cv2.merge(list(image.transpose(2, 0, 1))).reshape(image.shape)
        triples = [SummedImage.of_channels(image, first) for first in range(0, count, 3)]
        views = self.views(triples, gaze, rng, exposure)
        if count % 3 == 0:
            return views
        kept = np.empty((*views.shape[:2], count), np.uint8)
        cv2.mixChannels([views], [kept], [channel for channel in range(count) for _ in range(2)])
        return kept

    def to_retina(self, points: Any, gaze: Point) -> np.ndarray:
        """Where display points (..., 2) fall on the retinal image."""
        return self._map_points(kernels.to_retina, points, gaze)

    def to_display(self, points: Any, gaze: Point) -> np.ndarray:
        """The display points that retinal points (..., 2) show."""
        return self._map_points(kernels.to_display, points, gaze)

    def warp(self, display_map: np.ndarray, gaze: Point, size: Size | None = None) -> np.ndarray:
        """A map over the display, as a map over the retina. Either may have any resolution."""
        columns, rows = size or self.size
        x_edges, y_edges = self.display_edges(gaze, (columns, rows))
        return kernels.resample(_as_map(display_map), x_edges / self.display_size[0], y_edges / self.display_size[1])

    def unwarp(self, retinal_map: np.ndarray, gaze: Point, size: Size | None = None) -> np.ndarray:
        """A map or an image over the retina, as one over the display. Either may have any resolution."""
        edges = self.retinal_edges(gaze, size or self.display_size)
        if np.ndim(retinal_map) == 3:
            return np.dstack([kernels.resample(_as_map(own), *edges) for own in np.moveaxis(retinal_map, 2, 0)])
        return kernels.resample(_as_map(retinal_map), *edges)

    def display_edges(self, gaze: Point, grid: Size) -> tuple[np.ndarray, np.ndarray]:
        """The display x of each column edge, and y of each row edge, of an even grid over the retina."""
        xs, ys = (
            kernels.to_display(np.linspace(0, 1, cells + 1), center, side, 1, self.beta)
            for cells, center, side in zip(grid, self._on_display(gaze), self.display_size, strict=True)
        )
        return xs, ys

    def retinal_edges(self, gaze: Point, grid: Size) -> tuple[np.ndarray, np.ndarray]:
        """Where the column and row edges of an even grid over the display fall on the retina, from 0 to 1."""
        us, vs = (
            kernels.to_retina(np.linspace(0, side, cells + 1), center, side, 1, self.beta)
            for cells, center, side in zip(grid, self._on_display(gaze), self.display_size, strict=True)
        )
        return us, vs

    def _source(self, image: SummedImage, seed: int) -> tuple:
        """As the kernels take it."""
        width, height = self.display_size
        if image.size != (width - width % image.grain, height - height % image.grain):
            raise InputError(f"the image is {image.size} but the retina's display_size is {self.display_size}")
        return image.sums, image.patch, *image.patch_corner, seed

    def _map_points(self, transform: Any, points: Any, gaze: Point) -> np.ndarray:
        flat = np.asarray(points, float).reshape(-1, 2)
        axes = [
            transform(flat[:, axis].copy(), center, self.display_size[axis], self.size[axis], self.beta)
            for axis, center in enumerate(self._on_display(gaze))
        ]
        return np.stack(axes, axis=-1).reshape(np.shape(points))

    def _on_display(self, gaze: Point) -> Point:
        x, y = float(gaze[0]), float(gaze[1])
        if not (0 <= x <= self.display_size[0] and 0 <= y <= self.display_size[1]):
            raise InputError(f"gaze ({x}, {y}) is off the display of {self.display_size} pixels")
        return x, y


def noise_seed(rng: np.random.Generator) -> int:
    """For one view of one image."""
    return int(rng.random() * SEEDS)


def _as_map(values: np.ndarray) -> np.ndarray:
    if np.ndim(values) != 2 or np.size(values) == 0:
        raise InputError(f"a map has two dimensions, not the shape {np.shape(values)}")
    return np.ascontiguousarray(values, float)
