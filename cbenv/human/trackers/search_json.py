"""ViSioNS and COCO-Search18 scanpaths."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from ...core.errors import InputError
from ..gaze_table import Fixation, TrialKey


def json_fixations(path: Path, text: str) -> Iterator[Fixation]:
    """ViSioNS maps an image's name to a trial, and COCO-Search18 is a list of trials. `T` is durations."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}); download or export it again") from None
    repeats: dict[TrialKey, int] = {}
    for place, record in document.items() if isinstance(document, dict) else enumerate(document):
        try:
            image = str(place if isinstance(document, dict) else record["name"])
            key = TrialKey(str(record.get("subject", "")), image, str(record.get("task") or ""))
            xs, ys, durations = (
                [math.nan if value is None else float(value) for value in values]
                for values in (record["X"], record["Y"], record.get("T") or [])
            )
            points = list(zip(xs, ys, strict=True))
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}: entry {place!r} needs a name, and lists X and Y of one length; check the file"
            ) from None
        repeats[key] = repeats.get(key, 0) + 1
        key = key._replace(trial=f"{key.trial} #{repeats[key]}") if repeats[key] > 1 else key
        # T may be longer than X, or shorter.
        for (x, y), duration in zip(points, durations + [math.nan] * len(points), strict=False):
            yield Fixation(key, x, y, duration=duration)
