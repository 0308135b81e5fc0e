"""Recorded play: frames, and where the player looked on each."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from itertools import accumulate
from pathlib import Path, PureWindowsPath
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Array, InputError, Size, canonical
from ..files.lookup import unpadded
from ..files.sheets import open_sheets
from ..files.tables import Table, find_tables, float_or_nan
from ..files.text import intact
from ..task.registry import PLATFORMER
from .frames import read_frames
from .gaze_files import read_gaze_as
from .recordings import POINTER, find_gaze, read_description
from .trackers.columns import choose_columns, dialect_of, has_fields, is_valid, relative_to, runs_up
from .trackers.dialects import DATA_VIEWER
from .trackers.reading import OptionNeededError, Reading, are_shares

GAME_GAZE = "game-gaze"

_SPLITS_END_AT = (0.5, 0.7)
_FEWEST_FRAMES = 40

Samples = Iterator[tuple[str, float, float, str]]
"""Each has a table's name for its frame, x, y, and the cell of the player's action."""


@dataclass(frozen=True, eq=False)
class GameRecording:
    """One player's game, frame by frame."""

    frames: list[bytes]
    """Each as an image file, for `decode_frame`."""
    size: Size
    gaze: Array
    """(frames, 2) in the frame's pixels, and NaN where there is none."""
    facts: dict[str, Any]
    """What `cbenv play` wrote of the game, if it made the recording."""
    source: str
    """A sentence on where the gaze came from."""
    actions: Array
    """The player's action on each frame, or -1."""
    folder_name: str

    @cached_property
    def game(self) -> str | None:
        """The game's id, if `cbenv play` made the recording, or its folder's name begins with an Atari game's."""
        if "buttons" in self.facts:
            return PLATFORMER
        if not find_spec("ale_py"):
            return None
        import ale_py  # noqa: F401

        beginnings = set(accumulate(re.findall(r"[a-z]+|\d+", self.folder_name.lower())))
        games = []
        for spec in gym.registry.values():
            if spec.namespace == "ALE" and len(spec.name) > 3 and spec.name.lower() in beginnings:
                games.append(spec.id)
        return max(games, key=len, default=None)

    def check_game(self, env_id: str) -> None:
        """Refuse another game than the recorded one. An Atari game is the same under each of its ids."""
        affixes = re.compile(r"^.*[/:]|(NoFrameskip|Deterministic)?-v\d+$")
        if self.game and affixes.sub("", env_id) != affixes.sub("", self.game):
            raise InputError(f"it plays {env_id}, and this is a recording of {self.game}; give one of its own game")

    def splits(self, limit: int | None = None) -> list[Array]:
        """Split the frames that have gaze: the first half for fitting, a fifth for choices, and the rest for scoring.

        A limit keeps the last frames, so that those which are scored are never among those which a policy imitated.
        """
        usable = np.flatnonzero(self._is_usable)
        if limit:
            usable = usable[-limit:]
        if len(usable) < _FEWEST_FRAMES:
            raise InputError(
                f"only {len(usable)} frames have gaze on them; give at least {_FEWEST_FRAMES}, and raise any --limit"
            )
        return np.split(usable, [int(share * len(usable)) for share in _SPLITS_END_AT])

    @cached_property
    def held_gaze(self) -> Array:
        """Gaze from -1 to 1. It starts at the center, and on a frame with none it stays where it last was."""
        gaze = np.vstack([(0, 0), 2 * self.gaze / self.size - 1])
        rows = np.where(self._is_usable, range(1, len(gaze)), 0)
        return gaze[np.maximum.accumulate(rows)].astype(np.float32)

    @property
    def _is_usable(self) -> Array:
        return np.all((self.gaze >= 0) & (self.gaze < self.size), axis=1)

    def pair(self, index: int) -> tuple[bytes, bytes]:
        """Return a frame, and the one before it."""
        return self.frames[index], self.frames[max(index - 1, 0)]


def load_game_recording(folder: Path, reading: Reading | None = None) -> GameRecording:
    """Read a folder that holds frames and one file of gaze."""
    reading = reading or Reading()
    (file, *others), source = find_gaze(folder)
    if others:
        raise InputError(f"{folder}: has {1 + len(others)} files of gaze; keep the one that belongs to the frames")
    facts = read_description(folder)
    frames, size, starts_ms = read_frames(folder)
    if "fps" in facts:
        starts_ms = 1000 * np.arange(len(frames)) / facts["fps"]

    samples = _samples(file, reading)
    if samples:
        gaze, actions = _by_frame(file, samples, list(frames), reading)
    else:
        gaze = _from_fixations(file, starts_ms, reading)
        actions = np.full(len(frames), -1)

    if file.name != POINTER:
        seen = gaze[np.isfinite(gaze).all(axis=1)]
        reading.check_on_image(file, seen / size)
    return GameRecording(list(frames.values()), size, gaze, facts, source, actions, folder.absolute().name)


def _samples(file: Path, reading: Reading) -> Samples | None:
    """Read a file whose rows name their frames. Any other gives None."""
    text, sheets = open_sheets(file, reading.encoding)
    if "gaze_positions" in text[:2000].lower():
        return _atari_head_samples(file, text)

    tables = find_tables(file, sheets, lambda cells: has_fields(cells, reading, "frame", "x", "y"))
    if tables:
        return _table_samples(tables[0], reading)
    asked = reading.titles.get("frame")
    if asked:
        raise InputError(f"{file}: found no header with {asked!r} and a position; correct --column")
    return None


