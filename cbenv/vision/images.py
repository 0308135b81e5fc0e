"""Reading image files of every usual kind, and fitting them to the display."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import cv2
import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ..core.arguments import Size
from ..core.display import GREY
from ..core.errors import InputError

EXTENSIONS = (".png", ".jpg", ".jpeg", ".jpe", ".jfif", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".ppm", ".pgm")
MAX_PIXELS = 100_000_000

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")


def image_files(folder: Path) -> list[Path]:
    """The images directly in a folder, in order of name. Hidden files are left out."""
    return sorted(
        path for path in folder.iterdir() if path.suffix.lower() in EXTENSIONS and not path.name.startswith(".")
    )


def stored_size(path: Path) -> Size:
    """The size in a file's header, before any EXIF rotation."""
    with _opened(path) as image:
        return image.size


def upright_size(path: Path) -> Size:
    """The size after any EXIF rotation."""
    with _opened(path) as image:
        is_turned = image.getexif().get(ExifTags.Base.Orientation, 1) in range(5, 9)
        return (image.height, image.width) if is_turned else image.size


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """An image file as upright RGB uint8. Transparent parts become grey."""
    return as_rgb(read_pixels(Path(path)), str(path))


def read_pixels(path: Path, content: BinaryIO | None = None) -> np.ndarray:
    """An image file, upright, as grey, RGB or RGBA at its own bit depth. With `content`, `path` only names it."""
    with _opened(path, content) as image:
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode == "F":
            return np.asarray(image)
        if image.mode.startswith("I"):
            return np.asarray(image).clip(0, 65535).astype(np.uint16)
        return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def as_rgb(pixels: np.ndarray, name: str) -> np.ndarray:
    """Grey, RGB or RGBA pixels (8-bit, 16-bit, or floats from 0 to 1) as RGB uint8."""
    pixels = np.asarray(pixels)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or pixels.shape[2] not in (1, 3, 4) or pixels.size == 0:
        raise InputError(f"{name} has the shape {pixels.shape}; give (height, width) with 1, 3 or 4 channels last")
    if pixels.dtype == np.uint16:
        pixels = (pixels >> 8).astype(np.uint8)
    elif pixels.dtype != np.uint8:
        white = 255 if pixels.dtype.kind in "iu" else 1
        if pixels.dtype.kind not in "iufb" or not (pixels.min() >= 0 and pixels.max() <= white):
            raise InputError(f"{name} has {pixels.dtype} values outside 0..{white}; convert it to uint8")
        pixels = np.rint(pixels * (255 / white)).astype(np.uint8)
    if pixels.shape[2] == 4:
        backdrop = Image.new("RGBA", (pixels.shape[1], pixels.shape[0]), (GREY, GREY, GREY, 255))
        return np.asarray(Image.alpha_composite(backdrop, Image.fromarray(pixels)).convert("RGB"))
    return np.ascontiguousarray(np.broadcast_to(pixels, (*pixels.shape[:2], 3)))


def size_of(image: np.ndarray) -> Size:
    return image.shape[1], image.shape[0]


def scale_to_fit(image: np.ndarray, size: Size, is_quick: bool = False) -> np.ndarray:
    """The image as large as fits within `size`, with its proportions kept.

    `is_quick` interpolates where it shrinks only a little, which looks the same as averaging and is much faster.
    """
    width, height = size_of(image)
    scale = min(size[0] / width, size[1] / height)
    scaled = max(1, round(width * scale)), max(1, round(height * scale))
    if scaled == (width, height):
        return image
    averages = scale < (0.7 if is_quick else 1)
    return cv2.resize(image, scaled, interpolation=cv2.INTER_AREA if averages else cv2.INTER_LINEAR)


class Placement(NamedTuple):
    """Where `letterbox` puts an image on a display."""

    scale: float
    offset: tuple[int, int]

    @classmethod
    def of(cls, image: Size, display: Size) -> "Placement":
        scale = min(display[0] / image[0], display[1] / image[1])
        left, top = ((room - max(1, round(side * scale))) // 2 for room, side in zip(display, image, strict=True))
        return cls(scale, (left, top))

    def to_display(self, points: np.ndarray) -> np.ndarray:
        return points * self.scale + self.offset

    def to_image(self, points: np.ndarray) -> np.ndarray:
        return (points - self.offset) / self.scale


def letterbox(image: np.ndarray, size: Size, margin: float = GREY) -> np.ndarray:
    """The image scaled to fit and centered on a plain ground of exactly `size`."""
    image = scale_to_fit(image, size)
    width, height = size_of(image)
    if (width, height) == size:
        return image
    left, top = (size[0] - width) // 2, (size[1] - height) // 2
    ground = np.full((size[1], size[0], *image.shape[2:]), margin, image.dtype)
    ground[top : top + height, left : left + width] = image
    return ground


@contextmanager
def _opened(path: Path, content: BinaryIO | None = None) -> Iterator[Image.Image]:
    too_large = InputError(f"{path}: over the limit of {MAX_PIXELS // 10**6} megapixels; scale it down")
    try:
        with (
            warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning),
            Image.open(content or path, formats=_FORMATS) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            yield image
    except Image.DecompressionBombError:
        raise too_large from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it; check the file's mode") from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: not an image, or damaged; save it again as PNG or JPEG") from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f"{path}: truncated or damaged ({error}); replace the file") from None
