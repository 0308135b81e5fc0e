"""Any pair of torch modules, tiled over whole binary images."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cbenv.core import arguments
from cbenv.core.errors import InputError

from .context import RecurrentInhibition
from .module import STRNN, torch
from .tiled import global_inhibition
from .tiles import STRIDE, average_tiles, distinct_histories, tile_words
from .topography import PATCH, PIXELS


def watch(
    mnemonic: STRNN, change: STRNN, frames: Sequence[np.ndarray], *, global_noise: float = 0.0, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Each module's output on each frame, as (frames, height, width). A blank is a frame of zeros.

    Each image also turns on the share `global_noise` of the global input, at random.
    """
    images = np.ascontiguousarray(frames, bool)
    if images.ndim != 3 or any(side % STRIDE or side < PATCH for side in images.shape[1:]):
        raise InputError(f"frames must be 2-D, with sides of 8, 12, 16, ... pixels; not {images.shape[1:]}")
    _, kinds = distinct_histories(np.stack([tile_words(image.view(np.uint8)) for image in images]))
    _, firsts, counts = np.unique(kinds, return_index=True, return_counts=True)
    tiles = sliding_window_view(images, (PATCH, PATCH), (1, 2))[:, ::STRIDE, ::STRIDE]
    rows, columns = np.divmod(firsts, tiles.shape[2])
    patches = torch.from_numpy(tiles[:, rows, columns].reshape(len(images), -1, PIXELS)).float()
    if isinstance(mnemonic, RecurrentInhibition):
        mnemonic = copy.copy(mnemonic)
        mnemonic.shares = torch.from_numpy(counts / counts.sum()).float()
    inhibition = np.stack([global_inhibition(image) for image in images])
    is_on = np.random.default_rng(seed).random(inhibition.shape) < arguments.number("global_noise", global_noise, 0, 1)
    inhibition[is_on & images.reshape(len(images), -1).any(axis=1, keepdims=True)] = 1
    with torch.no_grad():
        held = mnemonic(patches, torch.from_numpy(inhibition)[:, None])
        outputs = held.output, change((held.logits > 0).float()).output
    first, second = (
        np.stack([average_tiles(frame, kinds.reshape(tiles.shape[1:3])) for frame in output.numpy()])
        for output in outputs
    )
    return first, second
