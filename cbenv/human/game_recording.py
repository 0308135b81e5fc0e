"""Recorded play: frames, and where the player looked on each."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any

import gymnasium as gym
import numpy as np

from ..core.arguments import Size
from ..core.errors import InputError
from ..core.names import canonical
from ..files.lookup import unpadded
from ..files.sheets import open_sheets
from ..files.tables import Table, find_tables, plain
from ..files.text import intact
from ..task.registry import PLATFORMER
from ..vision.images import image_files, size_of
from .frames import ARCHIVES, VIDEOS, decode_frame, read_frames
from .gaze_files import read_gaze_as
from .positions import MOVE_INTO_PIXELS, are_shares, check_on_image
from .recordings import POINTER, find_gaze, read_description
from .trackers.columns import choose_columns, dialect_of, has_positions, is_valid, runs_up
from .trackers.reading import Reading

GAME_GAZE = "game-gaze"

_SPLITS_END_AT, _FEWEST_FRAMES = (0.5, 0.7), 40
_FRAME_TITLES = {"frame", "frameid", "frameindex", "framenumber"}
_ATARI_HEAD_FIELDS = 6

Row = tuple[str, float, float, float]
"""A frame, x, y and an action. Any number may be NaN."""


@dataclass(frozen=True, eq=False)
class GameRecording:
    frames: list[bytes]
    size: Size
    gaze: np.ndarray
    """(frames, 2) in the frame's pixels, and NaN where there is none."""
    facts: dict[str, Any]
    """What `cbenv play` wrote of the game, if it made the recording."""
    source: str
    actions: np.ndarray
    """The player's on each frame, or -1."""
    folder_name: str = ""

    @cached_property
    def game(self) -> str | None:
        """Its id, if `cbenv play` made it, or if its folder's name begins with that of one of ALE's games."""
        if "buttons" in self.facts:
            return PLATFORMER
        if not find_spec("ale_py"):
            return None
        import_module("ale_py")
        words = re.findall(r"[a-z]+|\d+", self.folder_name.lower())
        beginnings = {"".join(words[:count]) for count in range(len(words) + 1)}
        games = [own for own in gym.registry.values() if own.namespace == "ALE" and len(own.name) > 3]
        return max((own.id for own in games if own.name.lower() in beginnings), key=len, default=None)

    def check_game(self, env_id: str) -> None:
        """An Atari game is the same under each of its ids."""
        names = [re.sub(r"^.*[/:]|(NoFrameskip|Deterministic)?-v\d+$", "", own) for own in (env_id, self.game or "")]
        if self.game and names[0] != names[1]:
            raise InputError(f"it plays {env_id}, and this is a recording of {self.game}; give one of its own game")

    def splits(self, limit: int | None = None) -> list[np.ndarray]:
        """The frames with gaze on them: the first half for fitting, a fifth for choices, and the rest for scoring.

        A limit keeps the last frames, so that those which are scored are never among those which a policy imitated.
        """
        usable = np.flatnonzero(self._is_usable)
        usable = usable[-limit:] if limit else usable
        if len(usable) < _FEWEST_FRAMES:
            raise InputError(
                f"only {len(usable)} frames have gaze on them; give at least {_FEWEST_FRAMES}, and raise any --limit"
            )
        return np.split(usable, [int(share * len(usable)) for share in _SPLITS_END_AT])

    @cached_property
    def held_gaze(self) -> np.ndarray:
        """From -1 to 1. On a frame with no gaze on it, it stays where it last was."""
        gaze = np.vstack([(0, 0), 2 * self.gaze / self.size - 1]).astype(np.float32)
        return gaze[np.maximum.accumulate(self._is_usable * np.arange(1, len(gaze)))]

    @property
    def _is_usable(self) -> np.ndarray:
        x, y = self.gaze.T
        return (x >= 0) & (x < self.size[0]) & (y >= 0) & (y < self.size[1])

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
    gaze, actions = _gaze_by_frame(gaze_files[0], list(frames), starts_ms, reading or Reading())
    size = sizes.pop()
    seen = gaze[np.isfinite(gaze).all(axis=1)]
    if len(seen) and gaze_files[0].name != POINTER and not (reading and reading.offset):
        check_on_image(str(gaze_files[0]), seen / size, MOVE_INTO_PIXELS)
    return GameRecording(list(frames.values()), size, gaze, facts, source, actions, folder.absolute().name)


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


