"""The units of a table's times, and telling fixations from raw samples."""

from pathlib import Path

import numpy as np

from ...core import Array, InputError
from .columns import Column, Columns
from .dialects import OURS, Dialect
from .findings import DURATION, FIND_FIXATIONS, LINE, START, Groups, X, Y, all_rows
from .reading import TIME_UNITS, OptionNeededError, Reading

_SHORTEST_MS = 20
_LONGEST_MS = 20_000
"""The plausible range of the median length of a fixation, or the median time from one to the next."""
_USUAL_MS = 300
_LATEST_FIRST_FIXATION_MS = 2000
_FASTEST_FIXATIONS_MS = 75
_SLOWEST_SAMPLES_MS = 125
_ENOUGH_ROWS = 12
_TINY_STEP = 0.025
"""Between samples, most steps are under this share of the positions' range. Between fixations, few are."""


def settle_times(path: Path, groups: Groups, dialect: Dialect, columns: Columns, reading: Reading) -> dict[str, str]:
    """Put the times in milliseconds, and return the unit that each field was in."""
    steps = _steps(groups)
    gaps = abs(steps[~_are_repeats(steps), START])
    if 0 in gaps:
        _refuse_rounded(path, columns["start"], all_rows(groups)[:, START])
    gap = _typical(gaps)
    typicals = {"duration": _typical_duration(groups), "start": gap}
    typicals = {name: typicals[name] for name in typicals if name in columns}
    advice = _advice(columns, typicals)

    units = {}
    for name, typical in typicals.items():
        column = columns[name]
        vendors = dialect.units.get(name, "") if column.is_vendors else ""
        units[name] = column.unit or _unit(typical, vendors, reading.time_unit)
        if not units[name]:
            raise OptionNeededError(
                f"{path}: by {column.title!r}, a typical fixation lasts {typical:g}; {advice}. "
                f"If these are raw samples, {FIND_FIXATIONS}"
            )
    length = "duration" if "duration" in columns else "end"
    if length == "end" and "start" in columns and "end" in columns:
        units["end"] = columns["end"].unit or units["start"]
    scales = {name: TIME_UNITS[units[name]] for name in units}
    start_scale = scales.get("start", np.nan)

    for rows in groups.values():
        rows[:, START] *= start_scale
        rows[:, DURATION] *= scales.get(length, np.nan)
        if length == "end":
            rows[:, DURATION] -= rows[:, START]
        for *_, duration, line in rows[rows[:, DURATION] < 0]:
            raise InputError(f"{path}, line {line:.0f}: the duration is {duration:g}; correct it, or empty the cell")
    if "start" in columns and "stimulus_onset" in columns:
        _check_onsets(path, columns["stimulus_onset"], units["start"], groups)
    if dialect is OURS:
        return units

    _refuse_missing_starts(path, groups)
    _drop_repeats(groups, dialect)
    _refuse_samples(path, groups)
    ratio = gap * start_scale / _typical_duration(groups)
    if (ratio < 0.02 or ratio > 200) and not all(columns[name].unit for name in units):
        raise OptionNeededError(
            f"{path}: its starts, in {units['start']}, do not fit its {length}s, in {units[length]}; {advice}"
        )
    return units


def _unit(typical: float, vendors: str, asked: str | None) -> str:
    """Choose among the units that a vendor uses. Any other time is in the unit asked for, or else plausibly in ms."""
    if asked and not vendors:
        return asked
    for unit in (vendors or "ms").split("|"):
        if np.isnan(typical) or _SHORTEST_MS <= typical * TIME_UNITS[unit] <= _LONGEST_MS:
            return unit
    return vendors.partition("|")[0]


def _advice(columns: Columns, typicals: dict[str, float]) -> str:
    """Suggest the options that would give the fixations their usual length."""
    units = {}
    for name, typical in typicals.items():
        if typical > 0:
            units[name] = min(TIME_UNITS, key=lambda unit: abs(np.log(typical * TIME_UNITS[unit] / _USUAL_MS)))
    if len(set(units.values())) < 2:
        return "give --time-unit s, ms, us or ns"
    options = [f"--column '{name}_{units[name]}={columns[name].title}'" for name in units]
    return f"give each time its own unit, as in {' '.join(options)}"


