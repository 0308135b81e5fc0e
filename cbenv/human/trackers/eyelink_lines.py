"""Parsing the lines of an EyeLink ASC file into trials."""

import math
import re
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from ...core import InputError

_MESSAGE = re.compile(r"MSG\s+(\d+(?:[.,]\d+)?)\s+(?:([+-]?\d{1,9})\s+)?(.*?)\s*$")
_TRIAL_ID = re.compile(r"\bTRIALID\b\s*(.*)")
_VARIABLE = re.compile(r"(?i)\bTRIAL_VAR\s+(\S+)\s+(.+)")
_SCREEN = re.compile(r"(GAZE|DISPLAY)_COORDS\b[\s=]*" + r"(-?\d{1,6}(?:\.\d+)?)[\s,]*" * 4)
_LOAD = re.compile(
    r"(?i)!V\s+IMGLOAD\s+(FILL|TOP_LEFT|CENTER)\s+(.+?\.[a-z]\w{1,3}|\S+)((?:\s+-?\d{1,6}(?:\.\d+)?){0,4})$"
)
_NOWHERE = 1e7
"""The tracker's own mark for a missing position is 1e8."""


class Fixation(NamedTuple):
    """An EFIX event, in screen pixels and milliseconds."""

    x: float
    y: float
    start: float
    duration: float
    eye: str

    @property
    def end(self) -> float:
        return self.start + self.duration


class Load(NamedTuple):
    """An IMGLOAD message."""

    time_ms: float
    file: PureWindowsPath
    mode: str
    numbers: tuple[float, ...]
    """x and y, and perhaps the width and height at which it was shown."""


class Trial:
    """All from one TRIALID to the next. Where there are none, it is one recording."""

    end_ms = math.inf
    """The time of its TRIAL_RESULT."""
    screen: tuple[float, ...] = (0, 0, 0, 0)
    """Left, top, right and bottom, all inclusive."""

    def __init__(self, name: str, has_id: bool, loads: list[Load]):
        self.name = name
        self.has_id = has_id
        self.loads = loads
        self.fixations: list[Fixation] = []
        self.messages: list[tuple[float, str]] = []
        self.variables: dict[str, str] = {}


class Parser:
    """Goes through the lines once, and leaves the result in `trials`."""

    def __init__(self, path: Path, lines: Iterable[str]):
        self.trials = [Trial("0", False, [])]
        self.fixation_count = 0
        self._screens: dict[str, tuple[float, ...]] = {}
        self._next_loads: list[Load] = []  # Those after one trial's result are for the next.

        units = "GAZE"
        for number, line in enumerate(lines, start=1):
            if line[0] not in "EMS":  # Most lines are samples.
                continue
            if line.startswith("EFIX"):
                self._add(_fixation(line, units, f"{path}, line {number}"))
            elif line.startswith("EVENTS"):
                units = next((word for word in line.split() if word in ("HREF", "PUPIL")), "GAZE")
            elif line.startswith("START") and not self.trials[-1].has_id:
                self._begin(str(len(self.trials) - 1), has_id=False)
            else:
                self._read_message(line)

    def _add(self, fixation: Fixation) -> None:
        trial = self.trials[-1]
        trial.screen = self._screens.get("GAZE") or self._screens.get("DISPLAY", trial.screen)
        self.fixation_count += 1
        if fixation.start < trial.end_ms:
            trial.fixations.append(fixation)

    def _begin(self, name: str, has_id: bool) -> None:
        last = self.trials[-1]
        loads = self._next_loads
        if not (loads or last.fixations or last.has_id):
            loads = last.loads
        self.trials.append(Trial(name, has_id, loads))
        self._next_loads = []

    def _read_message(self, line: str) -> None:
        message = _MESSAGE.match(line)
        if not message:
            return
        stamp, delay, text = message.groups("0")
        time_ms = _number(stamp) - int(delay)
        trial = self.trials[-1]

        trial_id = _TRIAL_ID.search(text)
        variable = _VARIABLE.search(text)
        screen = _SCREEN.match(text)
        load = _LOAD.search(text)
        if trial_id:
            self._begin(trial_id[1] or str(len(self.trials)), has_id=True)
        elif text.startswith("TRIAL_RESULT"):
            trial.end_ms = min(trial.end_ms, time_ms)
        elif variable:
            trial.variables[variable[1].lower()] = variable[2]
        elif screen:
            self._screens[screen[1]] = tuple(map(float, screen.groups()[1:]))
        elif load:
            mode, file, numbers = load.groups()
            loads = self._next_loads if time_ms > trial.end_ms and trial.loads else trial.loads
            loads.append(
                Load(time_ms, PureWindowsPath(file.strip('"')), mode.upper(), tuple(map(float, numbers.split())))
            )
        elif time_ms < trial.end_ms:
            trial.messages.append((time_ms, text))


def _fixation(line: str, units: str, place: str) -> Fixation:
    """Parse EFIX, eye, start, end, duration, x, y and pupil. HREF events have another x, y and pupil first."""
    words = line.split()
    if units == "PUPIL" or (units == "HREF" and len(words) < 11):
        raise InputError(f"{place}: its events are in {units} units; convert the EDF again as gaze")
    if units == "HREF":
        del words[5:8]
    try:
        _, eye, start, _, duration, x, y, *pupil = words
        fixation = Fixation(_number(x), _number(y), _number(start), _number(duration), eye)
        is_whole = pupil or line[-1] in "\r\n"
        if not (is_whole and abs(fixation.start) < 1e15 and 0 <= fixation.duration < 1e15):
            raise ValueError
    except ValueError:
        raise InputError(f"{place}: this EFIX is cut short or damaged; convert the EDF again") from None
    return fixation if abs(fixation.x) < _NOWHERE else fixation._replace(x=math.nan)


def _number(word: str) -> float:
    return math.nan if word == "." else float(word.replace(",", "."))
