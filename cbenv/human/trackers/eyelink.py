"""EyeLink ASC files: their trials, which image each fixation was on, and where in that image."""

import re
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from math import inf, nan
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError, Size
from ...files.lookup import existing_file
from ...files.text import lines_of
from ...vision.images import upright_size
from .findings import OUTSIDE_TRIALS, Findings, Label
from .reading import NAMES, OptionNeededError, Reading

_MESSAGE = re.compile(r"MSG\s+(\d+(?:[.,]\d+)?)\s+(?:([+-]?\d{1,9})\s+)?(.*?)\s*$")
_TRIAL_ID = re.compile(r"\bTRIALID\b\s*(.*)")
_VARIABLE = re.compile(r"(?i)\bTRIAL_VAR\s+(\S+)\s+(.+)")
_SCREEN = re.compile(r"(GAZE|DISPLAY)_COORDS\b[\s=]*" + r"(-?\d{1,6}(?:\.\d+)?)[\s,]*" * 4)
_LOAD = re.compile(
    r"(?i)!V\s+IMGLOAD\s+(FILL|TOP_LEFT|CENTER)\s+(.+?\.[a-z]\w{1,3}|\S+)((?:\s+-?\d{1,6}(?:\.\d+)?){0,4})$"
)
_NOWHERE = 1e7
"""The tracker's own mark for a missing position is 1e8."""

_IMAGE_FILE = re.compile(r"(?i).+\.(png|jpe?g|bmp|tiff?|gif|webp)")
_STIMULUS_VARIABLE = re.compile(r"(image|img|stimulus|stim|picture|pic|scene)_?(name|file|filename|path|id)?")
_FILLER = re.compile(
    r"(?i)((blank|black|gr[ae]y|white|empty|isi|iti|mask|noise|fix|fixation|cross|dot|screen|background|bg)"
    r"[\W\d_]*)+(\.\w+)?"
)
_SHOWN = r"(image|img|stimulus|stimuli|stim|picture|pic|photo|scene)"
_ONSET = rf"(?i)({_SHOWN}[ _-]?(on|onset|start|shown|displayed)|(show|display|start|onset)[ _-]?{_SHOWN})(?![a-z])"
_SYNC = r"(?i)(synctime|display[ _-]?on(set)?)(?![a-z])"
_OFFSET = rf"(?i)(({_SHOWN}|display)[ _-]?(off|offset|end)|blank[ _-]?screen)(?![a-z])"
_FLICKER_MS = 1000
_AT_ONCE_MS = 15


_Numbers = tuple[float, ...]


class Fixation(NamedTuple):
    """An EFIX event, in screen pixels and milliseconds."""

    x: float
    y: float
    start: float
    duration: float
    eye: str


class Load(NamedTuple):
    """An IMGLOAD message."""

    time_ms: float
    file: PureWindowsPath
    mode: str
    numbers: _Numbers
    """x and y, and perhaps the width and height at which it was shown."""


class Trial:
    """All from one TRIALID to the next. Where there are none, it is one recording."""

    end_ms = inf
    """The time of its TRIAL_RESULT."""
    screen: _Numbers = (0, 0, 0, 0)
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

    def __init__(self, path: Path, text: str):
        self.trials = [Trial("0", False, [])]
        self.fixation_count = 0
        self._screens: dict[str, _Numbers] = {}
        self._next_loads: list[Load] = []  # Those after one trial's result are for the next.

        units = "GAZE"
        for number, line in enumerate(lines_of(text), start=1):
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
            place = tuple(map(float, numbers.split()))
            loads.append(Load(time_ms, PureWindowsPath(file.strip('"')), mode.upper(), place))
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
    return fixation if abs(fixation.x) < _NOWHERE else fixation._replace(x=nan)


def _number(word: str) -> float:
    return nan if word == "." else float(word.replace(",", "."))


class _Showing(NamedTuple):
    """A stimulus of a trial, and the fixations that may be on it."""

    name: str
    load: Load | None
    fixations: list[Fixation]
    onset_ms: float
    """When it appeared, or 0 if the file does not say."""


