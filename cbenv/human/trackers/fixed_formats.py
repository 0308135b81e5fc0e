"""The formats with no columns to choose: SMI BeGaze's events, and ViSioNS and COCO-Search18 scanpaths."""

import json
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable
from math import nan
from pathlib import Path, PureWindowsPath

import numpy as np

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
                cells = line.split(separator)
                trial, *numbers = (cells[titles.index(title)].strip() for title in _NEEDED)
                start, duration, x, y = map(_number, numbers)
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
    return findings.finished()


def _number(cell: str) -> float:
    return nan if cell in ("", "-") else float(cell.replace(",", "."))


def is_json(text: str) -> bool:
    return bool(re.match(r"\s*(\{|\[\s*[{\]])", text))


def json_fixations(path: Path, text: str) -> Findings:
    """Read either form. ViSioNS maps an image's name to a trial, and COCO-Search18 is a list of trials."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); download or export it again") from None
    is_visions = isinstance(document, dict)
    findings = Findings("ViSioNS JSON" if is_visions else "COCO-Search18 JSON", "fixations: X, Y, and T in ms")
    findings.positions = "unstated"

    records = document.items() if is_visions else enumerate(document)
    for place, record in records:
        try:
            image = place if is_visions else record["name"]
            label = Label(str(record.get("subject", "")), str(image), str(record.get("task") or ""), place)
            points = np.array([record["X"], record["Y"]], float).T
            # T holds the durations. It may be longer than X, or shorter.
            durations = np.array(record.get("T") or [], float).tolist() + [nan] * len(points)
            for (x, y), duration in zip(points, durations, strict=False):
                findings.rows_of(label).extend((x, y, nan, duration, 0))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(
                f"{path}: entry {place!r} needs a name, and lists X and Y of one length; check the file"
            ) from None
    return findings.finished()
