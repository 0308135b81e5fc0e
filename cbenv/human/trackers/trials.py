"""From what a reader found to trials: one eye, and one showing of one stimulus."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from .findings import DURATION, LINE, START, Findings, Groups, Label

_EYE_NAMES = {"L": "left", "R": "right", "B": "combined"}
_FIRST_FIXATION_WITHIN_MS = 1000


def one_eye(path: Path, findings: Findings, asked: str | None) -> Groups:
    """The eye asked for, or else each subject's with more fixations. Where only the other was tracked, that one."""
    counts: dict[str, Counter[str]] = {}
    trials: dict[Label, dict[str, np.ndarray]] = {}
    for label, rows in findings.groups.items():
        counts.setdefault(label.subject, Counter())[label.eye] += len(rows)
        trials.setdefault(label._replace(eye=""), {})[label.eye] = rows
    ranks = {subject: sorted(eyes, key=lambda eye: (-eyes[eye], eye)) for subject, eyes in counts.items()}
    if asked:
        if any(asked[0].upper() not in eyes for eyes in counts.values()):
            raise InputError(f"{path}: does not mark a {asked} eye for every subject; leave out --eye")
        ranks = {subject: [asked[0].upper(), *eyes] for subject, eyes in ranks.items()}

    chosen, taken, switched = {}, set(), 0
    for label, eyes in trials.items():
        eye = next(eye for eye in ranks[label.subject] if eye in eyes)
        switched += eye != ranks[label.subject][0]
        if len(eyes) > 1 and _take_turns(*eyes.values()):
            rows = np.concatenate(list(eyes.values()))
            chosen[label], switched = rows[np.argsort(rows[:, LINE], kind="stable")], switched + 1
            continue
        chosen[label] = eyes[eye]
        if len(eyes) > 1:
            taken.add(eye)
            findings.dropped["Fixations of the other eye"] += sum(map(len, eyes.values())) - len(eyes[eye])
    findings.notes += [f"Both eyes were recorded; took the {_EYE_NAMES.get(eye, eye)} one." for eye in sorted(taken)]
    findings.notes += [f"The tracked eye changes; trials that use the other one: {switched}."] if switched else []
    return chosen


def _take_turns(*eyes: np.ndarray) -> bool:
    """Whether one eye's fixations all come before the other's, as when the tracker is set up again."""
    spans = sorted((rows[:, START].min(), (rows[:, START] + np.nan_to_num(rows[:, DURATION])).max()) for rows in eyes)
    return len(spans) == 2 and bool(spans[0][1] <= spans[1][0] > spans[0][0])


def showings(path: Path, groups: Groups) -> Iterator[tuple[Label, np.ndarray]]:
    """Parts the rows of a stimulus that one subject saw several times, where no column does."""
    by_subject: dict[str, list[np.ndarray]] = {}
    for label, rows in groups.items():
        by_subject.setdefault(label.subject, []).append(rows)
    timelines = {subject: _timeline(own) for subject, own in by_subject.items()}
    for label, rows in groups.items():
        lines, is_timed = timelines[label.subject], not np.isnan(rows[:, START]).any()
        if lines is not None and (is_timed or not label.trial):
            cuts = np.flatnonzero(np.diff(np.searchsorted(lines, rows[:, LINE])) > 1) + 1
        else:
            cuts = _restarts(path, rows) if is_timed else np.empty(0, int)
        yield from ((label, part) for part in (np.split(rows, cuts) if cuts.size else [rows]))


def _timeline(groups: list[np.ndarray]) -> np.ndarray | None:
    """One subject's line numbers, if their rows stand in the order in which things happened."""
    rows = np.concatenate(groups)
    order = np.argsort(rows[:, LINE], kind="stable")
    rows, owners = rows[order], np.repeat(np.arange(len(groups)), list(map(len, groups)))[order]
    if np.isnan(rows[:, START]).any():  # A table that is sorted another way changes trial at almost every row.
        is_in_order = bool(2 * (np.count_nonzero(np.diff(owners)) + 1) <= len(rows))
    else:
        is_in_order = not _overlaps(rows).any()
    return rows[:, LINE] if is_in_order else None


def _restarts(path: Path, rows: np.ndarray) -> np.ndarray:
    """Where the clock starts again. Rows that are only out of order do not overlap."""
    overlaps = _overlaps(rows[np.argsort(rows[:, START])])
    if not overlaps.any():
        return np.empty(0, int)
    cuts = np.flatnonzero(np.diff(rows[:, START]) < 0) + 1
    firsts = rows[np.r_[0, cuts], START]
    left = np.delete(_overlaps(rows), cuts - 1)
    if (
        np.ptp(firsts) > _FIRST_FIXATION_WITHIN_MS
        or (left.sum() > 1 and left.mean() >= 1 / 3)
        or (left.any() and cuts.size)
    ):
        raise InputError(
            f"{path}, line {rows[0, LINE]:.0f}: this trial's fixations overlap in time, so it holds several people, "
            "showings or eyes; name what parts them with --column subject=NAME, trial=NAME or eye=NAME"
        )
    return cuts


def _overlaps(rows: np.ndarray) -> np.ndarray:
    """For each fixation but the last, whether the next begins before it is half over."""
    return np.diff(rows[:, START]) <= 0.5 * np.nan_to_num(rows[:-1, DURATION])
