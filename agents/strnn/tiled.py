"""The two modules tiled over a whole binary image."""

from collections.abc import Sequence

import numpy as np

from cbenv.core.errors import InputError

from .sparse import SparseModule, run_modules
from .tiles import STRIDE, average_tiles, distinct_histories, tile_words
from .topography import GLOBAL, GLOBAL_GRID, PATCH
from .weights import Weights

_BOX_REACH = 5


def global_inhibition(image: np.ndarray) -> np.ndarray:
    """A binary image box-filtered 11 x 11, sampled at the middles of a 10 x 8 grid, and rounded."""
    box = np.arange(-_BOX_REACH, _BOX_REACH + 1)
    xs, ys = (
        (((np.arange(cells) + 0.5) * side / cells).astype(int)[:, None] + box).clip(0, side - 1)
        for cells, side in zip(GLOBAL_GRID, image.shape[::-1], strict=True)
    )
    return (image[ys[:, None, :, None], xs[None, :, None, :]].mean(axis=(2, 3)) > 0.5).astype(np.float32).ravel()


class TiledDetector:
    """Runs each distinct history of an 8 x 8 tile once, and needs no torch."""

    def __init__(self, weights: Weights | None = None, inhibition: bool = True):
        weights = weights or Weights.load()
        self.inhibition = inhibition
        self._mnemonic, self._change = (
            SparseModule.from_weights(weights.mnemonic),
            SparseModule.from_weights(weights.change),
        )

    def __call__(self, frames: Sequence[np.ndarray | None]) -> np.ndarray:
        """The change module's output on the last of some binary frames, from rest. None is a blank."""
        return self._run(frames, len(frames) - 1)[0]

    def every_frame(self, frames: Sequence[np.ndarray | None]) -> np.ndarray:
        """The same for each frame, as (frames, height, width)."""
        return np.stack(self._run(frames, 0))

    def _run(self, frames: Sequence[np.ndarray | None], first_output: int) -> list[np.ndarray]:
        images = {index: np.ascontiguousarray(frame, bool) for index, frame in enumerate(frames) if frame is not None}
        shapes = {image.shape for image in images.values()}
        shape = next(iter(shapes), ())
        if len(shapes) != 1 or len(shape) != 2 or any(side % STRIDE or side < PATCH for side in shape):
            raise InputError(
                f"frames must be 2-D, of one size, with sides of 8, 12, 16, ... pixels; not {shapes or None}"
            )
        distinct, kinds = distinct_histories(np.stack([tile_words(image.view(np.uint8)) for image in images.values()]))
        histories = np.zeros((len(frames), distinct.shape[1]), np.uint64)
        histories[list(images)] = distinct
        inhibition = np.zeros((len(frames), GLOBAL), np.float32)
        if self.inhibition:
            inhibition[list(images)] = [global_inhibition(image) for image in images.values()]
        outputs = run_modules(
            histories, inhibition @ self._mnemonic.inhibition, self._mnemonic, self._change, first_output
        )
        return [average_tiles(output, kinds.reshape(shape[0] // STRIDE - 1, -1)) for output in outputs]
