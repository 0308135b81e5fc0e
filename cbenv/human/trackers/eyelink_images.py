"""Which image an EyeLink trial showed, and where on the screen."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from ...core.errors import InputError
from ...files.lookup import existing_file
from ...vision.images import upright_size
from .reading import Reading

_LOAD = re.compile(
    r"!V\s+IMGLOAD\s+(FILL|TOP_LEFT|CENTER)\s+(.+?\.[a-z]\w{1,3}|\S+)((?:\s+-?\d{1,6}(?:\.\d+)?){0,4})$", re.IGNORECASE
)
_IMAGE_FILE = re.compile(r".+\.(png|jpe?g|bmp|tiff?|gif|webp)", re.IGNORECASE)
_STIMULUS_VARIABLE = re.compile(r"(image|img|stimulus|stim|picture|pic|scene)_?(name|file|filename|path|id)?")
_FILLER = re.compile(
    r"((blank|black|gr[ae]y|white|empty|isi|iti|mask|noise|fix|fixation|cross|dot|screen|background|bg)[\W\d_]*)+(\.\w+)?",
    re.IGNORECASE,
)
_SHOWN = r"(image|img|stimulus|stimuli|stim|picture|pic|photo|scene)"
_ONSET = re.compile(
    rf"({_SHOWN}[ _-]?(on|onset|start|shown|displayed)|(show|display|start|onset)[ _-]?{_SHOWN})(?![a-z])",
    re.IGNORECASE,
)
_SYNC = re.compile(r"(synctime|display[ _-]?on(set)?)(?![a-z])", re.IGNORECASE)
_OFFSET = re.compile(rf"(({_SHOWN}|display)[ _-]?(off|offset|end)|blank[ _-]?screen)(?![a-z])", re.IGNORECASE)
_FLICKER_MS, _AT_ONCE_MS = 1000, 15

Fixations = Sequence[tuple[float, float, float, float, str]]
Pair = tuple[float, float]
Message = tuple[float, str]
"""Its time and its text."""


class Load(NamedTuple):
    """An IMGLOAD message."""

    time_ms: float
    file: PureWindowsPath
    mode: str
    numbers: tuple[float, ...]
    """x and y, and perhaps the width and height at which it was shown."""


class Showing(NamedTuple):
    """A stimulus of a trial, and the fixations that may be on it."""

    name: str
    load: Load | None
    fixations: Fixations
    onset_ms: float
    """When it appeared, or 0 if the file does not say."""


def parse_load(time_ms: float, text: str) -> Load | None:
    if not (match := _LOAD.search(text)):
        return None
    return Load(time_ms, PureWindowsPath(match[2].strip('"')), match[1].upper(), tuple(map(float, match[3].split())))


def shown_stimuli(
    path: Path,
    fixations: Fixations,
    loads: Sequence[Load],
    messages: Sequence[Message],
    variables: Mapping[str, str],
    named: str | None,
) -> list[Showing]:
    """Each stimulus of a trial, with the fixations on it. The images of a flicker are one, named for the first."""
    loads = sorted(loads, key=lambda load: load.time_ms)
    scenes = [load for load in loads if not _FILLER.fullmatch(load.file.name)] or loads[:1]
    exact = [value for name, value in variables.items() if _STIMULUS_VARIABLE.fullmatch(name)]
    if named is None:
        files = [value for value in [*exact, *([] if scenes else variables.values())] if _IMAGE_FILE.fullmatch(value)]
        named = next(iter([*files, *([] if scenes else exact)]), None)
    if named is not None:
        named = PureWindowsPath(named).name
        scenes = [load for load in scenes if load.file.name == named] or scenes
    if not scenes or not fixations:
        return [_showing(named or "", None, fixations, messages)]

    def while_shown(name: str, first: Load, last: Load) -> Showing:
        is_after_another = loads[0].time_ms < first.time_ms - _AT_ONCE_MS
        begin = first.time_ms if is_after_another else -1e300
        end = next((load.time_ms for load in loads if load.time_ms > last.time_ms + _AT_ONCE_MS), 1e300)
        seen = [fixation for fixation in fixations if fixation[2] + fixation[3] > begin and fixation[2] < end]
        told = [message for message in messages if begin - _AT_ONCE_MS <= message[0] < end]
        return _showing(name, first, seen, told, is_after_another)

    gaps_ms = [later.time_ms - load.time_ms for load, later in pairwise(scenes) if load.file != later.file]
    if len({(load.mode, load.numbers) for load in scenes}) > 1 and min(gaps_ms, default=1e300) <= _AT_ONCE_MS:
        if not (backdrops := [load for load in scenes if load.mode == "FILL"]) and named is None:
            raise InputError(
                f"{path}: IMGLOAD shows {scenes[0].file.name} and others at once; name the trial variable that tells "
                "the stimulus with --column stimulus=NAME"
            )
        return [_showing(named or backdrops[0].file.name, backdrops[0] if backdrops else None, fixations, messages)]
    comes_back = len(gaps_ms) >= len({load.file for load in scenes})
    is_flicker = len(gaps_ms) > 0 and (comes_back or max(gaps_ms) < _FLICKER_MS)
    if is_flicker or not gaps_ms or named:
        is_to_the_end = len(scenes) > 1 and loads[-1].time_ms > fixations[-1][2] - _FLICKER_MS
        name = named or scenes[0].file.name
        showing = while_shown(name, scenes[0], loads[-1] if is_to_the_end else scenes[-1])
        return [showing if showing.fixations else _showing(name, scenes[0], fixations, messages)]
    return [while_shown(load.file.name, load, load) for load in scenes]


def _showing(
    name: str, load: Load | None, fixations: Fixations, messages: Sequence[Message], is_on_time: bool = False
) -> Showing:
    """A message that names the image's onset counts first, and otherwise the later of IMGLOAD and SYNCTIME.

    Many scripts send IMGLOAD when the trial is over, so unless it `is_on_time`, a fixation must follow it.
    """

    def times_of(pattern: re.Pattern[str]) -> list[float]:
        return sorted(time_ms for time_ms, text in messages if pattern.match(text))

    last_start_ms = max((fixation[2] for fixation in fixations), default=0)
    last_end_ms = max((fixation[2] + fixation[3] for fixation in fixations), default=0)
    onsets = [time_ms for time_ms in times_of(_ONSET) if time_ms < last_end_ms]
    hints = [time_ms for time_ms in times_of(_SYNC)[:1] if time_ms < last_end_ms]
    if load and (is_on_time or load.time_ms <= last_start_ms):
        hints.append(load.time_ms)
    onset_ms = onsets[0] if onsets else max(hints, default=0)
    offsets = [time_ms for time_ms in times_of(_OFFSET) if time_ms > onset_ms]
    # In a flicker, the image goes off many times, and comes back.
    if (onsets or hints) and len(offsets) == 1 and len(onsets) <= 1:
        fixations = [fixation for fixation in fixations if fixation[2] < offsets[0]]
    return Showing(name, load, fixations, onset_ms)


class Placer:
    """From the screen's pixels to an image's own."""

    def __init__(self, path: Path, reading: Reading):
        self._path, self._is_users = path, reading.places_stimulus
        self._sizes: dict[PureWindowsPath, Pair | None] = {}
        self._inner_folders = sorted(inner for inner in path.parent.iterdir() if inner.is_dir())
        self.details: dict[str, None] = {}

    def corner_and_scale(self, load: Load | None, screen: tuple[float, ...] | None) -> tuple[Pair, Pair]:
        left, top, right, bottom = screen or (0, 0, 0, 0)
        if self._is_users:
            return (0, 0), (1, 1)
        if load is None or (load.mode == "FILL" and not (right > left and bottom > top and self._own_size(load))):
            return (left, top), (1, -1 if bottom < top else 1)
        own, corner = self._own_size(load), (left, top) if load.mode == "FILL" else (*load.numbers, 0, 0)[:2]
        given = (right - left + 1, bottom - top + 1) if load.mode == "FILL" else load.numbers[2:]
        shown = given if len(given) == 2 and min(given) > 0 else own
        if load.mode == "CENTER":
            if shown is None or len(load.numbers) < 2:
                raise InputError(
                    f"{self._path}: IMGLOAD centers {load.file.name} on the screen, and does not give its size; put "
                    "the image beside the file, or give its top left corner with --offset X Y"
                )
            corner = (corner[0] - shown[0] / 2, corner[1] - shown[1] / 2)
        scale = (own[0] / shown[0], own[1] / shown[1]) if own and shown else (1, 1)
        if any(corner) or scale != (1, 1):
            size = "the images' own pixels" if own else "the images as they were shown, since their files are not here"
            self.details[f"positions: moved by IMGLOAD into {size}"] = None
        return (corner[0], corner[1]), scale

    def _own_size(self, load: Load) -> Pair | None:
        if load.file not in self._sizes:
            places = [load.file.as_posix(), "/".join(load.file.parts[-2:]), load.file.name]
            places += [f"{inner.name}/{load.file.name}" for inner in self._inner_folders]
            found = next(filter(None, (existing_file(self._path.parent, place.lstrip("/")) for place in places)), None)
            self._sizes[load.file] = upright_size(found) if found and _IMAGE_FILE.fullmatch(found.name) else None
        return self._sizes[load.file]
