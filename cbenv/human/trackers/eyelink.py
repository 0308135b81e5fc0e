"""EyeLink ASC files."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from ...core.errors import InputError
from ..gaze_table import Fixation, TrialKey

_TRIAL_ID = re.compile(r"\bTRIALID\s+(.+)")
_IMAGE = re.compile(
    r"!V\s+IMGLOAD\s+\w+\s+(.+?\.\w{3,4})\b|TRIAL_VAR\s+(?:image|img|stimulus|picture)\w*\s+(.+)", re.IGNORECASE
)


def eyelink_fixations(path: Path, lines: Iterable[str]) -> Iterator[Fixation]:
    """A trial runs from one TRIALID to the next, or is one recording where there are none."""
    trial, image, recordings, has_ids = "0", "", 0, False
    events: list[tuple[float, float, float, float, str]] = []

    def finished() -> Iterator[Fixation]:
        # The image may be named only after the recording has ended.
        yield from (Fixation(TrialKey("", image, trial), *event) for event in events)
        events.clear()

    for number, line in enumerate(lines, start=1):
        if line.startswith("EFIX"):
            events.append(_event(line, f"{path}, line {number}"))
        elif line.startswith("START") and not has_ids:
            yield from finished()
            trial, recordings = str(recordings), recordings + 1
        elif line.startswith("MSG") and (match := _TRIAL_ID.search(line)):
            yield from finished()
            trial, image, has_ids = match[1].strip(), "", True
        elif line.startswith("MSG") and (match := _IMAGE.search(line)):
            image = PureWindowsPath((match[1] or match[2]).strip()).name
    yield from finished()


def _event(line: str, place: str) -> tuple[float, float, float, float, str]:
    try:
        _, eye, *words = line.split()
        start, _, duration, x, y = (math.nan if word == "." else float(word.replace(",", ".")) for word in words[:5])
    except ValueError:
        raise InputError(f"{place}: this EFIX line is cut short or damaged; convert the EDF again") from None
    return x, y, start, duration, eye
