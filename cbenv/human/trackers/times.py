"""The units of a table's times, and telling fixations from raw samples."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from .columns import Column
from .dialects import OURS, Dialect
from .findings import DURATION, FIND_FIXATIONS, LINE, START, Findings, X, Y
from .reading import TIME_UNITS, Reading

_PLAUSIBLE_MS = (20, 20_000)
"""For the median length of a fixation, or the median time from one to the next."""
_USUAL_MS = 300
_LATEST_FIRST_FIXATION_MS = 2000
_PLAUSIBLE_GAPS_A_DURATION = (0.02, 200)
_FASTEST_FIXATIONS_MS, _SLOWEST_SAMPLES_MS = 75, 125
_ENOUGH_ROWS = 12
_TINY_STEP, _MOST_TINY_STEPS = 0.025, 0.7
"""Between samples, most steps are under this share of the positions' range. Between fixations, few are."""


def settle_times(
    path: Path, findings: Findings, dialect: Dialect, columns: Mapping[str, Column], reading: Reading
) -> dict[str, str]:
    """Put the times in milliseconds, and say which unit each was in."""
    groups, length = findings.groups, "duration" if "duration" in columns else "end"
    if "start" in columns:
        _refuse_rounded(path, columns["start"], list(groups.values()))
    gap = _typical(np.concatenate([np.abs(np.diff(rows[:, START]))[~_repeats(rows)] for rows in groups.values()]))
    duration = _typical(np.concatenate([rows[:, DURATION] for rows in groups.values()]))
    typicals = {name: typical for name, typical in (("duration", duration), ("start", gap)) if name in columns}
    units, advice = dict[str, str](), _advice(columns, typicals)
    for name, typical in typicals.items():
        known = dialect.units.get(name, ()) if columns[name].is_vendors else ()
        units[name] = columns[name].unit or _unit(path, columns[name], typical, known, reading, advice)
    if length == "end" and columns.keys() >= {"start", "end"}:
        units["end"] = columns["end"].unit or units["start"]
    start_ms, length_ms = (TIME_UNITS.get(units.get(name, ""), np.nan) for name in ("start", length))
    for rows in groups.values():
        rows[:, START] *= start_ms
        rows[:, DURATION] = rows[:, DURATION] * length_ms - (rows[:, START] if length == "end" else 0)
        if (wrong := rows[rows[:, DURATION] < 0]).size:
            problem = f"the duration is {wrong[0, DURATION]:g}; correct it, or empty the cell"
            raise InputError(f"{path}, line {wrong[0, LINE]:.0f}: {problem}")
    if columns.keys() >= {"start", "stimulus_onset"}:
        _check_onsets(path, columns["stimulus_onset"], units["start"], list(groups.values()))
    if dialect is OURS:
        return units

    for label, rows in groups.items():
        if (repeats := _repeats(rows)).any():
            gaps = np.abs(np.diff(rows[:, START]))
            repeats &= np.where(np.isnan(gaps), dialect.is_timeline, gaps < 0.9 * rows[1:, DURATION])
            groups[label] = rows[np.r_[True, ~repeats]]
    _refuse_samples(path, list(groups.values()))
    is_stated = all(columns[name].unit for name in units)
    ratio = gap * start_ms / _typical(np.concatenate([rows[:, DURATION] for rows in groups.values()]))
    if not is_stated and (ratio < _PLAUSIBLE_GAPS_A_DURATION[0] or ratio > _PLAUSIBLE_GAPS_A_DURATION[1]):
        raise InputError(
            f"{path}: its starts, in {units['start']}, do not fit its {length}s, in {units[length]}; {advice}"
        )
    return units


def _check_onsets(path: Path, column: Column, start_unit: str, groups: list[np.ndarray]) -> None:
    """The starts are by now counted from the onsets, so each trial should have one near 0."""
    nearest_ms = np.median([np.abs(rows[:, START]).min() for rows in groups])
    if column.unit not in ("", start_unit) or nearest_ms > _LATEST_FIRST_FIXATION_MS:
        raise InputError(
            f"{path}: {column.title!r} is not on the clock of the fixations' starts; give it in their unit and from "
            "their zero, or ignore it with --column stimulus_onset="
        )


