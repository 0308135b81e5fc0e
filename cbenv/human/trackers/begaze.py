"""SMI BeGaze's export of events, which has a header for each kind of event."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter
from pathlib import Path, PureWindowsPath

from ...core.errors import InputError
from .findings import Collector, Findings, Label
from .reading import Reading

_NEEDED = ("trial", "start", "duration", "location x", "location y")
_IMAGE_MESSAGE = re.compile(
    r"UserEvent\D+\d+\D+\d+\D+(\d{1,18}).*Message:\s*(.+\.(?:jpe?g|png|bmp|tiff?))\W*$", re.IGNORECASE
)


def is_begaze(content: str) -> bool:
    return "table header for fixations" in content[:10_000].lower()


def begaze_fixations(path: Path, lines: Iterable[str], reading: Reading) -> Findings:
    """A message that names an image begins a showing, wherever in the file it stands."""
    if reading.columns:
        raise InputError(f"{path}: is a BeGaze export of events, whose columns are fixed; leave out --column")
    names, columns, separator = {"subject": "", "stimulus": ""}, list[int](), ","
    messages: list[tuple[float, str]] = []
    fixations = []
    for number, line in enumerate(lines, start=1):
        if match := re.match(r"Fixation ([LRB])\b", line, re.IGNORECASE):
            try:
                trial, *cells = (line.split(separator)[column].strip() for column in columns)
                start, duration, x, y = (math.nan if cell in "-" else float(cell.replace(",", ".")) for cell in cells)
                if not (abs(start) < 1e18 and 0 <= duration < 1e18):
                    raise ValueError
            except (ValueError, IndexError):
                problem = "does not fit the fixations' header; export it again"
                raise InputError(f"{path}, line {number}: {problem}") from None
            label = Label(names["subject"], names["stimulus"], trial, 0, match[1].upper())
            fixations.append((label, messages, x, y, start, duration))
        elif match := re.match(r"(subject|stimulus):[\s,;]*(.*)", line.rstrip(" \t\r\n,;"), re.IGNORECASE):
            names[match[1].lower()] = match[2]
            messages = []  # Where exports were joined, each has a clock of its own.
        elif match := _IMAGE_MESSAGE.match(line):
            messages.append((float(match[1]), PureWindowsPath(match[2]).name))
            messages.sort(key=lambda message: message[0])
        elif line.lower().startswith("event type") and "location x" in line.lower():
            separator = line[len("event type")]
            titles = [title.strip() for title in line.lower().split(separator)]
            columns = [titles.index(title) for title in _NEEDED if title in titles]

    collector = Collector(Findings("SMI BeGaze events", ["fixations: Location X and Y in pixels, and times in us"]))
    for label, own, x, y, start, duration in fixations:
        if not own:
            collector.add(label._replace(showing=id(own)), x, y, start / 1000, duration / 1000)
            continue
        # One that ends before the first image gets a start below 0 there. One that spans two images is on both.
        first = max(bisect_right(own, start, key=itemgetter(0)) - 1, 0)
        last = max(bisect_left(own, start + duration, key=itemgetter(0)) - 1, first)
        for number in range(first, last + 1):
            onset, stimulus = own[number]
            showing = label._replace(stimulus=stimulus, showing=(id(own), number))
            collector.add(showing, x, y, (start - onset) / 1000, duration / 1000)
    return collector.finish()
