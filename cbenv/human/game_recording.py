"""Recorded play: frames, and where the player looked on each."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError
from ..files.tables import MAX_BYTES, read_table
from ..files.text import read_text
from ..vision.images import image_files, size_of
from .frames import ARCHIVES, VIDEOS, decode_frame, read_frames
from .gaze_files import read_gaze
from .recordings import find_gaze, read_description
from .trackers.columns import POSITION_COLUMNS, optional_number

_FRAME_COLUMNS = {"frame": ["frame_id", "frame_index", "frame_number"], **POSITION_COLUMNS}
_ATARI_HEAD_FIELDS = 6


@dataclass(frozen=True, eq=False)
class GameRecording:
    frames: list[bytes]
    size: Size
    gaze: np.ndarray
    """(frames, 2) in the frame's pixels, and NaN where there is none."""
    facts: dict[str, Any]
    """What `cbenv play` wrote of the game, if it made the recording."""
    source: str

    def pair(self, index: int) -> tuple[bytes, bytes]:
        """A frame, and the one before it."""
        return self.frames[index], self.frames[max(index - 1, 0)]


def load_game_recording(folder: Path) -> GameRecording:
    gaze_files, source = find_gaze(folder)
    if len(gaze_files) > 1:
        raise InputError(f"{folder}: has {len(gaze_files)} files of gaze; keep the one that belongs to the frames")
    facts, origin = read_description(folder), _frames_source(folder)
    frames, fps = read_frames(origin)
    sizes = {size_of(decode_frame(content, f"{origin}/{name}")) for name, content in frames.items()}
    if len(sizes) > 1:
        raise InputError(f"{origin}: the frames differ in size; make them the same")
    gaze = _gaze_by_frame(gaze_files[0], list(frames), facts.get("fps", fps))
    return GameRecording(list(frames.values()), sizes.pop(), gaze, facts, source)


def _frames_source(folder: Path) -> Path:
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    found = [
        path
        for path in entries
        if path.name.lower().endswith(ARCHIVES + VIDEOS) or (path.is_dir() and image_files(path))
    ]
    named = [path for path in found if path.name.lower().startswith("frames")] or found
    if len(named) > 1:
        raise InputError(
            f"{folder}: both {named[0].name} and {named[1].name} may hold the frames; begin one's name with frames"
        )
    return named[0] if named else folder


def _gaze_by_frame(file: Path, names: list[str], fps: float | None) -> np.ndarray:
    """The mean of the points on each frame."""
    places = {spelling: index for index, name in enumerate(names) for spelling in (name, name.rpartition(".")[0])}
    numbered = {match[1]: index for index, name in enumerate(names) if (match := re.search(r"0*(\d+)\.\w+$", name))}
    totals = np.zeros((len(names), 3))
    text = "" if file.suffix.lower() == ".xlsx" else read_text(file, MAX_BYTES)
    if "gaze_positions" in text[:2000].lower():
        points = _atari_head(file, text)
    else:
        try:
            rows = read_table(file, _FRAME_COLUMNS, required=["frame", "x", "y"])
        except InputError:
            return _from_fixations(file, len(names), fps)
        points = ((row.text("frame"), optional_number(row, "x"), optional_number(row, "y")) for row in rows)
    for frame, x, y in points:
        index = places.get(PureWindowsPath(frame).name, numbered.get(frame))
        if index is not None and math.isfinite(x + y):
            totals[index] += x, y, 1
    if not totals.any():
        raise InputError(
            f"{file}: no row with gaze names one of the frames, such as {names[0]}; check the frame column"
        )
    with np.errstate(invalid="ignore"):
        gaze = totals[:, :2] / totals[:, 2:]
    if np.nanmax(np.abs(gaze)) <= 2:
        raise InputError(f"{file}: positions seem to run from 0 to 1; give them in the frames' pixels")
    return gaze


def _atari_head(file: Path, text: str) -> Iterator[tuple[str, float, float]]:
    for number, line in enumerate(text.splitlines(), start=1):
        frame, *fields = (field.strip(' "') for field in line.split(","))
        cells = [
            cell for cell in fields[_ATARI_HEAD_FIELDS - 1 :] if cell.lower() not in ("", "null", "gaze_positions")
        ]
        try:
            points = np.array(cells, float).reshape(-1, 2).tolist()
        except ValueError:
            raise InputError(
                f"{file}, line {number}: gaze_positions must be x,y pairs or null; restore the file"
            ) from None
        yield from ((frame, x, y) for x, y in points)


def _from_fixations(file: Path, count: int, fps: float | None) -> np.ndarray:
    scanpaths = list(read_gaze(file).scanpaths.values())
    if fps is None:
        raise InputError(f"{file}: has no frame column, and the frames have no rate; add that column, or give a video")
    if len(scanpaths) > 1 or np.isnan(scanpaths[0].duration_ms).any():
        raise InputError(f"{file}: must hold one trial, with durations; keep only the one that belongs to the frames")
    path, times_ms = scanpaths[0], 1000 * (np.arange(count) + 0.5) / fps
    current = np.searchsorted(path.start_ms, times_ms, "right") - 1
    return np.where((times_ms < (path.start_ms + path.duration_ms)[current])[:, None], path.xy[current], np.nan)