def _refuse_rounded(path: Path, column: Column, starts: Array) -> None:
    """Refuse starts that a spreadsheet saved as it shows any number of twelve digits or more: 1.70215E+18."""
    large = np.unique(starts[starts >= 1e11])[:1000]
    if large.size and all(float(f"{start:.11g}") == start for start in large):
        raise OptionNeededError(
            f"{path}: the times in {column.title!r} were rounded, as by a spreadsheet; "
            "take the original export, or give --column start= --column end= to go by the order of the rows"
        )


def _check_onsets(path: Path, column: Column, start_unit: str, groups: Groups) -> None:
    """Check that each trial has a start near 0, now that they are counted from the stimulus's onset."""
    nearest_ms = [abs(rows[:, START]).min() for rows in groups.values()]
    if column.unit not in ("", start_unit) or np.median(nearest_ms) > _LATEST_FIRST_FIXATION_MS:
        raise OptionNeededError(
            f"{path}: {column.title!r} is not on the clock of the fixations' starts; give it in their unit and from "
            "their zero, or ignore it with --column stimulus_onset="
        )


def _refuse_missing_starts(path: Path, groups: Groups) -> None:
    """Refuse a trial that lacks some starts. It would count as untimed, and so lose the others too."""
    for rows in groups.values():
        lines = rows[np.isnan(rows[:, START]), LINE]
        if 0 < len(lines) < len(rows):
            raise OptionNeededError(
                f"{path}, line {lines[0]:.0f}: has no start, though others of its trial do; fill the cell, "
                "or give --column start= to go by the order of the rows"
            )


def _drop_repeats(groups: Groups, dialect: Dialect) -> None:
    """Keep one row of a fixation that has several, in a table that does not number its fixations."""
    for label, rows in groups.items():
        steps = np.diff(rows, axis=0)
        gaps = abs(steps[:, START])
        is_within = np.where(np.isnan(gaps), dialect.is_timeline, gaps < 0.9 * rows[1:, DURATION])
        groups[label] = rows[np.append(True, ~(_are_repeats(steps) & is_within))]


def _refuse_samples(path: Path, groups: Groups) -> None:
    gaps = np.concatenate([np.diff(np.sort(rows[:, START])) for rows in groups.values()])
    gap = _typical(gaps)
    duration = np.nan_to_num(_typical_duration(groups))
    has_enough = len(gaps) >= _ENOUGH_ROWS

    is_quick = gap < _FASTEST_FIXATIONS_MS and (has_enough or gap < _SHORTEST_MS or not duration)
    is_steady = has_enough and np.mean(abs(gaps - gap) < 0.1 * gap) > 0.9
    is_sampled = is_quick or (is_steady and gap < _SLOWEST_SAMPLES_MS and not duration)
    # A short gap between long fixations is another fault: two eyes, or two showings, in one trial.
    if is_sampled and duration <= 2 * gap:
        hint = ". If they are fixations timed in seconds, correct their columns' titles" if gap < 1 else ""
        raise InputError(
            f"{path}: its rows are {gap:g} ms apart, so they look like raw samples; {FIND_FIXATIONS}{hint}"
        )

    if has_enough and np.isnan(gap) and duration < _FASTEST_FIXATIONS_MS:
        distances = np.hypot(*_steps(groups).T[:2])
        extent = np.ptp(all_rows(groups)[:, :2], axis=0).max()
        if np.mean(distances <= _TINY_STEP * extent) > 0.7:
            raise OptionNeededError(
                f"{path}: gaze hardly moves from row to row, so they look like raw samples; {FIND_FIXATIONS}. "
                "If they are fixations, name their lengths with --column duration_ms=NAME"
            )


def _steps(groups: Groups) -> Array:
    """Return the change from each row to the next of its group."""
    return np.concatenate([np.diff(rows, axis=0) for rows in groups.values()])


def _are_repeats(steps: Array) -> Array:
    """Tell which steps change neither the position nor the duration."""
    return np.all(steps[:, [X, Y, DURATION]] == 0, axis=1)


def _typical_duration(groups: Groups) -> float:
    return _typical(all_rows(groups)[:, DURATION])


def _typical(times: Array) -> float:
    """Return the median of the times that are known, or NaN."""
    known = times[times > 0]
    return np.median(known) if known.size else np.nan
