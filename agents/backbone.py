"""The features of a frozen, pretrained vision network, from Hugging Face or a folder."""

import inspect
import math
import os
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cbenv.core import Array, InputError, PathLike, describe, limited_threads, needs_extra
from cbenv.files.privacy import without_folders
from cbenv.vision.images import resized

DINOV2 = "facebook/dinov2-small"
REVISION = "ed25f3a31f01632728cabb09d1542f84ab7b0056"
"""The commit of DINOv2 (Oquab et al. 2023) whose features our shipped weights were fitted on."""

_IMAGENET_MEAN = (0.485, 0.456, 0.406)
_IMAGENET_STD = (0.229, 0.224, 0.225)
_USUAL_STRIDE_PX = 16
_FOLDER_MARK = "./"


class Backbone(NamedTuple):
    """A loaded network, and how to prepare an image for it."""

    model: Any
    mean: Any
    std: Any
    channels: list[int]
    """Which of red, green and blue each of its inputs is."""
    patch_px: int
    """An image's sides are rounded to a multiple of this."""


def backbone_source(given: PathLike) -> str:
    """Give a name as it is, or a folder as a path that holds from anywhere."""
    path = os.path.expanduser(given)  # noqa: PTH111 (Path's raises for an unknown user)
    return os.path.realpath(path) if os.path.isdir(path) else str(given)  # noqa: PTH112


def stored_source(source: str) -> str:
    """For a file that is passed on, give a name as it is, or a folder as a path from `.`, which no name can be."""
    if Path(source).is_absolute():
        return _FOLDER_MARK + without_folders(source)
    return source


def found_source(stored: str, file: Path | None) -> str:
    """Seek a stored folder from each folder that holds the policy's `file`, and then from the working folder."""
    path = Path(stored)
    if path.is_absolute() and not path.is_dir():  # Release 0.3 stored the whole path.
        stored = _FOLDER_MARK + path.name
    if stored.startswith(_FOLDER_MARK):
        parents = file.expanduser().resolve().parents if file else ()
        for folder in (*parents, Path.cwd()):
            if (folder / stored / "config.json").is_file():
                return str(folder / stored)
    return stored


@lru_cache(maxsize=2)
def load_backbone(source: str) -> Backbone:
    """Load a network from a folder, the Hugging Face cache, or else the hub. No code that comes with it is run."""
    with needs_extra("semantic"):
        import torch
        from transformers import logging
    if source.startswith(_FOLDER_MARK) and not Path(source).is_dir():
        raise InputError(f"there is no folder {source}, for the backbone; say where it is with backbone=FOLDER")

    logging.disable_progress_bar()
    verbosity = logging.get_verbosity()
    for is_local in (True, False):
        logging.set_verbosity_error()  # It would list the unused weights of a classifier.
        try:
            with torch.random.fork_rng([]):  # Building a model draws numbers, which must not come from a trial's seed.
                return _load(source, local_files_only=is_local, trust_remote_code=False)
        except InputError:
            raise
        except Exception as error:  # The hub, its client and each format of weights have errors of their own.
            cause = str(error).strip().partition("\n")[0]
        finally:
            logging.set_verbosity(verbosity)
    raise InputError(
        f"{source} cannot be loaded ({cause:.160}); check the name and go online once, "
        "or copy its .json files and weights to a folder and give backbone=FOLDER"
    )


def patch_features(image: Array, source: str = DINOV2, area_px: int = 448 * 336) -> Array:
    """Give the last layer, as (rows, columns, channels). The image is read in its own shape, at about that area."""
    import torch

    model, mean, std, channels, patch_px = load_backbone(source)
    height, width = image.shape[:2]
    patches = max(round(area_px / patch_px**2), 1)
    columns = round(math.sqrt(patches * width / height))
    columns = min(max(columns, 1), patches)
    rows = max(round(patches / columns), 1)

    size = columns * patch_px, rows * patch_px
    pixels = resized(image, size, averages=width > size[0]) / np.float32(255)
    pixels = (pixels.take(channels, axis=2) - mean) / std
    inputs: dict = {"pixel_values": torch.from_numpy(pixels).movedim(2, 0)[None]}
    if _takes(model, "interpolate_pos_encoding"):
        inputs["interpolate_pos_encoding"] = True

    try:
        with torch.no_grad(), limited_threads():
            hidden = model(**inputs).last_hidden_state[0]
        if hidden.ndim == 3:
            return hidden.movedim(0, 2).contiguous().numpy()
        # A transformer's class and register tokens come before the patches.
        return hidden[-rows * columns :].unflatten(0, (rows, columns)).numpy()
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{source} gives no grid of features ({describe(error):.120}); choose a plain ViT or a CNN"
        ) from error


def _load(source: str, **options: Any) -> Backbone:
    from transformers import AutoModel

    if source == DINOV2:
        options["revision"] = REVISION
    whole, report = AutoModel.from_pretrained(source, output_loading_info=True, **options)
    model = getattr(whole, "vision_model", whole)
    if not _takes(model, "pixel_values"):
        raise InputError(f"{source} takes no images; choose a vision network, such as {DINOV2}")

    # transformers fills in missing weights at random. Only the pooler, whose output is not used, may lack them.
    prefix = "" if model is whole else "vision_model."
    missing = [key for key in report["missing_keys"] if key.startswith(prefix) and "pooler" not in key]
    if missing:
        raise InputError(
            f"{source} lacks {len(missing)} of the weights of its {type(model).__name__}, such as {min(missing)}; "
            "give a config.json and weights of the same network"
        )

    patch_px = np.max(getattr(model.config, "patch_size", _USUAL_STRIDE_PX))
    mean, std, channels = _input_levels(source, options)
    return Backbone(
        model.float().eval(),
        np.float32(mean),
        np.float32(std),
        channels,
        int(patch_px),
    )


def _takes(model: Any, argument: str) -> bool:
    return argument in inspect.signature(model.forward).parameters


def _input_levels(source: str, options: dict) -> tuple:
    """Find the mean, the deviation and the order of channels, from what its image processor makes of plain colors."""
    from transformers import AutoImageProcessor

    folder = Path(source)
    if folder.is_dir() and not any(folder.glob("*processor_config.json")):
        return _IMAGENET_MEAN, _IMAGENET_STD, [0, 1, 2]

    processor = AutoImageProcessor.from_pretrained(source, **options)
    colors = 255 * np.eye(4, 3, -1, np.uint8)  # Black, red, green and blue.
    pictures = [np.tile(color, (64, 64, 1)) for color in colors]
    given = processor(images=pictures, return_tensors="pt")["pixel_values"].double().numpy()
    height, width = given.shape[-2:]
    black, *primaries = given[..., height // 2, width // 2]

    gains = primaries - black
    std = 1 / gains.sum(axis=0)
    mean = -black * std
    channels = gains.argmax(axis=0).tolist()
    # They are rounded, so that the processor's own rounding errors do not change any feature.
    return mean.round(6), std.round(6), channels
