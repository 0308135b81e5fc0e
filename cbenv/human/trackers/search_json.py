"""ViSioNS and COCO-Search18 scanpaths."""

import json
import math
import re
from pathlib import Path

import numpy as np

from ...core import InputError
from .findings import Findings, Label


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
            durations = np.array(record.get("T") or [], float).tolist() + [math.nan] * len(points)
            for (x, y), duration in zip(points, durations, strict=False):
                findings.rows_of(label).extend((x, y, math.nan, duration, 0))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(
                f"{path}: entry {place!r} needs a name, and lists X and Y of one length; check the file"
            ) from None
    findings.finish()
    return findings
