"""ViSioNS and COCO-Search18 scanpaths."""

import json
import math
import re
from pathlib import Path

from ...core.errors import InputError
from .findings import Collector, Findings, Label
from .reading import Reading


def is_json(content: str) -> bool:
    return bool(re.match(r"\s*(\{|\[\s*[{\]])", content))


def json_fixations(path: Path, content: str, reading: Reading) -> Findings:
    """ViSioNS maps an image's name to a trial, and COCO-Search18 is a list of trials. `T` is durations."""
    if reading.columns:
        raise InputError(f"{path}: is JSON, whose keys are fixed; leave out --column")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); download or export it again") from None
    is_visions = isinstance(document, dict)
    findings = Findings("ViSioNS JSON" if is_visions else "COCO-Search18 JSON", ["fixations: X, Y, and T in ms"])
    findings.positions, collector = "unstated", Collector(findings)
    for place, record in document.items() if is_visions else enumerate(document):
        try:
            image = str(place if is_visions else record["name"])
            label = Label(str(record.get("subject", "")), image, str(record.get("task") or ""), place)
            xs, ys, durations = (
                [math.nan if value is None else float(value) for value in values]
                for values in (record["X"], record["Y"], record.get("T") or [])
            )
            points = list(zip(xs, ys, strict=True))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            problem = "needs a name, and lists X and Y of one length; check the file"
            raise InputError(f"{path}: entry {place!r} {problem}") from None
        # T may be longer than X, or shorter.
        for (x, y), duration in zip(points, durations + [math.nan] * len(points), strict=False):
            collector.add(label, x, y, math.nan, duration)
    return collector.finish()
