"""SMI BeGaze's export of events, which has a header for each kind of event."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable
from pathlib import Path, PureWindowsPath

from ...core import InputError
from ...files.text import lines_of
from .findings import Findings, Label

_NEEDED = ("trial", "start", "duration", "location x", "location y")
_FIXATION = re.compile(r"(?i)Fixation ([LRB])\b")
_NAME = re.compile(r"(?i)(subject|stimulus):[\s,;]*(.*?)[\s,;]*$")
_HEADER = re.compile(r"(?i)event type(.).*location x")
_IMAGE_MESSAGE = re.compile(r"(?i)UserEvent\D+\d+\D+\d+\D+(\d{1,18}).*Message:\s*(.+\.(?:jpe?g|png|bmp|tiff?))\W*$")


def is_begaze(text: str) -> bool:
    return "table header for fixations" in text[:10_000].lower()


def begaze_fixations(path: Path, text: str) -> Findings:
    """Read the fixations. A message that names an image begins a showing, wherever in the file it stands."""
    names = {"subject": "", "stimulus": ""}
    export = 0  # Where exports were joined, each has a clock of its own.
    separator = ","
    titles = []
    images: dict[Hashable, dict[float, str]] = defaultdict(dict)  # By export, and by time of onset.
    fixations = []
    for number, line in enumerate(lines_of(text), start=1):
        header = _HEADER.match(line)
        if header:
            separator = header[1]
            titles = [title.strip() for title in line.lower().split(separator)]
        name = _NAME.match(line)
        if name:
            names[name[1].lower()] = name[2]
            export += 1
        message = _IMAGE_MESSAGE.match(line)
        if message:
            images[export][float(message[1])] = PureWindowsPath(message[2]).name
        fixation = _FIXATION.match(line)
        if fixation:
            try:
                trial, *cells = (line.split(separator)[titles.index(title)].strip() for title in _NEEDED)
                start, duration, x, y = map(_number, cells)
                if not (abs(start) < 1e18 and 0 <= duration < 1e18):
                    raise ValueError
            except (ValueError, IndexError):
                raise InputError(
                    f"{path}, line {number}: does not fit the fixations' header; export it again"
                ) from None
            label = Label(names["subject"], names["stimulus"], trial, export, fixation[1].upper())
            fixations.append((label, x, y, start, duration))

    findings = Findings("SMI BeGaze events", "fixations: Location X and Y in pixels, and times in us")
    for label, x, y, start, duration in fixations:
        shown = images[label.showing] or {0: label.stimulus}
        onsets = sorted(shown)
        # One that ends before the first image gets a start below 0 there. One that spans two images is on both.
        first = max(bisect_right(onsets, start) - 1, 0)
        stop = max(bisect_left(onsets, start + duration), first + 1)
        for onset in onsets[first:stop]:
            showing = label._replace(stimulus=shown[onset], showing=(label.showing, onset))
            findings.rows_of(showing).extend((x, y, (start - onset) / 1000, duration / 1000, 0))
    findings.finish()
    return findings


def _number(cell: str) -> float:
    return math.nan if cell in ("", "-") else float(cell.replace(",", "."))