def is_eyelink(path: Path, text: str) -> bool:
    if "EFIX" in text and re.search(r"(?:^|[\r\n])EFIX\s+[LR]\s", text):
        return True
    is_named = path.name.lower().endswith((".asc", ".asc.gz"))
    return is_named and bool(re.search(r"(?m)^(\*\* |MSG\s|START\s)", text[:100_000]))


def eyelink_fixations(path: Path, text: str, reading: Reading) -> Findings:
    """Read the fixations. `reading.columns` may name the trial variables that hold the subject, stimulus and trial."""
    parser = Parser(path, text)
    trials = parser.trials
    for field, title in reading.titles.items():
        if field not in NAMES:
            raise InputError(f"{path}: an ASC file has no column for {field}; --column can name only trial variables")
        if title and not any(title.lower() in trial.variables for trial in trials):
            raise InputError(f"{path}: has no TRIAL_VAR {title!r}; correct --column")

    findings = Findings(
        "EyeLink ASC",
        "fixations: EFIX events, in screen pixels and ms",
        "trials: TRIALID messages" if trials[-1].has_id else "trials: recordings",
    )
    if any(trial.has_id and (trial.loads or trial.end_ms < inf) for trial in trials):
        trials = [trial for trial in trials if trial.has_id]

    image_size = cache(partial(_image_size, path.parent))
    kept = set()
    for number, trial in enumerate(trials):
        if not trial.fixations:
            continue
        names = {"subject": "", "stimulus": _stimulus_variable(trial), "trial": trial.name}
        for field, title in reading.titles.items():
            if title:
                names[field] = trial.variables.get(title.lower(), "")

        for part, showing in enumerate(_showings(path, trial, PureWindowsPath(names["stimulus"]).name)):
            corner = np.zeros(2)
            scale = 1
            if showing.fixations and not reading.places_stimulus:
                corner, scale = _placement(path, showing.load, trial.screen, image_size, findings.details)
            for fixation in showing.fixations:
                label = Label(names["subject"], showing.name, names["trial"], (number, part), fixation.eye)
                x, y = (fixation[:2] - corner) * scale
                findings.rows_of(label).extend((x, y, fixation.start - showing.onset_ms, fixation.duration, 0))
                kept.add(id(fixation))
    findings.dropped[OUTSIDE_TRIALS] = parser.fixation_count - len(kept)
    return findings.finished()


def _stimulus_variable(trial: Trial) -> str:
    """Find the stimulus among the variables. To outrank IMGLOAD, one needs both a fitting title and a file's name."""
    titled = [value for title, value in trial.variables.items() if _STIMULUS_VARIABLE.fullmatch(title)]
    found = list(filter(_IMAGE_FILE.fullmatch, titled))
    if not trial.loads:
        found += filter(_IMAGE_FILE.fullmatch, trial.variables.values())
        found += titled
    return found[0] if found else ""


def _showings(path: Path, trial: Trial, named: str) -> list[_Showing]:
    """Find each stimulus of a trial. The images of a flicker are one stimulus, which is named for the first."""
    loads = sorted(trial.loads, key=lambda load: load.time_ms)
    scenes = [load for load in loads if not _FILLER.fullmatch(load.file.name)] or loads[:1]
    scenes = [load for load in scenes if load.file.name == named] or scenes
    if not scenes:
        return [_showing(trial, named, None)]

    def while_shown(first: Load, last: Load) -> _Showing:
        follows_another = loads[0].time_ms < first.time_ms - _AT_ONCE_MS
        begin = first.time_ms if follows_another else -inf
        later = [load.time_ms for load in loads if load.time_ms > last.time_ms + _AT_ONCE_MS]
        return _showing(trial, named, first, begin, min(later, default=inf))

    gaps_ms = [later.time_ms - load.time_ms for load, later in pairwise(scenes) if load.file != later.file]
    places = {(load.mode, load.numbers) for load in scenes}
    if len(places) > 1 and min(gaps_ms, default=inf) <= _AT_ONCE_MS:
        backdrop = next((load for load in scenes if load.mode == "FILL"), None)
        if not (backdrop or named):
            raise OptionNeededError(
                f"{path}: IMGLOAD shows {scenes[0].file.name} and others at once; name the trial variable that tells "
                "the stimulus with --column stimulus=NAME"
            )
        return [_showing(trial, named, backdrop)]

    comes_back = len(gaps_ms) >= len({load.file for load in scenes})
    if not (named or comes_back) and max(gaps_ms, default=0) >= _FLICKER_MS:
        return [while_shown(load, load) for load in scenes]

    # There is one image, or a flicker.
    lasts_to_the_end = len(scenes) > 1 and loads[-1].time_ms > trial.fixations[-1].start - _FLICKER_MS
    showing = while_shown(scenes[0], loads[-1] if lasts_to_the_end else scenes[-1])
    return [showing if showing.fixations else _showing(trial, named, scenes[0])]


