"""The features of a frozen, pretrained vision network, from Hugging Face or a folder."""

import inspect
import json
import math
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from cbenv.core.errors import InputError, describe
from cbenv.core.lazy import needs_extra
from cbenv.core.threads import limited_threads

DINOV2 = "facebook/dinov2-small"
REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
"""The commit of DINOv2 (Oquab et al. 2023) whose features our shipped weights were fitted on."""

_IMAGENET = {"image_mean": [0.485, 0.456, 0.406], "image_std": [0.229, 0.224, 0.225]}
_USUAL_STRIDE_PX = 16


class Backbone(NamedTuple):
    model: Any
    mean: np.ndarray
    std: np.ndarray
    patch_px: int
    """An image's sides are rounded to a multiple of this."""


def backbone_source(given: str | os.PathLike[str]) -> str:
    """A name as it is, or a folder as a path that holds from anywhere."""
    path = os.path.expanduser(str(given))  # noqa: PTH111 (Path's raises for an unknown user)
    return str(Path(path).resolve()) if os.path.isdir(path) else str(given)  # noqa: PTH112


@lru_cache(maxsize=2)
def load_backbone(source: str) -> Backbone:
    """From a folder, the Hugging Face cache, or else the hub. No code that comes with a model is run."""
    with needs_extra("semantic"):
        import torch
        import transformers
    transformers.logging.disable_progress_bar()
    verbosity = transformers.logging.get_verbosity()
    for is_local in (True, False):
        where = {"local_files_only": is_local} | ({"revision": REVISION} if source == DINOV2 else {})
        try:
            transformers.logging.set_verbosity_error()  # It would list the unused weights of a classifier.
            with torch.random.fork_rng():  # Building a model draws numbers, which must not come from a trial's seed.
                whole = transformers.AutoModel.from_pretrained(source, trust_remote_code=False, **where)
            return _backbone_of(getattr(whole, "vision_model", whole), source, where)
        except InputError:
            raise
        except Exception as error:  # The hub, its client and each format of weights have errors of their own.
            cause = str(error).strip().partition("\n")[0]
        finally:
            transformers.logging.set_verbosity(verbosity)
    raise InputError(
        f"{source} cannot be loaded ({cause:.160}); check the name and go online once, "
        "or copy its config.json and weights to a folder and give backbone=FOLDER"
    )


def patch_features(image: np.ndarray, source: str = DINOV2, area_px: int = 448 * 336) -> np.ndarray:
    """The last layer, as (rows, columns, channels). The image is read in its own shape, at about that many pixels."""
    import torch

    model, mean, std, patch_px = load_backbone(source)
    (height, width), patches = image.shape[:2], max(round(area_px / patch_px**2), 1)
    columns = min(max(round(math.sqrt(patches * width / height)), 1), patches)
    rows = max(round(patches / columns), 1)
    way = cv2.INTER_AREA if width > columns * patch_px else cv2.INTER_LINEAR
    pixels = cv2.resize(image, (columns * patch_px, rows * patch_px), interpolation=way) / np.float32(255)
    batch = torch.from_numpy((pixels - mean) / std).permute(2, 0, 1)[None]
    any_size = dict.fromkeys({"interpolate_pos_encoding"} & inspect.signature(model.forward).parameters.keys(), True)
    try:
        with torch.no_grad(), limited_threads():
            hidden = model(pixel_values=batch, **any_size).last_hidden_state[0]
        if hidden.ndim == 3:
            return hidden.permute(1, 2, 0).contiguous().numpy()
        # A transformer's class and register tokens come before the patches.
        return hidden[-rows * columns :].reshape(rows, columns, hidden.shape[1]).numpy()
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{source} gives no grid of features ({describe(error):.120}); choose a plain ViT or a CNN"
        ) from error


def _backbone_of(model: Any, source: str, where: dict[str, Any]) -> Backbone:
    from transformers.utils import cached_file

    if "pixel_values" not in inspect.signature(model.forward).parameters:
        raise InputError(f"{source} takes no images; choose a vision network, such as {DINOV2}")
    levels = dict(_IMAGENET)
    with suppress(OSError, TypeError):  # It may have no such file.
        levels |= json.loads(Path(cached_file(source, "preprocessor_config.json", **where)).read_bytes())
    mean, std = (np.array(levels[name], np.float32) for name in _IMAGENET)
    return Backbone(model.float().eval(), mean, std, int(np.max(getattr(model.config, "patch_size", _USUAL_STRIDE_PX))))
