"""EyeLink ASC files: which image each fixation was on, and where in that image."""

import re
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from math import inf
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from ...core import InputError
from ...files.lookup import existing_file
from ...files.text import lines_of
from ...vision.images import upright_size
from .eyelink_lines import Fixation, Load, Parser, Trial
from .findings import OUTSIDE_TRIALS, Findings, Label
from .reading import NAMES, OptionNeededError, Reading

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
    parser = Parser(path, lines_of(text))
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
    findings.dropped[OUTSIDE_TRIALS] = parser.fixation_count
    if any(trial.has_id and (trial.loads or trial.end_ms < inf) for trial in trials):
        trials = [trial for trial in trials if trial.has_id]

    image_size = cache(partial(_image_size, path.parent))
    for number, trial in enumerate(trials):
        if not trial.fixations:
            continue
        names = {"subject": "", "stimulus": _stimulus_variable(trial), "trial": trial.name}
        for field, title in reading.titles.items():
            if title:
                names[field] = trial.variables.get(title.lower(), "")

        kept = set()
        for part, showing in enumerate(_showings(path, trial, PureWindowsPath(names["stimulus"]).name)):
            corner = np.zeros(2)
            scale = np.ones(2)
            if showing.fixations and not reading.places_stimulus:
                corner, scale = _placement(path, showing.load, trial.screen, image_size, findings.details)
            for fixation in showing.fixations:
                label = Label(names["subject"], showing.name, names["trial"], (number, part), fixation.eye)
                x, y = (fixation[:2] - corner) * scale
                findings.rows_of(label).extend((x, y, fixation.start - showing.onset_ms, fixation.duration, 0))
                kept.add(id(fixation))
        findings.dropped[OUTSIDE_TRIALS] -= len(kept)
    findings.finish()
    return findings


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
    fixations = [fixation for fixation in trial.fixations if fixation.end > begin and fixation.start < end]
    last_start = max((fixation.start for fixation in fixations), default=0)
    last_end = max((fixation.end for fixation in fixations), default=0)

    def times_of(pattern: str, before: float) -> list[float]:
        times = [time for time, text in trial.messages if re.match(pattern, text)]
        return sorted(time for time in times if begin - _AT_ONCE_MS <= time < min(end, before))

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


def _placement(path: Path, load: Load | None, screen: tuple, image_size: Callable, details: list[str]) -> Any:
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


def _image_size(folder: Path, file: PureWindowsPath) -> tuple[int, int] | None:
    """Look for an image by its path, by its name, and then in each folder beside the ASC file."""
    places = [file.as_posix(), "/".join(file.parts[-2:]), file.name]
    places += [f"{inner.name}/{file.name}" for inner in sorted(folder.glob("*/"))]
    for place in places:
        found = existing_file(folder, place.lstrip("/"))
        if found and _IMAGE_FILE.fullmatch(found.name):
            return upright_size(found)
    return None
