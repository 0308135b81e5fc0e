"""Frozen DINOv2 patch features (Oquab et al. 2023)."""

import math
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.core.threads import limited_threads

NAME = "facebook/dinov2-small"
REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
"""The commit whose features the shipped readout was fitted on."""
FEATURES = 384

_PATCH_PX, _PATCHES = 14, 32 * 24
_MEAN, _SPREAD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)


@lru_cache(maxsize=1)
def load_backbone(source: str) -> Any:
    """From a folder, the Hugging Face cache, or else the hub."""
    with needs_extra("semantic"):
        import torch
        import transformers
    transformers.logging.disable_progress_bar()
    pinned = {"revision": REVISION} if source == NAME else {}
    for is_local in (True, False):
        try:
            with torch.random.fork_rng():  # Building a model draws numbers, which must not come from a trial's seed.
                return transformers.Dinov2Model.from_pretrained(source, local_files_only=is_local, **pinned).eval()
        except (OSError, ValueError) as error:
            cause = str(error).partition("\n")[0]
    raise InputError(f"{source} cannot be loaded ({cause:.160}); go online once, or give its folder as backbone")


def patch_features(image: np.ndarray, source: str = NAME) -> np.ndarray:
    """(rows, columns, 384). An image of 4:3 is read at 448 x 336, and any other at about the same area."""
    import torch

    height, width = image.shape[:2]
    columns = min(max(round(math.sqrt(_PATCHES * width / height)), 1), _PATCHES)
    rows = max(round(_PATCHES / columns), 1)
    way = cv2.INTER_AREA if width > columns * _PATCH_PX else cv2.INTER_LINEAR
    pixels = cv2.resize(image, (columns * _PATCH_PX, rows * _PATCH_PX), interpolation=way) / np.float32(255)
    with torch.no_grad(), limited_threads():
        tokens = load_backbone(source)(torch.from_numpy((pixels - _MEAN) / _SPREAD).permute(2, 0, 1)[None])
    return tokens.last_hidden_state[0, 1:].reshape(rows, columns, FEATURES).numpy()
