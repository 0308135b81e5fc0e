"""Foveation: the Cartesian variable resolution transform (Jagatap et al. 2021, eq. 8) and its inverse."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator

from ..core import GREY, Array, Display, Eye, InputError, Point, Size, arguments
from ..core.eye import Exposure
from ..core.optics import BETA, NOISE, RETINA_SIZE
from . import retina_kernels as kernels
from .eye_kernels import crowding_field, find_transients, foveate_crowded
from .foveation import foveate
from .summed_image import SummedImage

Axes = tuple[Array, Array]
"""Some xs, and some ys."""

SEEDS = 2**53
"""A view's noise has one of this many seeds."""

_NO_IMAGE: tuple = np.zeros((1, 1), np.int64), np.zeros((1, 1), np.int64), 0, 0, 0


@dataclass(frozen=True)
class Retina:
    """Magnifies around gaze `x0`, each axis on its own, so that the whole display fills the retinal image:

    `u = u0 + sign(x - x0) * S * ln(1 + beta * |x - x0|)`

    The papers fix `S`. Here `S` and `u0` follow gaze, which keeps the image's size constant. Each retinal pixel is a
    mean over the display, because point sampling makes small changes come and go by chance.
    """

    size: Size = RETINA_SIZE
    beta: float = BETA
    """How fast resolution falls, for each display pixel from gaze. 0 is a uniform retina."""
    noise: tuple[float, float] = NOISE
    """The noise's standard deviation in grey levels at gaze, and its growth with each display pixel from gaze.

    One number gives even noise. For speed, the noise is read from a fixed pool of 77,824 Gaussian values.
    """
    display_size: Size = (1024, 768)
    crowding: float = 0.0
    """How far the periphery is scrambled: the standard deviation of each pixel's shift, in retinal pixels."""
    crowding_px: float = 50.0
    """How far from gaze that shift is half as large."""

    def __post_init__(self) -> None:
        noise: Any = self.noise
        if not isinstance(noise, tuple | list):
            noise = noise, 0
        if len(noise) != 2:
            raise InputError(f"retina_noise must be one number or (at gaze, growth a pixel), not {noise!r}")
        self.__dict__.update(
            size=arguments.size("retina_size", self.size),
            beta=arguments.number("beta", self.beta, 0, 100),
            noise=tuple(arguments.number("retina_noise", term, 0) for term in noise),
            crowding=arguments.number("crowding", self.crowding, 0, 100),
            display_size=arguments.size("display_size", self.display_size),
        )

    @cached_property
    def is_noisy(self) -> bool:
        """Whether a view has anything random in it."""
        return any(self.noise) or self.crowding > 0

    @cached_property
    def grain(self) -> int:
        """How coarsely a generated scene may be painted: 2 if, with gaze at the center, no retinal pixel is finer."""
        width, height = self.display_size
        if self._finest_px >= 2 and width % 2 == height % 2 == 0:
            return 2
        return 1

    @cached_property
    def noisy_grain(self) -> int:
        """As `grain`, but 3 where that is about the finest pixel, and the noise is larger than what it loses."""
        if self._finest_px >= 2.5 and self.noise[0] >= NOISE[0]:
            return 3
        return self.grain

    @cached_property
    def _finest_px(self) -> float:
        width, height = self.display_size
        axes = self.display_edges((width / 2, height / 2), self.size)
        return min(np.diff(edges).min() for edges in axes)

    def view(self, image: Array | SummedImage, gaze: Point, rng: Generator | None = None) -> Array:
        """Return the retinal image of the display. It has noise and crowding only if `rng` is given."""
        if not isinstance(image, SummedImage):
            image = SummedImage.of(image)
        return self.views([image], gaze, rng)

    def views(
        self,
        images: Sequence[SummedImage],
        gaze: Point,
        rng: Generator | None = None,
        exposure: Exposure | None = None,
    ) -> Array:
        """Return the retinal images of several displays, with their channels one after another."""
        x, y = self._on_display(gaze)
        width, height = self.size
        total = len(images)
        out = np.empty((height, width, 3 * total), np.uint8)
        sources = [self._source(image, rng) for image in images]
        scale = exposure.noise_scale if exposure else 1.0
        if not scale:  # The eye saw nothing, as in a saccade.
            return np.full_like(out, GREY)

        floor, growth = self.noise if rng else (0.0, 0.0)
        pool = kernels.noise_pool()
        index = 0
        while index < total:
            # The kernels take two images at once, if they have one grain.
            grain = images[index].grain
            count = 1
            if index + 1 < total and images[index + 1].grain == grain:
                count = 2
            both = sources[index], sources[index + count - 1]
            optics = x / grain, y / grain, self.beta * grain, scale * floor, scale * growth * grain
            if rng and self.crowding:
                draws = exposure.fields if exposure else (rng.random(), rng.random())
                if index % 2:
                    draws = draws[::-1]
                crowding = self.crowding, self.crowding_px / grain, draws
                tables = pool, crowding_field()
                foveate_crowded(both, count, optics, crowding, tables, out, 3 * index)
            else:
                foveate(both, count, optics, pool, out, 3 * index)
            index += count
        return out

    def view_channels(
        self,
        image: Array,
        gaze: Point,
        rng: Generator | None = None,
        exposure: Exposure | None = None,
    ) -> Array:
        """Return the retinal image of a display that has any number of channels."""
        count = image.shape[2]
        if image.dtype != np.uint8:
            raise InputError(f"expected a uint8 image, not {image.dtype}")
        # NumPy is several times slower than OpenCV at copies that interleave or drop channels.
        if not image.flags.c_contiguous and image[..., 0].flags.c_contiguous:
            channels = list(image.transpose(2, 0, 1))
            image = cv2.merge(channels).reshape(image.shape)
        triples = [SummedImage.of_channels(image, first) for first in range(0, count, 3)]
        views = self.views(triples, gaze, rng, exposure)
        if count % 3 == 0:
            return views
        width, height = self.size
        kept = np.empty((height, width, count), np.uint8)
        from_to = sorted([*range(count)] * 2)
        cv2.mixChannels([views], [kept], from_to)
        return kept

    def transients(
        self,
        before: SummedImage | None,
        now: SummedImage | None,
        gaze: Point,
        rng: Generator,
    ) -> Array:
        """Return a noisy map of where the screen has changed since `before`. With no `before`, it is only noise."""
        out = np.empty(self.transients_shape, np.uint8)
        images = _NO_IMAGE, _NO_IMAGE
        grains = 0, 0
        if before and now:
            images = self._source(before), self._source(now)
            grains = before.grain, now.grain
        optics = *self._on_display(gaze), self.beta
        find_transients(images, grains, optics, rng.random(), kernels.noise_pool(), out)
        return out

    @property
    def transients_shape(self) -> tuple[int, int, int]:
        """The map of transients is half as wide and high as a view, and has one channel."""
        width, height = self.size
        return max(height // 2, 1), max(width // 2, 1), 1

    def for_eye(self, eye: Eye, pixels_per_degree: float) -> "Retina":
        """Return this retina with the eye's crowding.

        What was left at its default is scaled, so that it is the same in degrees as on the default display.
        """
        ratio = Display.pixels_per_degree / pixels_per_degree
        floor, growth = self.noise
        if self.noise == NOISE:
            growth *= ratio
        return replace(
            self,
            beta=min(BETA * ratio, 100) if self.beta == BETA else self.beta,
            noise=(floor, growth),
            crowding=self.crowding or eye.crowding,
            crowding_px=Retina.crowding_px / ratio,
        )

    def to_retina(self, points: Any, gaze: Point) -> Array:
        """Return where display points (..., 2) fall on the retinal image."""
        return self._map_points(kernels.to_retina, points, gaze)

    def to_display(self, points: Any, gaze: Point) -> Array:
        """Return the display points that retinal points (..., 2) show."""
        return self._map_points(kernels.to_display, points, gaze)

    def warp(self, display_map: Array, gaze: Point, size: Size | None = None) -> Array:
        """Turn a map over the display into a map over the retina. Either may have any resolution."""
        xs, ys = self.display_edges(gaze, size or self.size)
        width, height = self.display_size
        return _resampled(display_map, xs / width, ys / height)

    def unwarp(self, retinal_map: Array, gaze: Point, size: Size | None = None) -> Array:
        """Turn a map or an image over the retina into one over the display. Either may have any resolution."""
        us, vs = self.retinal_edges(gaze, size or self.display_size)
        if np.ndim(retinal_map) != 3:
            return _resampled(retinal_map, us, vs)
        channels = np.moveaxis(retinal_map, 2, 0)
        return np.dstack([_resampled(channel, us, vs) for channel in channels])

    def display_edges(self, gaze: Point, grid: Size) -> Axes:
        """Return the display x of each column edge, and y of each row edge, of an even grid over the retina."""
        edges = [np.linspace(0, 1, cells + 1) for cells in grid]
        return self._map_axes(kernels.to_display, edges, gaze)

    def retinal_edges(self, gaze: Point, grid: Size) -> Axes:
        """Return where the column and row edges of an even grid over the display fall on the retina, from 0 to 1."""
        axes = zip(self.display_size, grid, strict=True)
        edges = [np.linspace(0, side, cells + 1) for side, cells in axes]
        return self._map_axes(kernels.to_retina, edges, gaze)

    def _map_points(self, transform: Any, points: Any, gaze: Point) -> Array:
        points = np.asarray(points, float)
        axes = points.reshape(-1, 2).T.copy()
        mapped = self._map_axes(transform, axes, gaze, self.size)
        return np.stack(mapped, axis=-1).reshape(points.shape)

    def _map_axes(
        self,
        transform: Any,
        axes: Any,
        gaze: Point,
        size: Size = (1, 1),
    ) -> Axes:
        """Apply one of the kernels to some xs and to some ys, for a retinal image of `size`."""
        x, y = self._on_display(gaze)
        width, height = self.display_size
        across = transform(axes[0], x, width, size[0], self.beta)
        down = transform(axes[1], y, height, size[1], self.beta)
        return across, down

    def _source(self, image: SummedImage, rng: Generator | None = None) -> tuple:
        """Return an image as the kernels take it, with a seed for its noise."""
        width, height = self.display_size
        grain = image.grain
        if image.size != (width - width % grain, height - height % grain):
            raise InputError(f"the image is {image.size} but the retina's display_size is {self.display_size}")
        seed = int(rng.random() * SEEDS) if rng and self.is_noisy else 0
        return image.sums, image.patch, *image.patch_corner, seed

    def _on_display(self, gaze: Point) -> Point:
        x = float(gaze[0])
        y = float(gaze[1])
        width, height = self.display_size
        if not (0 <= x <= width and 0 <= y <= height):
            raise InputError(f"gaze ({x}, {y}) is off the display of {self.display_size} pixels")
        return x, y


def _resampled(values: Array, x_edges: Array, y_edges: Array) -> Array:
    shape = np.shape(values)
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"a map has two dimensions, not the shape {shape}")
    return kernels.resample(np.ascontiguousarray(values, float), x_edges, y_edges)