def _gaze_by_frame(
    file: Path, names: list[str], starts_ms: np.ndarray | None, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the points on each frame, and its action."""
    places = _frames_by_spelling(names)
    totals, actions = np.zeros((len(names), 3)), np.full(len(names), -1)
    text, sheets = open_sheets(file, reading.encoding)
    titles = {plain(reading.titles["frame"])} if "frame" in reading.titles else _FRAME_TITLES
    tables = find_tables(file, sheets, lambda cells: titles & set(map(plain, cells)) and has_positions(cells, reading))
    if text and "gaze_positions" in text[:2000].lower():
        points = _atari_head(file, text)
    elif tables:
        points = _by_frame(tables[0], titles, reading)
    elif reading.titles.get("frame"):
        raise InputError(f"{file}: found no header with {reading.titles['frame']!r} and a position; correct --column")
    else:
        return _from_fixations(file, starts_ms, reading), actions
    indices: dict[str, int | None] = {}
    for frame, x, y, action in points:
        if frame not in indices:
            indices[frame] = _frame_index(file, frame, places)
        index = indices[frame]
        if index is not None and math.isfinite(x + y):
            totals[index] += x, y, 1
        if index is not None and 0 <= action < 2**31 and action % 1 == 0:
            actions[index] = action
    if not totals.any():
        raise InputError(
            f"{file}: no row with gaze names one of the frames, such as {names[0]}; check the frame column"
        )
    _check_first_number(file, indices, len(names))
    with np.errstate(invalid="ignore"):
        gaze = totals[:, :2] / totals[:, 2:]
    if reading.scale is None and are_shares(gaze[totals[:, 2] > 0]):
        raise InputError(f"{file}: positions seem to run from 0 to 1; give the frames' size with --scale WIDTH HEIGHT")
    return gaze * (reading.scale or 1) - (reading.offset or 0), actions


def _frames_by_spelling(names: list[str]) -> dict[str, set[int]]:
    """The frames that a table may mean by a file's name, its stem or its last number, with or without leading zeros."""
    exact: dict[str, set[int]] = {}
    loose: dict[str, set[int]] = {}
    for index, name in enumerate(names):
        stem = name.rpartition(".")[0]
        for spelling in (name, stem):
            exact.setdefault(spelling, set()).add(index)
        for spelling in (name, stem, *re.findall(r"\d+$", stem)):
            loose.setdefault(unpadded(spelling), set()).add(index)
    return loose | exact


def _frame_index(file: Path, cell: str, places: dict[str, set[int]]) -> int | None:
    name = PureWindowsPath(canonical(intact(cell, file))).name
    name = re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", name)
    found = places.get(name) or places.get(unpadded(name)) or set()
    if len(found) > 1:
        raise InputError(f"{file}: the frame {name} may be any of {len(found)} images; give their whole names")
    return next(iter(found), None)


def _check_first_number(file: Path, indices: dict[str, int | None], frame_count: int) -> None:
    """Refuse a table that counts from 1 where the frames count from 0, or the reverse."""
    numbered = {int(cell): index for cell, index in indices.items() if cell.strip().isdecimal()}
    unmatched = [number for number, index in numbered.items() if index is None]
    if len(numbered) == frame_count > 1 and unmatched in ([0], [frame_count]):
        raise InputError(
            f"{file}: its frames run from {min(numbered)} to {max(numbered)}, which is off by one from the images; "
            "number them alike. A video's first frame is 0"
        )


def _by_frame(table: Table, titles: set[str], reading: Reading) -> Iterator[Row]:
    frame = next(index for index, title in enumerate(table.header) if plain(title) in titles)
    columns = choose_columns(table, dialect := dialect_of(table.header), reading, ("x", "y", "subject", "valid"))
    is_flipped = runs_up(dialect, columns["y"])
    action = next((index for index, title in enumerate(table.header) if plain(title) == "action"), None)
    subjects = set()
    for line, cells in table.rows():
        x, y = (table.number(cells[columns[axis].place], axis, line) for axis in "xy")
        if "valid" in columns and not is_valid(cells[columns["valid"].place]):
            x = math.nan
        if "subject" in columns and math.isfinite(x):
            subjects.add(cells[columns["subject"].place].strip())
        if len(subjects) > 1:
            raise table.error(line, "is of a second subject, whose gaze would be averaged in; keep one player's rows")
        yield cells[frame], x, 1 - y if is_flipped else y, _action("" if action is None else cells[action])


def _atari_head(file: Path, text: str) -> Iterator[Row]:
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
        action = _action("".join(fields[_ATARI_HEAD_FIELDS - 2 : _ATARI_HEAD_FIELDS - 1]))
        yield from ((frame, x, y, action) for x, y in points or [(math.nan, math.nan)])


def _action(cell: str) -> float:
    """Gaze is scored whatever this column holds, so what is no number is no action."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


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
