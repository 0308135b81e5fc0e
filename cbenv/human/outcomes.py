"""A table of how each trial ended."""

from ..core import InputError, PathLike, arguments, canonical
from ..files.tables import read_table
from .gaze_table import TrialKey

_COLUMNS = {
    "subject": ["participant", "observer", "agent"],
    "stimulus": ["image", "scene"],
    "trial": ["run"],
    "outcome": ["hit", "found", "correct", "success"],
}
_SUCCESSES = ("hit", "found", "correct", "true", "yes", "1", "1.0", "1,0")
_FAILURES = ("miss", "false_alarm", "incorrect", "false", "no", "0", "0.0", "0,0")


def read_outcomes(path: PathLike) -> dict[TrialKey, bool]:
    """Read whether each trial succeeded. Without a `trial` column, a key's trial is "". Catch trials are left out."""
    file = arguments.path("outcomes", path)
    outcomes: dict[TrialKey, bool] = {}
    for row in read_table(file, _COLUMNS, required=["subject", "stimulus", "outcome"]):
        word = row.cells.get("outcome", "").casefold().replace(" ", "_")
        if word == "correct_rejection":
            continue
        if word not in _SUCCESSES + _FAILURES:
            raise row.error(f"the outcome {word!r:.40} is not known; write hit or miss, or 1 or 0")
        key = TrialKey(*(canonical(row.text(name)) for name in TrialKey._fields))
        is_success = word in _SUCCESSES
        if outcomes.setdefault(key, is_success) != is_success:
            raise row.error(f"{key.subject!r} has two outcomes on {key.stimulus!r}; tell them apart in a trial column")
    if not outcomes:
        raise InputError(f"{file}: has no outcomes; add a row for each trial")
    return outcomes
