"""Reading image files of every usual kind, and fitting them to the display."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple

import cv2
import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ..core import GREY, Array, InputError, PathLike, Size

EXTENSIONS = (
    ".png",
    ".jpg",
    ".jpeg",
    ".jpe",
    ".jfif",
    ".bmp",
    ".gif",
    ".tif",
    ".tiff",
    ".webp",
    ".ppm",
    ".pgm",
)
MAX_PIXELS = 100_000_000

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")


def image_files(folder: Path) -> list[Path]:
    """List the images directly in a folder, in order of name. Hidden files are left out."""
    found = []
    for path in folder.iterdir():
        if path.suffix.lower() in EXTENSIONS and not path.name.startswith("."):
            found.append(path)
    return sorted(found)


def stored_size(path: Path) -> Size:
    """Read the size in a file's header, before any EXIF rotation."""
    with _opened(path) as image:
        return image.size


def upright_size(path: Path) -> Size:
    """Read the size that an image has after any EXIF rotation."""
    with _opened(path) as image:
        orientation = image.getexif().get(ExifTags.Base.Orientation)
        if orientation in range(5, 9):  # These turn it by a right angle.
            return image.height, image.width
        return image.size


def read_image(path: PathLike) -> Array:
    """Read a PNG, JPEG, TIFF, BMP, GIF, WebP or PPM file of up to 100 megapixels as RGB uint8.

    EXIF rotation is applied, color profiles are not, and transparent parts become grey.
    """
    return as_rgb(read_pixels(Path(path)), str(path))


def read_pixels(path: Path, content: BinaryIO | None = None) -> Array:
    """Read an image upright, as grey, RGB or RGBA at the file's bit depth. With `content`, `path` only names it."""
    with _opened(path, content) as image:
        image.load()
        ImageOps.exif_transpose(image, in_place=True)
        if image.mode.startswith("I"):
            return np.asarray(image).clip(0, 65535).astype(np.uint16)
        if image.mode != "F":
            image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        return np.asarray(image)


def as_rgb(pixels: Array, name: str) -> Array:
    """Convert grey, RGB or RGBA pixels (8-bit, 16-bit, or floats from 0 to 1) to RGB uint8."""
    pixels = np.asarray(pixels)
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    channels = pixels.shape[2] if pixels.ndim == 3 else 0
    if channels not in (1, 3, 4) or pixels.size == 0:
        raise InputError(f"{name} has the shape {pixels.shape}; give (height, width) with 1, 3 or 4 channels last")

    if pixels.dtype == np.uint16:
        pixels = (pixels >> 8).astype(np.uint8)
    elif pixels.dtype != np.uint8:
        white = 255 if pixels.dtype.kind in "iu" else 1
        if pixels.dtype.kind not in "iufb" or not (pixels.min() >= 0 and pixels.max() <= white):
            raise InputError(f"{name} has {pixels.dtype} values outside 0..{white}; convert it to uint8")
        pixels = np.rint(pixels * (255 / white)).astype(np.uint8)

    if channels == 4:
        ground = Image.new("RGBA", size_of(pixels), (GREY, GREY, GREY))
        ground.alpha_composite(Image.fromarray(pixels))
        return np.asarray(ground.convert("RGB"))
    if channels == 1:
        return pixels.repeat(3, axis=2)
    return np.ascontiguousarray(pixels)


def size_of(image: Array) -> Size:
    return image.shape[1], image.shape[0]


def scale_to_fit(image: Array, size: Size, is_quick: bool = False) -> Array:
    """Scale an image to be as large as fits within `size`, with its proportions kept.

    `is_quick` interpolates where it shrinks only a little, which looks the same as averaging and is much faster.
    """
    scale, scaled = _fit(size_of(image), size)
    if scaled == size_of(image):
        return image
    averages = scale < (0.7 if is_quick else 1)
    return resized(image, scaled, averages)


def resized(image: Array, size: Size, averages: bool = True) -> Array:
    """Resize an image by averaging over areas, or else by interpolating."""
    method = cv2.INTER_AREA if averages else cv2.INTER_LINEAR
    return cv2.resize(image, size, interpolation=method)


def _fit(image: Size, room: Size) -> tuple[float, Size]:
    """Return the scale at which an image just fits, and its size at that scale."""
    scale = min(room[0] / image[0], room[1] / image[1])
    return scale, scaled_size(image, scale)


def scaled_size(size: Size, scale: float) -> Size:
    width, height = (max(1, round(side * scale)) for side in size)
    return width, height


class Placement(NamedTuple):
    """Where `letterbox` puts an image on a display."""

    scale: float
    offset: tuple[int, int]

    @classmethod
    def of(cls, image: Size, display: Size) -> "Placement":
        scale, (width, height) = _fit(image, display)
        left = (display[0] - width) // 2
        top = (display[1] - height) // 2
        return cls(scale, (left, top))

    def to_display(self, points: Array) -> Array:
        return points * self.scale + self.offset

    def to_image(self, points: Array) -> Array:
        return (points - self.offset) / self.scale


def letterbox(image: Array, size: Size, margin: float = GREY) -> Array:
    """Scale an image to fit, and center it on a plain ground of exactly `size`."""
    image = scale_to_fit(image, size)
    if size_of(image) == size:
        return image
    shape = size[1], size[0], *image.shape[2:]
    ground = np.full(shape, margin, image.dtype)
    paste(ground, image, size)
    return ground


def paste(canvas: Array, image: Array, room: Size) -> None:
    """Copy an image into the middle of the `room` at a canvas's top left corner."""
    width, height = size_of(image)
    left = (room[0] - width) // 2
    top = (room[1] - height) // 2
    canvas[top : top + height, left : left + width] = image


@contextmanager
def _opened(path: Path, content: BinaryIO | None = None) -> Iterator[Image.Image]:
    """Open an image. Pillow decodes late and names no file, so its errors in the block become an `InputError` too."""
    try:
        with (
            warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning),
            Image.open(content or path, formats=_FORMATS) as image,
        ):
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            yield image
    except Image.DecompressionBombError:
        raise InputError(f"{path}: over the limit of {MAX_PIXELS // 10**6} megapixels; scale it down") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; check the path") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it; check the file's mode") from None
    except UnidentifiedImageError:
        raise InputError(f"{path}: not an image, or damaged; save it again as PNG or JPEG") from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise InputError(f"{path}: truncated or damaged ({error}); replace the file") from None
