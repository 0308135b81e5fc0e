"""EyeLink ASC files."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ...core.errors import InputError
from .eyelink_images import Load, Message, Placer, parse_load, shown_stimuli
from .findings import OUTSIDE_TRIALS, Collector, Findings, Label
from .reading import Reading

_MESSAGE = re.compile(r"MSG\s+(\d+(?:[.,]\d+)?)\s+(?:([+-]?\d{1,9})\s+)?(.*?)\s*$")
_TRIAL_ID = re.compile(r"\bTRIALID\b\s*(.*)")
_VARIABLE = re.compile(r"\bTRIAL_VAR\s+(\S+)\s+(.+)", re.IGNORECASE)
_SCREEN = re.compile(r"(GAZE|DISPLAY)_COORDS\b[\s=]*" + r"(-?\d{1,6}(?:\.\d+)?)[\s,]*" * 4)
_NOWHERE = 1e7
"""The tracker's own mark for a missing position is 1e8."""


@dataclass
class _Trial:
    name: str
    has_id: bool = False
    end_ms: float = math.inf
    fixations: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    variables: dict[str, str] = field(default_factory=dict)
    screen: tuple[float, ...] | None = None
    """Left, top, right and bottom, all inclusive."""


def is_eyelink(path: Path, content: str) -> bool:
    has_fixations = re.search(r"(?:^|[\r\n])EFIX\s+[LR]\s", content) if "EFIX" in content else None
    is_named = path.name.lower().endswith((".asc", ".asc.gz"))
    return bool(has_fixations or (is_named and re.search(r"(?m)^(\*\* |MSG\s|START\s)", content[:100_000])))


def eyelink_fixations(path: Path, lines: Iterable[str], reading: Reading) -> Findings:
    """A trial runs from a TRIALID to its TRIAL_RESULT, or to the next. Where there are none, it is one recording."""
    if others := reading.titles.keys() - {"subject", "stimulus", "trial"}:
        raise InputError(
            f"{path}: an ASC file has no column for {others.pop()}; --column can name only trial variables"
        )
    findings = Findings("EyeLink ASC", ["fixations: EFIX events, in screen pixels and ms"])
    collector, placer, trials = Collector(findings), Placer(path, reading), _trials(path, lines, findings)
    is_marked = any(trial.has_id and (trial.loads or trial.end_ms < math.inf) for trial in trials)
    for title in filter(None, reading.titles.values()):
        if not any(title.lower() in trial.variables for trial in trials):
            raise InputError(f"{path}: has no TRIAL_VAR {title!r}; correct --column")
    for number, trial in enumerate(trials):
        named = {name: trial.variables.get(title.lower(), "") for name, title in reading.titles.items() if title}
        showings = shown_stimuli(
            path, trial.fixations, trial.loads, trial.messages, trial.variables, named.get("stimulus")
        )
        showings = [] if is_marked and not trial.has_id else showings
        kept = {id(fixation) for showing in showings for fixation in showing.fixations}
        findings.dropped[OUTSIDE_TRIALS] += len(trial.fixations) - len(kept)
        for part, (stimulus, load, fixations, onset_ms) in enumerate(showings):
            (left, top), (across, down) = placer.corner_and_scale(load, trial.screen) if fixations else ((0, 0), (1, 1))
            names = (named.get("subject", ""), stimulus, named.get("trial", trial.name), (number, part))
            for x, y, start, duration, eye in fixations:
                collector.add(Label(*names, eye), (x - left) * across, (y - top) * down, start - onset_ms, duration)
        trial.fixations.clear()
    findings.details += ["trials: " + ("TRIALID messages" if trials[-1].has_id else "recordings"), *placer.details]
    return collector.finish()


def _trials(path: Path, lines: Iterable[str], findings: Findings) -> list[_Trial]:
    trials, recordings, kind = [trial := _Trial("0")], 0, "GAZE"
    screens: dict[str, tuple[float, ...]] = {}
    early: list[Load] = []  # Loaded after one trial's result, for the next.
    for number, line in enumerate(lines, start=1):
        if line[0] not in "EMS":
            continue
        if line.startswith("EFIX"):
            fixation = _fixation(line, kind, path, number)
            trial.screen = screens.get("GAZE") or screens.get("DISPLAY")
            if fixation[2] < trial.end_ms:
                trial.fixations.append(fixation)
            else:
                findings.dropped[OUTSIDE_TRIALS] += 1
        elif line.startswith("EVENTS"):
            kind = next((word for word in line.split() if word in ("HREF", "PUPIL")), "GAZE")
        elif line.startswith("START") and not trial.has_id:
            loads = early or ([] if trial.fixations else trial.loads)
            trials.append(trial := _Trial(str(recordings), loads=loads))
            recordings, early = recordings + 1, []
        elif message := _MESSAGE.match(line):
            time_ms, text = float(message[1].replace(",", ".")) - int(message[2] or 0), message[3]
            if match := _TRIAL_ID.search(text):
                loads = early or ([] if trial.fixations or trial.has_id else trial.loads)
                trials.append(trial := _Trial(match[1] or str(len(trials)), has_id=True, loads=loads))
                early = []
            elif text.startswith("TRIAL_RESULT"):
                trial.end_ms = min(trial.end_ms, time_ms)
            elif match := _VARIABLE.search(text):
                trial.variables[match[1].lower()] = match[2]
            elif match := _SCREEN.match(text):
                screens[match[1]] = tuple(map(float, match.groups()[1:]))
            elif load := parse_load(time_ms, text):
                is_for_next = time_ms > trial.end_ms and (trial.loads or early)
                (early if is_for_next else trial.loads).append(load)
            elif time_ms < trial.end_ms:
                trial.messages.append((time_ms, text))
    return trials


def _fixation(line: str, kind: str, path: Path, number: int) -> tuple[float, float, float, float, str]:
    """The words are the eye, start, end, duration, x, y and pupil. HREF events have another x, y and pupil first."""
    _, *words = line.split()
    if kind == "PUPIL" or (kind == "HREF" and len(words) < 10):
        raise InputError(f"{path}, line {number}: its events are in {kind} units; convert the EDF again as gaze")
    try:
        if len(words) < 7 and not line.endswith(("\n", "\r")):
            raise ValueError
        used = [words[1], words[3], *(words[7:9] if kind == "HREF" else words[4:6])]
        start, duration, x, y = (math.nan if word == "." else float(word.replace(",", ".")) for word in used)
        if not (abs(start) < 1e15 and 0 <= duration < 1e15):
            raise ValueError
    except (ValueError, IndexError):
        raise InputError(f"{path}, line {number}: this EFIX is cut short or damaged; convert the EDF again") from None
    return x if abs(x) < _NOWHERE else math.nan, y, start, duration, words[0]
