"""From what a reader found to trials: one eye, and one showing of one stimulus."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core import Array, InputError
from .findings import DURATION, LINE, START, Findings, Groups, Label
from .reading import OptionNeededError

_EYE_NAMES = {"L": "left", "R": "right", "B": "combined"}
_FIRST_FIXATION_WITHIN_MS = 1000


def one_eye(path: Path, findings: Findings, asked: str | None) -> Groups:
    """Keep the eye that was asked for, or else each subject's with more fixations.

    A trial in which only the other eye was tracked keeps that one.
    """
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    trials: dict[Label, dict[str, Array]] = defaultdict(dict)
    for label, rows in findings.groups.items():
        counts[label.subject][label.eye] += len(rows)
        trials[label._replace(eye="")][label.eye] = rows

    preferences = {}
    for subject, count in counts.items():
        preferences[subject] = sorted(sorted(count), key=count.__getitem__, reverse=True)
        if asked:
            letter = asked[0].upper()
            if letter not in count:
                raise InputError(f"{path}: does not mark a {asked} eye for every subject; leave out --eye")
            preferences[subject].insert(0, letter)

    chosen = {}
    taken = set()
    switched = 0
    for label, eyes in trials.items():
        if len(eyes) == 2 and _take_turns(*eyes.values()):
            chosen[label] = sorted_by(LINE, np.concatenate(list(eyes.values())))
            switched += 1
            continue
        preference = preferences[label.subject]
        eye = min(eyes, key=preference.index)
        if eye != preference[0]:
            switched += 1
        chosen[label] = eyes.pop(eye)
        for rows in eyes.values():
            taken.add(eye)
            findings.dropped["Fixations of the other eye"] += len(rows)

    for eye in sorted(taken):
        findings.notes.append(f"Both eyes were recorded; took the {_EYE_NAMES.get(eye, eye)} one.")
    if switched:
        findings.notes.append(f"The tracked eye changes; trials that use the other one: {switched}.")
    return chosen


def _take_turns(*eyes: Array) -> bool:
    """Tell whether one eye's fixations all come before the other's, as when the tracker is set up again."""
    first, second = sorted(eyes, key=lambda rows: rows[:, START].min())
    switch = second[:, START].min()
    ends = first[:, START] + np.nan_to_num(first[:, DURATION])
    return first[:, START].min() < switch and ends.max() <= switch


def showings(path: Path, groups: Groups) -> Iterator[tuple[Label, Array]]:
    """Split the rows of a stimulus that one subject saw several times, where no column does."""
    timelines = {subject: _timeline(trials) for subject, trials in by_subject(groups).items()}
    for label, rows in groups.items():
        lines = timelines[label.subject]
        cuts = np.empty(0, int)
        if lines is not None and (is_timed(rows) or not label.trial):
            # A showing ends where the subject's next row is of another trial.
            positions = np.searchsorted(lines, rows[:, LINE])
            cuts = np.flatnonzero(np.diff(positions) > 1) + 1
        elif is_timed(rows) and _overlaps(sorted_by(START, rows)).any():  # Rows that are only out of order do not.
            cuts = _restarts(path, rows)
        for part in np.split(rows, cuts):
            yield label, part


def _timeline(trials: list[Array]) -> Array | None:
    """Return one subject's line numbers, if their rows stand in the order in which things happened."""
    rows = np.concatenate(trials)
    order = np.argsort(rows[:, LINE], kind="stable")
    rows = rows[order]
    if is_timed(rows):
        is_in_order = not _overlaps(rows).any()
    else:
        # A table that is sorted another way changes trial at almost every row.
        numbers = np.repeat(range(len(trials)), list(map(len, trials)))
        stretches = 1 + int(np.count_nonzero(np.diff(numbers[order])))
        is_in_order = 2 * stretches <= len(rows)
    return rows[:, LINE] if is_in_order else None


def _restarts(path: Path, rows: Array) -> Array:
    """Find the rows at which the clock starts again, and refuse overlaps that those do not explain."""
    goes_back = np.diff(rows[:, START]) < 0
    first_starts = rows[np.r_[True, goes_back], START]
    unexplained = _overlaps(rows)[~goes_back]
    are_many = unexplained.sum() > 1 and unexplained.mean() >= 1 / 3
    if np.ptp(first_starts) > _FIRST_FIXATION_WITHIN_MS or are_many or (unexplained.any() and goes_back.any()):
        raise OptionNeededError(
            f"{path}, line {rows[0, LINE]:.0f}: this trial's fixations overlap in time, so it holds several people, "
            "showings or eyes; name what parts them with --column subject=NAME, trial=NAME or eye=NAME"
        )
    return np.flatnonzero(goes_back) + 1


def _overlaps(rows: Array) -> Array:
    """Tell, for each fixation but the last, whether the next begins before it is half over."""
    return np.diff(rows[:, START]) <= np.nan_to_num(rows[:-1, DURATION]) / 2


def by_subject(groups: Groups) -> dict[str, list[Array]]:
    trials = defaultdict(list)
    for label, rows in groups.items():
        trials[label.subject].append(rows)
    return trials


def is_timed(rows: Array) -> bool:
    return not np.isnan(rows[:, START]).any()


def sorted_by(column: int, rows: Array) -> Array:
    return rows[np.argsort(rows[:, column], kind="stable")]
