"""Scanpaths with outcomes, and the simple measures of each."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core import Array, InputError, InputWarning, PathLike, Scanpath
from ...files.lookup import unpadded
from ...human.dataset import published_dataset
from ...human.gaze_files import read_gaze
from ...human.gaze_table import TrialKey
from ...human.outcomes import read_outcomes
from ...task.registry import VISUAL_SEARCH


class Search(NamedTuple):
    """One person's trial on one stimulus, and whether they found what they sought."""

    subject: str
    stimulus: str
    scanpath: Scanpath
    found: bool

    @property
    def before_report(self) -> Scanpath:
        """The scanpath less its last fixation, which is the report or was cut short, and so gives the outcome away."""
        return self.scanpath.part(0, -1)


Searches = Sequence[Search]


def read_searches(fixations: PathLike, outcomes: PathLike) -> list[Search]:
    """Join any file that `read_gaze` takes with a table of `subject`, `stimulus`, `outcome` and perhaps `trial`."""
    endings = read_outcomes(outcomes)
    scanpaths = read_gaze(fixations).scanpaths

    # A spreadsheet drops leading zeros, which matter only where they tell two trials apart.
    zeros_matter = _differ_by_zeros(endings) or _differ_by_zeros(scanpaths)
    if not zeros_matter:
        endings = {_unpadded(key): found for key, found in endings.items()}

    searches = []
    for key, scanpath in scanpaths.items():
        wanted = key if zeros_matter else _unpadded(key)
        if wanted not in endings:
            wanted = wanted._replace(trial="")
        if wanted in endings:
            searches.append(Search(key.subject, key.stimulus, scanpath, endings[wanted]))

    if not searches:
        raise InputError(f"{outcomes}: names none of the trials in {fixations}, such as {next(iter(scanpaths))}")
    missing = len(scanpaths) - len(searches)
    if missing:
        warnings.warn(f"{outcomes}: {missing} trials have no outcome, and are left out", InputWarning, stacklevel=2)
    return searches


def _differ_by_zeros(trials: dict) -> bool:
    return len(set(map(_unpadded, trials))) < len(trials)


def _unpadded(key: TrialKey) -> TrialKey:
    return TrialKey(*map(unpadded, key))


def interiors_searches(data: PathLike | None = None, fitting: bool = True) -> list[Search]:
    """Read the searches of our published search data set. `fitting=False` leaves out its training split."""
    split = "all" if fitting else "held-out"
    searches = []
    for stimulus in published_dataset(VISUAL_SEARCH, data).chosen(split):
        for trial in stimulus.trials:
            searches.append(Search(trial.subject, stimulus.name, trial.scanpath, bool(trial.found)))
    return searches


def good_and_poor(searches: Searches) -> tuple[set[str], set[str]]:
    """Return the subjects in the top 30% by success, and those in the bottom 30%."""
    outcomes = defaultdict(list)
    for search in searches:
        outcomes[search.subject].append(search.found)
    rates = {subject: sum(found) / len(found) for subject, found in outcomes.items()}

    low, high = np.percentile(list(rates.values()) or [0], [30, 70])
    if low == high:
        raise InputError(f"too few subjects ({len(rates)}), or too alike in success, to split into good and poor")
    good = {subject for subject in rates if rates[subject] >= high}
    poor = {subject for subject in rates if rates[subject] <= low}
    return good, poor


def gaze_measures(searches: Searches) -> dict[str, Array]:
    """Return the mean and variance of each search's fixation durations, saccade amplitudes and saccade durations.

    Values beyond 1.5 interquartile ranges of all searches' are left out first. A search with too few gets NaN, and a
    measure that the data lack is left out.
    """
    quantities = defaultdict(list)
    for search in searches:
        path = search.before_report
        quantities["fixation duration"].append(path.duration_ms)
        quantities["saccade amplitude"].append(path.amplitudes_px())
        quantities["saccade duration"].append(np.diff(path.start_ms) - path.duration_ms[:-1])

    measures = {}
    for name, series in quantities.items():
        pooled = np.concatenate(series)
        known = pooled[np.isfinite(pooled)]
        low, high = np.percentile(known if known.size else 0, [25, 75])
        if high - low <= 1e-6:
            continue
        means, variances = np.full((2, len(searches)), np.nan)
        for index, values in enumerate(series):
            kept = values[abs(values - (low + high) / 2) <= 2 * (high - low)]
            if len(kept) >= 2:
                means[index] = kept.mean()
                variances[index] = kept.var(ddof=1)
        measures[f"{name}, mean"] = means
        measures[f"{name}, variance"] = variances
    return measures
