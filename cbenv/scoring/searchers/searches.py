"""Scanpaths with outcomes, and the simple measures of each."""

import os
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, InputWarning
from ...core.scanpath import Scanpath
from ...files.lookup import unpadded
from ...human.dataset import published_dataset
from ...human.gaze_files import read_gaze
from ...human.gaze_table import TrialKey
from ...human.outcomes import read_outcomes
from ...task.registry import VISUAL_SEARCH

_TAIL_PERCENT = 30
_FEWEST_VALUES = 2


class Search(NamedTuple):
    """One person's trial on one stimulus, and whether they found what they sought."""

    subject: str
    stimulus: str
    scanpath: Scanpath
    found: bool

    @property
    def before_report(self) -> Scanpath:
        """Without the last fixation, which is the report or was cut short, and would give the outcome away."""
        return self.scanpath.part(0, -1)


def read_searches(fixations: str | os.PathLike[str], outcomes: str | os.PathLike[str]) -> list[Search]:
    """Join any file that `read_gaze` takes with a table of `subject`, `stimulus`, `outcome` and perhaps `trial`."""
    endings, scanpaths = read_outcomes(outcomes), read_gaze(fixations).scanpaths
    # A spreadsheet drops leading zeros, which matter only where they tell two trials apart.
    zeros_matter = any(len(set(map(_unpadded, keys))) < len(keys) for keys in (endings, scanpaths))
    spell = TrialKey._make if zeros_matter else _unpadded
    endings = {spell(key): found for key, found in endings.items()}
    matched = {key: endings.get(spell(key), endings.get(spell(key._replace(trial="")))) for key in scanpaths}
    searches = [Search(*key[:2], scanpaths[key], found) for key, found in matched.items() if found is not None]
    if not searches:
        raise InputError(f"{outcomes}: names none of the trials in {fixations}, such as {next(iter(scanpaths))}")
    if missing := len(scanpaths) - len(searches):
        warnings.warn(f"{outcomes}: {missing} trials have no outcome, and are left out", InputWarning, stacklevel=2)
    return searches


def _unpadded(key: TrialKey) -> TrialKey:
    return TrialKey(*map(unpadded, key))


def interiors_searches(data: str | os.PathLike[str] | None = None, fitting: bool = True) -> list[Search]:
    """Those of our data set of searches. `fitting=False` leaves out its training split."""
    stimuli = published_dataset(VISUAL_SEARCH, data).chosen("all" if fitting else "held-out")
    return [Search(t.subject, own.name, t.scanpath, bool(t.found)) for own in stimuli for t in own.trials]


def good_and_poor(searches: Sequence[Search]) -> tuple[set[str], set[str]]:
    """The subjects in the top and the bottom 30% by success."""
    outcomes: dict[str, list[bool]] = {}
    for search in searches:
        outcomes.setdefault(search.subject, []).append(search.found)
    rates = {subject: sum(found) / len(found) for subject, found in outcomes.items()}
    low, high = np.percentile(list(rates.values()) or [0], [_TAIL_PERCENT, 100 - _TAIL_PERCENT])
    if low == high:
        raise InputError(f"too few subjects ({len(rates)}), or too alike in success, to split into good and poor")
    return {name for name in rates if rates[name] >= high}, {name for name in rates if rates[name] <= low}


def gaze_measures(searches: Sequence[Search]) -> dict[str, np.ndarray]:
    """The mean and variance of each search's fixation durations, saccade amplitudes and saccade durations.

    Values beyond 1.5 interquartile ranges of all searches' are left out first. A search with too few gets NaN, and a
    measure that the data lack is left out.
    """
    paths = [search.before_report for search in searches]
    quantities = {
        "fixation duration": [path.duration_ms for path in paths],
        "saccade amplitude": [path.amplitudes_px() for path in paths],
        "saccade duration": [np.diff(path.start_ms) - path.duration_ms[:-1] for path in paths],
    }
    measures = {}
    for name, series in quantities.items():
        pooled = np.concatenate(series)
        low, high = np.percentile(pooled[np.isfinite(pooled)], [25, 75]) if np.isfinite(pooled).any() else (0, 0)
        if high - low > 1e-6:
            kept = [values[np.abs(values - (low + high) / 2) <= 2 * (high - low)] for values in series]
            rows = [(v.mean(), v.var(ddof=1)) if len(v) >= _FEWEST_VALUES else (np.nan, np.nan) for v in kept]
            measures[f"{name}, mean"], measures[f"{name}, variance"] = np.transpose(rows)
    return measures
