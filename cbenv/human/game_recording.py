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
from ..core.names import canonical
from ..files.sheets import MAX_BYTES, is_workbook, text_sheets, workbook_sheets
from ..files.tables import Table, find_tables, plain
from ..files.text import known, open_text
from ..vision.images import image_files, size_of
from .frames import ARCHIVES, VIDEOS, decode_frame, read_frames
from .gaze_files import read_gaze_as
from .recordings import find_gaze, read_description
from .trackers.columns import choose_columns, dialect_of, has_positions, runs_up
from .trackers.reading import NAME_THE_ENCODING, Reading

_FRAME_TITLES = {"frame", "frameid", "frameindex", "framenumber"}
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


def load_game_recording(folder: Path, reading: Reading | None = None) -> GameRecording:
    gaze_files, source = find_gaze(folder)
    if len(gaze_files) > 1:
        raise InputError(f"{folder}: has {len(gaze_files)} files of gaze; keep the one that belongs to the frames")
    facts, origin = read_description(folder), _frames_source(folder)
    frames, starts_ms = read_frames(origin)
    sizes = {size_of(decode_frame(content, f"{origin}/{name}")) for name, content in frames.items()}
    if len(sizes) > 1:
        raise InputError(f"{origin}: the frames differ in size; make them the same")
    starts_ms = 1000 * np.arange(len(frames)) / facts["fps"] if "fps" in facts else starts_ms
    gaze = _gaze_by_frame(gaze_files[0], list(frames), starts_ms, reading or Reading())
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


def _gaze_by_frame(file: Path, names: list[str], starts_ms: np.ndarray | None, reading: Reading) -> np.ndarray:
    """The mean of the points on each frame."""
    places = {spelling: index for index, name in enumerate(names) for spelling in (name, name.rpartition(".")[0])}
    numbered = {match[1]: index for index, name in enumerate(names) if (match := re.search(r"0*(\d+)\.\w+$", name))}
    totals = np.zeros((len(names), 3))
    text = None if is_workbook(file) else open_text(file, MAX_BYTES, reading.encoding)
    titles = {plain(reading.titles["frame"])} if "frame" in reading.titles else _FRAME_TITLES
    sheets = workbook_sheets(file) if text is None else text_sheets(file, text)
    tables = find_tables(file, sheets, lambda cells: titles & set(map(plain, cells)) and has_positions(cells, reading))
    if text and "gaze_positions" in text.content[:2000].lower():
        points = _atari_head(file, text.content)
    elif table := next(tables, None):
        points = _by_frame(table, titles, reading)
    elif reading.titles.get("frame"):
        raise InputError(f"{file}: found no header with {reading.titles['frame']!r} and a position; correct --column")
    else:
        return _from_fixations(file, starts_ms, reading)
    for frame, x, y in points:
        frame = canonical(known(frame, file, NAME_THE_ENCODING))
        index = places.get(PureWindowsPath(frame).name, numbered.get(frame))
        if index is not None and math.isfinite(x + y):
            totals[index] += x, y, 1
    if not totals.any():
        raise InputError(
            f"{file}: no row with gaze names one of the frames, such as {names[0]}; check the frame column"
        )
    with np.errstate(invalid="ignore"):
        gaze = totals[:, :2] / totals[:, 2:]
    if reading.scale is None and np.nanmax(np.abs(gaze)) <= 2:
        raise InputError(f"{file}: positions seem to run from 0 to 1; give the frames' size with --scale WIDTH HEIGHT")
    return gaze * (reading.scale or 1) - (reading.offset or 0)


def _by_frame(table: Table, titles: set[str], reading: Reading) -> Iterator[tuple[str, float, float]]:
    frame = next(index for index, title in enumerate(table.header) if plain(title) in titles)
    columns = choose_columns(table, dialect := dialect_of(table.header), reading, "xy")
    is_flipped = runs_up(dialect, columns["y"])
    for line, cells in table.rows():
        x, y = (table.number(cells[columns[axis].place], axis, line) for axis in "xy")
        yield cells[frame], x, 1 - y if is_flipped else y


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


def _from_fixations(file: Path, starts_ms: np.ndarray | None, reading: Reading) -> np.ndarray:
    """The fixation that is under way in the middle of each frame."""
    scanpaths = list(read_gaze_as(file, reading).scanpaths.values())
    if starts_ms is None:
        raise InputError(f"{file}: has no frame column, and the frames have no rate; add that column, or give a video")
    if len(scanpaths) > 1 or np.isnan(scanpaths[0].duration_ms).any():
        raise InputError(f"{file}: must hold one trial, with durations; keep only the one that belongs to the frames")
    lengths_ms = np.diff(starts_ms)
    path, times_ms = scanpaths[0], starts_ms + np.append(lengths_ms, lengths_ms[-1:].sum()) / 2
    current = np.searchsorted(path.start_ms, times_ms, "right") - 1
    return np.where((times_ms < (path.start_ms + path.duration_ms)[current])[:, None], path.xy[current], np.nan)
