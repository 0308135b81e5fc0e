"""SMI BeGaze event exports, whose times are in microseconds."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...core.errors import InputError
from ..gaze_table import Fixation, TrialKey

_NEEDED = ("trial", "start", "duration", "location x", "location y")
_IMAGE_MESSAGE = re.compile(r"UserEvent.*Message:\s*(.+\.(?:jpe?g|png|bmp|tiff?))\W*$", re.IGNORECASE)


def begaze_fixations(path: Path, lines: Iterable[str]) -> Iterator[Fixation]:
    names = {"subject": "", "stimulus": ""}
    columns: list[int] = []
    separator = ","
    for number, line in enumerate(lines, start=1):
        if match := re.match(r"(subject|stimulus):\W*(.*?)[\s,;]*$", line, re.IGNORECASE):
            names[match[1].lower()] = match[2]
        elif match := _IMAGE_MESSAGE.match(line):
            names["stimulus"] = match[1]
        elif line.lower().startswith("event type") and "location x" in line.lower():
            separator = line[len("event type")]
            titles = [title.strip() for title in line.lower().split(separator)]
            columns = [titles.index(title) for title in _NEEDED if title in titles]
        elif match := re.match(r"Fixation ([LRB])\b", line, re.IGNORECASE):
            try:
                trial, *numbers = (line.split(separator)[column].strip() for column in columns)
                start, duration, x, y = (math.nan if text in "-" else float(text.replace(",", ".")) for text in numbers)
            except (ValueError, IndexError):
                raise InputError(
                    f"{path}, line {number}: does not fit the fixations' header; export it again"
                ) from None
            key = TrialKey(names["subject"], names["stimulus"], trial)
            yield Fixation(key, x, y, start / 1000, duration / 1000, match[1].upper())
