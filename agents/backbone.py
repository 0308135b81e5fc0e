"""The features of a frozen, pretrained vision network, from Hugging Face or a folder."""

import inspect
import math
import os
from collections.abc import Collection
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from cbenv.core.errors import InputError, describe
from cbenv.core.lazy import needs_extra
from cbenv.core.threads import limited_threads
from cbenv.files.privacy import without_folders

DINOV2 = "facebook/dinov2-small"
REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
"""The commit of DINOv2 (Oquab et al. 2023) whose features our shipped weights were fitted on."""

_IMAGENET_MEAN = (0.485, 0.456, 0.406)
_IMAGENET_STD = (0.229, 0.224, 0.225)
_USUAL_STRIDE_PX = 16
_FOLDER_MARK = "./"


class Backbone(NamedTuple):
    model: Any
    mean: np.ndarray
    std: np.ndarray
    channels: list[int]
    """Which of red, green and blue each of its inputs is."""
    patch_px: int
    """An image's sides are rounded to a multiple of this."""


def backbone_source(given: str | os.PathLike[str]) -> str:
    """A name as it is, or a folder as a path that holds from anywhere."""
    path = os.path.expanduser(str(given))  # noqa: PTH111 (Path's raises for an unknown user)
    return str(Path(path).resolve()) if os.path.isdir(path) else str(given)  # noqa: PTH112


def stored_source(source: str) -> str:
    """For a file that is passed on: a name as it is, or a folder as a path from `.`, which no name can be."""
    return _FOLDER_MARK + without_folders(source) if Path(source).is_absolute() else source


def found_source(stored: str, file: Path | None) -> str:
    """A stored folder is sought from each folder that holds the policy's `file`, and then from the working folder."""
    if Path(stored).is_absolute() and not Path(stored).is_dir():  # Release 0.3 stored the whole path.
        stored = _FOLDER_MARK + Path(stored).name
    if not stored.startswith(_FOLDER_MARK):
        return stored
    folders = [*(file.expanduser().resolve().parents if file else ()), Path.cwd()]
    return next((str(folder / stored) for folder in folders if (folder / stored / "config.json").is_file()), stored)


@lru_cache(maxsize=2)
def load_backbone(source: str) -> Backbone:
    """From a folder, the Hugging Face cache, or else the hub. No code that comes with a model is run."""
    with needs_extra("semantic"):
        import torch
        import transformers
    if source.startswith(_FOLDER_MARK) and not Path(source).is_dir():
        raise InputError(f"there is no folder {source}, for the backbone; say where it is with backbone=FOLDER")
    transformers.logging.disable_progress_bar()
    verbosity = transformers.logging.get_verbosity()
    for is_local in (True, False):
        where = {"local_files_only": is_local} | ({"revision": REVISION} if source == DINOV2 else {})
        try:
            transformers.logging.set_verbosity_error()  # It would list the unused weights of a classifier.
            with torch.random.fork_rng([]):  # Building a model draws numbers, which must not come from a trial's seed.
                whole, loading = transformers.AutoModel.from_pretrained(
                    source, trust_remote_code=False, output_loading_info=True, **where
                )
            model = getattr(whole, "vision_model", whole)
            _check_model(model, "" if model is whole else "vision_model.", loading["missing_keys"], source)
            patch_px = int(np.max(getattr(model.config, "patch_size", _USUAL_STRIDE_PX)))
            return Backbone(model.float().eval(), *_input_levels(source, where), patch_px)
        except InputError:
            raise
        except Exception as error:  # The hub, its client and each format of weights have errors of their own.
            cause = str(error).strip().partition("\n")[0]
        finally:
            transformers.logging.set_verbosity(verbosity)
    raise InputError(
        f"{source} cannot be loaded ({cause:.160}); check the name and go online once, "
        "or copy its .json files and weights to a folder and give backbone=FOLDER"
    )


def patch_features(image: np.ndarray, source: str = DINOV2, area_px: int = 448 * 336) -> np.ndarray:
    """The last layer, as (rows, columns, channels). The image is read in its own shape, at about that many pixels."""
    import torch

    model, mean, std, channels, patch_px = load_backbone(source)
    (height, width), patches = image.shape[:2], max(round(area_px / patch_px**2), 1)
    columns = min(max(round(math.sqrt(patches * width / height)), 1), patches)
    rows = max(round(patches / columns), 1)
    way = cv2.INTER_AREA if width > columns * patch_px else cv2.INTER_LINEAR
    pixels = cv2.resize(image, (columns * patch_px, rows * patch_px), interpolation=way) / np.float32(255)
    batch = torch.from_numpy((pixels.take(channels, axis=2) - mean) / std).permute(2, 0, 1)[None]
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


def _check_model(model: Any, prefix: str, missing_keys: Collection[str], source: str) -> None:
    """transformers fills in missing weights at random. Only the pooler, whose output is not used, may lack them."""
    if "pixel_values" not in inspect.signature(model.forward).parameters:
        raise InputError(f"{source} takes no images; choose a vision network, such as {DINOV2}")
    missing = sorted(key for key in missing_keys if key.startswith(prefix) and "pooler" not in key)
    if missing:
        raise InputError(
            f"{source} lacks {len(missing)} of the weights of its {type(model).__name__}, such as {missing[0]}; "
            "give a config.json and weights of the same network"
        )


def _input_levels(source: str, where: dict[str, Any]) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The mean, the deviation and the order of channels, from what its own image processor makes of plain colors."""
    from transformers import AutoImageProcessor

    if Path(source).is_dir() and not any(Path(source).glob("*processor_config.json")):
        return np.array(_IMAGENET_MEAN, np.float32), np.array(_IMAGENET_STD, np.float32), [0, 1, 2]
    processor = AutoImageProcessor.from_pretrained(source, trust_remote_code=False, **where)
    colors = np.array([[0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255]], np.uint8)
    pictures = [np.tile(color, (64, 64, 1)) for color in colors]
    given = processor(images=pictures, return_tensors="pt")["pixel_values"].double().numpy()
    black, *primaries = given[..., given.shape[-2] // 2, given.shape[-1] // 2]
    gains = np.array(primaries) - black
    std = 1 / gains.sum(axis=0)
    # Rounded, so that the processor's own rounding errors do not change any feature.
    return (-black * std).round(6).astype(np.float32), std.round(6).astype(np.float32), gains.argmax(axis=0).tolist()
