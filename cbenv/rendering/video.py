"""Streaming frames to an MP4 or a GIF."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import imageio_ffmpeg
import numpy as np

from ..core.errors import InputError
from ..files.atomic import atomic_path, refuse_to_replace
from ..files.claims import claimed_file

_H264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "21", "-pix_fmt", "yuv420p", "-movflags", "+faststart"]
_LOSSLESS = ["-c:v", "libx264rgb", "-preset", "ultrafast", "-qp", "0"]


class Encoder:
    """An ffmpeg process that starts with the first frame, whose size it needs."""

    def __init__(self, path: Path, fps: float, codec: list[str]):
        self._path, self._fps, self._codec = path, fps, codec
        self._process: subprocess.Popen[bytes] | None = None

    def write(self, frame: np.ndarray) -> None:
        if self._process is None:
            self._shape = frame.shape
            source = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{frame.shape[1]}x{frame.shape[0]}"]
            command = _ffmpeg(*source, "-r", str(self._fps), "-i", "-", *self._codec, self._path)
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
        if frame.shape != self._shape:
            raise InputError("the frames changed size in mid-video; an agent's maps() must keep the same titles")
        assert self._process.stdin
        with suppress(BrokenPipeError):  # finish() reports why.
            self._process.stdin.write(frame.tobytes())

    def finish(self) -> None:
        if self._process:
            _, complaint = self._process.communicate()
            _check(self._process.returncode, complaint)

    def abandon(self) -> None:
        if self._process and self._process.returncode is None:
            self._process.kill()
            self._process.communicate()


def check_video(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".mp4", ".gif"):
        raise InputError(f"{path}: cannot write this kind of video; end the name in .mp4 or .gif")
    refuse_to_replace(path, overwrite)


@contextmanager
def video_file(path: Path, fps: float, overwrite: bool = False) -> Iterator[Encoder]:
    """An encoder whose file appears only once it is complete."""
    check_video(path, overwrite)
    with (
        claimed_file(path, overwrite),
        atomic_path(path.absolute()) as partial,
        tempfile.TemporaryDirectory() as scratch,
    ):
        partial.touch()  # Fails now, and not after the episode, if the folder cannot be written.
        is_gif, lossless = path.suffix.lower() == ".gif", Path(scratch, "frames.mkv")
        encoder = Encoder(lossless, fps, _LOSSLESS) if is_gif else Encoder(partial, fps, _H264)
        try:
            yield encoder
            encoder.finish()
        finally:
            encoder.abandon()
        if is_gif:
            _convert_to_gif(lossless, partial)


def _convert_to_gif(source: Path, target: Path) -> None:
    # Two passes over a file: in one pass, ffmpeg holds every frame in memory until it has chosen the palette.
    palette = source.with_name("palette.png")
    for command in (
        _ffmpeg("-i", source, "-vf", "palettegen", palette),
        _ffmpeg("-i", source, "-i", palette, "-lavfi", "paletteuse=dither=none", target),
    ):
        result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        _check(result.returncode, result.stderr)


def _ffmpeg(*options: str | Path) -> list[str]:
    return [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-loglevel", "error", *map(str, options)]


def _check(status: int, complaint: bytes) -> None:
    if status:
        raise OSError(f"ffmpeg could not write the video: {' '.join(complaint.decode(errors='replace').split())}")
