"""The values that each metric can take, so that no interval claims an impossible one."""

import math
from collections.abc import Mapping

from .bootstrap import Estimate, Resampled, difference

_RANGES = {
    (0, 1): [
        "auc",
        "next_auc",
        "found_auc",
        "sim",
        "multimatch",
        "found_by_saccade",
        "performance",
        "attention_ratio",
        "rightward_share",
    ],
    (-1, 1): [
        "cc",
        "rho",
        "r_log_rt",
        "r_difficulty",
        "r_hit_rate",
        "r_fixation_count",
        "r_distance",
        "r_saccade_matrix",
    ],
    (0, math.inf): [
        "kl",
        "rt_ms",
        "median_rt_s",
        "median_mean_rt_s",
        "fixation_ms",
        "fixations",
        "steps",
        "damage",
        "relevance_ratio",
    ],
    (0, 5): ["orderings_matched"],
    (-math.inf, 100_000): ["score"],
}


def range_of(key: str, template: str) -> tuple[float, float]:
    """The least and the most that a score with this key can be. Any other rate or percentage is a share."""
    name, _, level = key.partition(".")
    if name == "capacity" and level.isdecimal():
        return -int(level), int(level)
    for bounds, names in _RANGES.items():
        if name in names:
            return bounds
    if "%" in template or name.endswith("_rate"):
        return 0, 1
    return -math.inf, math.inf


def score_in_range(score: Estimate, key: str, template: str = "") -> Estimate:
    """Cut a score's interval to the metric's range."""
    return _cut(score, *range_of(key, template))


def differences(one: Mapping[str, Estimate], other: Mapping[str, Estimate], metrics: Mapping) -> dict[str, Estimate]:
    """One row less another, with each interval cut to the widest gap that its metric allows."""
    gaps = {}
    for key, metric in metrics.items():
        if key in one and key in other:
            least, most = range_of(key, metric.template)
            gap = difference(one[key], other[key])
            gaps[key] = _cut(gap, least - most, most - least)
    return gaps


def _cut(estimate: Estimate, least: float, most: float) -> Estimate:
    if not isinstance(estimate, Resampled):
        return estimate
    # A user's metric may have the name of ours and another range, as a rate for each second has.
    values = estimate.resamples.round(9)
    if (values < least).any() or (values > most).any():
        return estimate
    return estimate.within(least, most)
