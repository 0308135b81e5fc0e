"""The frames of recorded play, from a folder, an archive or a video. They stay compressed in memory."""

import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from ..core import Array, InputError, Size, canonical
from ..vision.images import EXTENSIONS, as_rgb, image_files, read_pixels, size_of

MAX_FRAMES = 500_000
MAX_BYTES = 4_000_000_000

_MAX_FRAME_BYTES = 100_000_000
_ARCHIVES = (".zip", ".tar", ".tar.bz2", ".tar.gz", ".tgz", ".tar.xz")
_VIDEOS = (".mp4", ".mkv", ".avi", ".mov", ".webm")

_NamedFiles = Iterator[tuple[str, bytes]]


def read_frames(folder: Path) -> tuple[dict[str, bytes], Size, Array | None]:
    """Read a recording's frames, in the order of the numbers in their names.

    Returns each frame's image file by its name, their size, and for a video the time in ms at which each begins.
    """
    source = _source_in(folder)
    starts_ms: list[float] = []
    files: _NamedFiles
    if source.is_dir():
        files = ((path.name, path.read_bytes()) for path in image_files(source))
    elif source.suffix.lower() in _VIDEOS:
        files = _from_video(source, starts_ms)
    else:
        files = _from_archive(source)

    frames = {}
    sizes = set()
    total = 0
    for path, content in files:
        name = canonical(Path(path).name)
        if name in frames:
            raise InputError(f"{source}: has two frames named {name}; keep one recording in it")
        frames[name] = content
        sizes.add(size_of(decode_frame(content, f"{source}/{name}")))
        total += len(content)
        if len(frames) > MAX_FRAMES or total > MAX_BYTES:
            raise InputError(f"{source}: over the limit of {MAX_FRAMES:,} frames or {MAX_BYTES // 10**9} GB; split it")
    if not frames:
        raise InputError(f"{source}: holds no frames that can be read; check the file")
    if len(sizes) > 1:
        raise InputError(f"{source}: the frames differ in size; make them the same")

    frames = {name: frames[name] for name in sorted(frames, key=_natural_order)}
    return frames, sizes.pop(), np.array(starts_ms) if starts_ms else None


def decode_frame(content: bytes, name: str = "a frame") -> Array:
    return as_rgb(read_pixels(Path(name), io.BytesIO(content)), name)


def _source_in(folder: Path) -> Path:
    """Find the archive, video or inner folder that holds the frames. With none, they lie in the folder itself."""
    found = []
    for path in sorted(folder.glob("[!.]*")):
        if path.name.lower().endswith(_ARCHIVES + _VIDEOS) or (path.is_dir() and image_files(path)):
            found.append(path)
    found = [path for path in found if path.name.lower().startswith("frames")] or found
    if len(found) > 1:
        raise InputError(
            f"{folder}: both {found[0].name} and {found[1].name} may hold the frames; begin one's name with frames"
        )
    return found[0] if found else folder


def _natural_order(name: str) -> list:
    parts: list = re.split(r"(\d{1,18})", name)
    parts[1::2] = map(int, parts[1::2])
    return parts


def _from_video(path: Path, starts_ms: list[float]) -> _NamedFiles:
    """Yield each frame as a JPEG file, and at the end fill `starts_ms`."""
    capture = cv2.VideoCapture(str(path.absolute()))
    fps = capture.get(cv2.CAP_PROP_FPS)
    stamps_ms: list[float] = []
    while True:
        _, image = capture.read()
        if image is None:
            break
        _, jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 95])
        yield f"{len(stamps_ms)}.jpg", jpeg.tobytes()
        stamps_ms.append(capture.get(cv2.CAP_PROP_POS_MSEC))

    # A screen recorder writes frames only when it can. The rate serves where a container has no timestamps.
    if len(stamps_ms) > 1 and np.diff(stamps_ms).min() > 0:
        starts_ms.extend(np.subtract(stamps_ms, stamps_ms[0]))
    elif fps > 0:
        starts_ms.extend(1000 * np.arange(len(stamps_ms)) / fps)


def _from_archive(path: Path) -> _NamedFiles:
    """Read the members into memory. None is ever unpacked to disk."""

    def is_frame(name: str, size: int) -> bool:
        if size > _MAX_FRAME_BYTES:
            raise InputError(f"{path}: {name} unpacks to over {_MAX_FRAME_BYTES // 10**6} MB; remove it")
        return name.lower().endswith(EXTENSIONS) and not Path(name).name.startswith(".")

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                for info in archive.infolist():
                    if is_frame(info.filename, info.file_size):
                        yield info.filename, archive.read(info)
            return
        with tarfile.open(path) as tar:
            for member in tar:
                if member.isfile() and is_frame(member.name, member.size):
                    yield member.name, tar.extractfile(member).read()  # type: ignore[union-attr]
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(
            f"{path}: the archive is damaged ({' '.join(str(error).split()):.80}); copy it again"
        ) from None