def _table_samples(table: Table, reading: Reading) -> Samples:
    dialect = dialect_of(table.header)
    columns = choose_columns(table, dialect, reading, ("frame", "x", "y", "subject", "valid", "action"))
    if dialect is DATA_VIEWER:  # A scene camera's table names that camera's own frames.
        reading.check_placed(table.path, relative_to(table.header, dialect, columns["x"]))

    subjects = set()
    for line, cells in table.rows():
        named = {field: cells[column.place] for field, column in columns.items()}
        x, y = (table.number(named[axis], axis, line) for axis in "xy")
        if runs_up(dialect, columns["y"]):
            y = 1 - y
        if not is_valid(named.get("valid", "yes")):
            x = math.nan
        if math.isfinite(x):
            subjects.add(intact(named.get("subject", ""), table.path).strip())
        if len(subjects) > 1:
            raise table.error(line, "is of a second subject, whose gaze would be averaged in; keep one player's rows")
        yield named["frame"], x, y, named.get("action", "")


def _atari_head_samples(file: Path, text: str) -> Samples:
    """Read lines of frame, episode, score, duration, reward and action, and then any number of x and y."""
    for number, line in enumerate(text.splitlines(), start=1):
        cells = [cell.strip(' "') for cell in line.split(",")]
        action = "".join(cells[5:6])
        positions = [cell for cell in cells[6:] if cell.lower() not in ("", "null", "gaze_positions")]
        try:
            points = np.array(positions or ["nan", "nan"], float).reshape(-1, 2)
        except ValueError:
            raise InputError(
                f"{file}, line {number}: gaze_positions must be x,y pairs or null; restore the file"
            ) from None
        for x, y in points.tolist():
            yield cells[0], x, y, action


def _by_frame(file: Path, samples: Samples, names: list[str], reading: Reading) -> tuple[Array, Array]:
    """Return the mean of the samples on each frame, and its action."""
    spellings = _frames_by_spelling(names)
    totals = np.zeros((len(names), 3))  # The sums of x and y, and the count.
    actions = np.full(len(names), -1)
    indices = {}
    for frame, x, y, cell in samples:
        if frame not in indices:
            indices[frame] = _frame_index(file, frame, spellings)
        index = indices[frame]
        if index is None:
            continue
        if math.isfinite(x + y):
            totals[index] += x, y, 1
        # Gaze is scored whatever this cell holds, so what is no whole number is no action.
        action = float_or_nan(cell)
        if action.is_integer() and 0 <= action < 2**31:
            actions[index] = action
    if not totals.any():
        raise InputError(
            f"{file}: no row with gaze names one of the frames, such as {names[0]}; check the frame column"
        )

    numbered = {int(cell): index for cell, index in indices.items() if cell.strip().isdecimal()}
    unmatched = [number for number in numbered if numbered[number] is None]
    if len(numbered) == len(names) > 1 and unmatched in ([0], [len(names)]):
        raise InputError(
            f"{file}: its frames run from {min(numbered)} to {max(numbered)}, which is off by one from the images; "
            "number them alike. A video's first frame is 0"
        )

    with np.errstate(invalid="ignore"):
        gaze = totals[:, :2] / totals[:, 2:]
    if not reading.scale and are_shares(gaze[totals[:, 2] > 0]):
        raise OptionNeededError(
            f"{file}: positions seem to run from 0 to 1; give the frames' size with --scale WIDTH HEIGHT"
        )
    return reading.to_image(gaze), actions


def _frames_by_spelling(names: list[str]) -> dict[str, set[int]]:
    """Index the frames by their file's name, stem and last number. Leading zeros count only to settle a doubt."""
    exact = defaultdict(set)
    loose = defaultdict(set)
    for index, name in enumerate(names):
        stem = name.rpartition(".")[0]
        exact[name].add(index)
        exact[stem].add(index)
        for spelling in (name, stem, *re.findall(r"\d+$", stem)):
            loose[unpadded(spelling)].add(index)
    return loose | exact


def _frame_index(file: Path, cell: str, spellings: dict[str, set[int]]) -> int | None:
    name = canonical(intact(PureWindowsPath(cell).name, file))
    name = re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", name)
    found = spellings.get(name) or spellings.get(unpadded(name), set())
    if len(found) > 1:
        raise InputError(f"{file}: the frame {name} may be any of {len(found)} images; give their whole names")
    return min(found, default=None)


def _from_fixations(file: Path, starts_ms: Array | None, reading: Reading) -> Array:
    """Take the fixation that is under way in the middle of each frame."""
    table = read_gaze_as(file, reading)
    reading.check_placed(file, table.relative_to)
    path, *others = table.scanpaths.values()
    if starts_ms is None:
        raise InputError(f"{file}: has no frame column, and the frames have no rate; add that column, or give a video")
    if others or np.isnan(path.duration_ms).any():
        raise InputError(f"{file}: must hold one trial, with durations; keep only the one that belongs to the frames")

    lengths_ms = np.diff(starts_ms)
    middles_ms = starts_ms + np.append(lengths_ms, lengths_ms[-1:].sum()) / 2
    current = path.start_ms.searchsorted(middles_ms, "right") - 1
    gaze = path.xy[current]
    ends_ms = path.start_ms + path.duration_ms
    gaze[middles_ms >= ends_ms[current]] = np.nan
    return gaze