def _showing(trial: Trial, name: str, load: Load | None, begin: float = -inf, end: float = inf) -> _Showing:
    """Take the fixations between two times, and find when the stimulus appeared.

    A message that names the image's onset counts first, and otherwise the later of IMGLOAD and SYNCTIME.
    """
    fixations = [fixation for fixation in trial.fixations if begin - fixation.duration < fixation.start < end]
    last_start = max((fixation.start for fixation in fixations), default=0)
    last_end = max((fixation.start + fixation.duration for fixation in fixations), default=0)

    def times_of(pattern: str, before: float) -> list[float]:
        times = []
        for time, text in trial.messages:
            if re.match(pattern, text) and begin - _AT_ONCE_MS <= time < min(end, before):
                times.append(time)
        return sorted(times)

    onsets = times_of(_ONSET, last_end)
    hints = times_of(_SYNC, last_end)[:1]
    if load:
        name = name or load.file.name
        # Many scripts send their only IMGLOAD when the trial is over, so a fixation must follow it.
        if begin > -inf or load.time_ms <= last_start:
            hints.append(load.time_ms)
    onset_ms = onsets[0] if onsets else max(hints, default=0)

    # In a flicker, the image goes off many times, and comes back.
    offsets = [time for time in times_of(_OFFSET, inf) if time > onset_ms]
    if (onsets or hints) and len(offsets) == 1 and len(onsets) <= 1:
        fixations = [fixation for fixation in fixations if fixation.start < offsets[0]]
    return _Showing(name, load, fixations, onset_ms)


def _placement(path: Path, load: Load | None, screen: _Numbers, image_size: Callable, details: list[str]) -> Any:
    """Return the image's corner on the screen, and the scale from the screen's pixels to the image's."""
    left, top, right, bottom = screen
    size = image_size(load.file) if load else None
    if not load or (load.mode == "FILL" and not (size and right > left and bottom > top)):
        return np.array([left, top]), (1, -1 if bottom < top else 1)

    numbers = load.numbers
    if load.mode == "FILL":
        numbers = (left, top, right - left + 1, bottom - top + 1)
    corner = np.array([*numbers, 0, 0][:2])
    shown = numbers[2:] if len(numbers) == 4 and min(numbers[2:]) > 0 else size
    if load.mode == "CENTER":
        if not shown or len(numbers) < 2:
            raise OptionNeededError(
                f"{path}: IMGLOAD centers {load.file.name} on the screen, and does not give its size; put "
                "the image beside the file, or give its top left corner with --offset X Y"
            )
        corner -= np.divide(shown, 2)

    scale = np.divide(size, shown) if size and shown else 1
    pixels = "the images' own pixels" if size else "the images as they were shown, since their files are not here"
    detail = f"positions: moved by IMGLOAD into {pixels}"
    if detail not in details and (corner.any() or np.any(scale != 1)):
        details.append(detail)
    return corner, scale


def _image_size(folder: Path, file: PureWindowsPath) -> Size | None:
    """Look for an image by its path, by its name, and then in each folder beside the ASC file."""
    places = [file.as_posix(), "/".join(file.parts[-2:]), file.name]
    places += [f"{inner.name}/{file.name}" for inner in sorted(folder.glob("*/"))]
    for place in places:
        found = existing_file(folder, place.lstrip("/"))
        if found and _IMAGE_FILE.fullmatch(found.name):
            return upright_size(found)
    return None
