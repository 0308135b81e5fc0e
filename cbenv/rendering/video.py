"""Streaming pictures to an MP4, a GIF or a window."""

import itertools
import math
import subprocess
from collections.abc import Iterable
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import imageio_ffmpeg
from tqdm import tqdm

from ..core import Array, InputError, PathLike, arguments
from ..files.atomic import atomic_path, refuse_to_replace
from ..files.claims import claimed_file
from .embedding import Video

LAST_FRAME_S = 1.5
"""Long enough to read the outcome."""

_RAW = ["-f", "rawvideo", "-pix_fmt", "rgb24"]
_H264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "21", "-pix_fmt", "yuv420p", "-movflags", "+faststart"]
_LOSSLESS = ["-c:v", "libx264rgb", "-preset", "ultrafast", "-qp", "0"]

Pictures = Iterable[Array]


def hold_last(pictures: Pictures, fps: float) -> Pictures:
    """Yield the pictures, and repeat the last one until it has lasted `LAST_FRAME_S`."""
    for picture in pictures:
        yield picture
    yield from [picture] * (math.ceil(LAST_FRAME_S * fps) - 1)


def show(
    pictures: Pictures,
    fps: float,
    video: Any,
    window: bool,
    overwrite: bool,
    progress: bool = True,
) -> None:
    """Send pictures to a video file, to a window, or to both."""
    if window:
        pictures = _through_window(pictures, fps)
    disable = None if progress else True  # None shows the bar in a terminal only.
    with tqdm(pictures, "Recording", unit=" frames", leave=False, disable=disable) as bar:
        if video is None:
            for _ in bar:
                pass
        else:
            write_video(arguments.path("video", video), bar, fps, overwrite)


def video_of(
    pictures: Pictures,
    fps: float,
    path: PathLike | None,
    overwrite: bool,
) -> Video:
    """Make a video for a notebook. Without a path, it is kept only in memory."""
    if path is not None:
        path = arguments.path("path", path)
    with TemporaryDirectory() as scratch:
        file = path or Path(scratch, "episode.mp4")
        show(pictures, fps, file, False, overwrite)
        return Video(file.read_bytes(), path)


def check_video(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".mp4", ".gif"):
        raise InputError(f"{path}: cannot write this kind of video; end the name in .mp4 or .gif")
    refuse_to_replace(path, overwrite)


def write_video(
    path: Path,
    pictures: Pictures,
    fps: float,
    overwrite: bool = False,
) -> None:
    """Encode pictures as they come. The file appears only once it is complete."""
    check_video(path, overwrite)
    with (
        claimed_file(path, overwrite),
        atomic_path(path.absolute()) as partial,
        TemporaryDirectory() as scratch,
    ):
        partial.touch()  # Fails now, and not after the episode, if the folder cannot be written.
        pictures = iter(pictures)
        first = next(pictures)
        pictures = itertools.chain([first], pictures)
        height, width, _ = first.shape
        source = [*_RAW, "-s", f"{width}x{height}", "-r", fps, "-i", "-"]
        if path.suffix.lower() == ".mp4":
            _ffmpeg([*source, *_H264, partial], pictures, first.shape)
            return

        # In one pass, ffmpeg would hold every frame of a GIF in memory until it had chosen the palette.
        lossless = Path(scratch, "frames.mkv")
        palette = Path(scratch, "palette.png")
        _ffmpeg([*source, *_LOSSLESS, lossless], pictures, first.shape)
        _ffmpeg(["-i", lossless, "-vf", "palettegen", palette])
        _ffmpeg(["-i", lossless, "-i", palette, "-lavfi", "paletteuse=dither=none", partial])


def _ffmpeg(options: list[Any], pictures: Pictures = (), shape: tuple = ()) -> None:
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-loglevel", "error"]
    command += map(str, options)
    process: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
    try:
        for picture in pictures:
            if picture.shape != shape:
                raise InputError("the frames changed size in mid-video; an agent's maps() must keep the same titles")
            with suppress(BrokenPipeError):  # Its own message, below, says why.
                process.stdin.write(picture.tobytes())
    except BaseException:
        process.kill()
        raise
    finally:
        _, complaint = process.communicate()

    if process.returncode:
        cause = " ".join(complaint.decode(errors="replace").split())
        raise OSError(f"ffmpeg could not write the video: {cause}")


def _through_window(pictures: Pictures, fps: float) -> Pictures:
    from .window import Window, has_screen  # Here, since pygame is slow to import.

    if not has_screen():
        raise InputError("there is no screen to open a window on; record a video instead")
    with closing(Window(fps)) as window:
        for picture in pictures:
            window.write(picture)
            yield picture
