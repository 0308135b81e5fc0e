"""The frames of recorded play, from a folder, an archive or a video. They stay compressed in memory."""

import io
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import cv2
import numpy as np

from ..core.errors import InputError
from ..core.names import canonical
from ..vision.images import EXTENSIONS, as_rgb, image_files, read_pixels

MAX_FRAMES, MAX_BYTES = 500_000, 4_000_000_000
ARCHIVES = (".zip", ".tar", ".tar.bz2", ".tar.gz", ".tgz", ".tar.xz")
VIDEOS = (".mp4", ".mkv", ".avi", ".mov", ".webm")


def read_frames(source: Path) -> tuple[dict[str, bytes], np.ndarray | None]:
    """Each frame's image file by its name, ordered by the numbers in the names; and when a video's frames begin."""
    frames: dict[str, bytes] = {}
    stamps_ms, fps, total = list[float](), 0.0, 0
    if source.suffix.lower() in VIDEOS:
        capture = cv2.VideoCapture(str(source.absolute()))
        fps, entries = capture.get(cv2.CAP_PROP_FPS), _video(capture, stamps_ms)
    else:
        entries = (
            ((path.name, path.read_bytes()) for path in image_files(source)) if source.is_dir() else _archive(source)
        )
    for name, content in entries:
        name, total = canonical(name), total + len(content)
        if name in frames:
            raise InputError(f"{source}: has two frames named {name}; keep one recording in it")
        frames[name] = content
        if len(frames) > MAX_FRAMES or total > MAX_BYTES:
            raise InputError(f"{source}: over the limit of {MAX_FRAMES:,} frames or {MAX_BYTES // 10**9} GB; split it")
    if not frames:
        raise InputError(f"{source}: holds no frames that can be read; check the file")
    return dict(sorted(frames.items(), key=lambda frame: _natural(frame[0]))), _starts_ms(np.array(stamps_ms), fps)


def decode_frame(content: bytes, name: str = "a frame") -> np.ndarray:
    return as_rgb(read_pixels(Path(name), io.BytesIO(content)), name)


def encode_frame(image: np.ndarray) -> bytes:
    return cv2.imencode(".png", image[..., ::-1])[1].tobytes()


def _natural(name: str) -> list[str | int]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d{1,18})", name))]


def _video(capture: "cv2.VideoCapture", stamps_ms: list[float]) -> Iterator[tuple[str, bytes]]:
    while (image := capture.read()[1]) is not None:
        stamps_ms.append(capture.get(cv2.CAP_PROP_POS_MSEC))
        yield f"{len(stamps_ms) - 1}.jpg", cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 95])[1].tobytes()


def _starts_ms(stamps_ms: np.ndarray, fps: float) -> np.ndarray | None:
    """A screen recorder writes frames only when it can. The rate serves where a container has no timestamps."""
    if stamps_ms.size > 1 and (np.diff(stamps_ms) > 0).all():
        return stamps_ms - stamps_ms[0]
    return 1000 * np.arange(len(stamps_ms)) / fps if fps > 0 else None


def _archive(path: Path) -> Iterator[tuple[str, bytes]]:
    """Members are read into memory, and never unpacked."""

    def is_frame(name: str, size: int) -> bool:
        if size > MAX_BYTES // 40:
            raise InputError(f"{path}: {name} unpacks to over {MAX_BYTES // 40 // 10**6} MB; remove it")
        return name.lower().endswith(EXTENSIONS) and not PurePosixPath(name).name.startswith(".")

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                for info in archive.infolist():
                    if is_frame(info.filename, info.file_size):
                        yield PurePosixPath(info.filename).name, archive.read(info)
            return
        with tarfile.open(path) as tar:
            for member in tar:
                if member.isfile() and is_frame(member.name, member.size) and (file := tar.extractfile(member)):
                    yield PurePosixPath(member.name).name, file.read()
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, OSError) as error:
        raise InputError(
            f"{path}: the archive is damaged ({' '.join(str(error).split()):.80}); copy it again"
        ) from None