def _advice(columns: Mapping[str, Column], typicals: Mapping[str, float]) -> str:
    """The options that would give the fixations their usual length."""
    likeliest = {
        name: min(TIME_UNITS, key=lambda unit: abs(np.log(typical * TIME_UNITS[unit] / _USUAL_MS)))
        for name, typical in typicals.items()
        if typical > 0
    }
    if len(set(likeliest.values())) < 2:
        return "give --time-unit s, ms, us or ns"
    options = (f"--column '{name}_{unit}={columns[name].title}'" for name, unit in likeliest.items())
    return f"give each time its own unit, as in {' '.join(options)}"


def _refuse_rounded(path: Path, column: Column, groups: list[np.ndarray]) -> None:
    """A spreadsheet saves a number of twelve digits or more as it shows it: 1.70215E+18."""
    tied = np.concatenate([rows[1:][(np.diff(rows[:, START]) == 0) & ~_repeats(rows)] for rows in groups])
    starts = np.unique(np.concatenate([rows[:, START] for rows in groups]))[:1000]
    if len(tied) and tied[0, START] >= 1e11 and all(float(f"{start:.11g}") == start for start in starts[starts > 0]):
        raise InputError(
            f"{path}, line {tied[0, LINE]:.0f}: the times in {column.title!r} were rounded, as by a spreadsheet; "
            "take the original export, or give --column start= --column end= to go by the order of the rows"
        )


def _unit(path: Path, column: Column, typical: float, known: tuple[str, ...], reading: Reading, advice: str) -> str:
    if reading.time_unit and not known:
        return reading.time_unit
    fitting = (unit for unit in known or ["ms"] if not _is_implausible(typical * TIME_UNITS[unit]))
    if unit := next(fitting, None) or (known and known[0]):
        return unit
    raise InputError(
        f"{path}: by {column.title!r}, a typical fixation lasts {typical:g}; {advice}. "
        f"If these are raw samples, {FIND_FIXATIONS}"
    )


def _is_implausible(typical_ms: float) -> bool:
    return typical_ms < _PLAUSIBLE_MS[0] or typical_ms > _PLAUSIBLE_MS[1]


def _repeats(rows: np.ndarray) -> np.ndarray:
    """For each row but the first, whether it has the position and the duration of the one before."""
    same = rows[1:] == rows[:-1]
    return same[:, X] & same[:, Y] & same[:, DURATION]


def _refuse_samples(path: Path, groups: list[np.ndarray]) -> None:
    gaps = np.concatenate([np.diff(np.sort(rows[:, START])) for rows in groups])
    gap, duration = _typical(gaps), _typical(np.concatenate([rows[:, DURATION] for rows in groups]))
    is_steady = len(gaps) >= _ENOUGH_ROWS and np.mean(np.abs(gaps - gap) < 0.1 * gap) > 0.9
    # A short gap between long fixations is another fault: two eyes, or two showings, in one trial.
    is_quick = gap < _FASTEST_FIXATIONS_MS and (len(gaps) >= _ENOUGH_ROWS or gap < _PLAUSIBLE_MS[0] or not duration > 0)
    if (is_quick or (is_steady and gap < _SLOWEST_SAMPLES_MS and not duration > 0)) and not duration > 2 * gap:
        units = ". If they are fixations timed in seconds, correct their columns' titles" if gap < 1 else ""
        raise InputError(
            f"{path}: its rows are {gap:g} ms apart, so they look like raw samples; {FIND_FIXATIONS}{units}"
        )
    if np.isnan(gap) and not duration >= _FASTEST_FIXATIONS_MS and len(gaps) >= _ENOUGH_ROWS:
        steps = np.concatenate([np.hypot(*np.diff(rows[:, :2], axis=0).T) for rows in groups])
        reach = np.ptp(np.concatenate([rows[:, :2] for rows in groups]), axis=0).max()
        if np.mean(steps <= _TINY_STEP * reach) > _MOST_TINY_STEPS:
            raise InputError(
                f"{path}: gaze hardly moves from row to row, so they look like raw samples; {FIND_FIXATIONS}. "
                "If they are fixations, name their lengths with --column duration_ms=NAME"
            )


def _typical(times: np.ndarray) -> float:
    """The median of those that are known, or NaN."""
    return float(np.median(times[times > 0])) if (times > 0).any() else np.nan
