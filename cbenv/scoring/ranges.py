"""The values that each metric can take, so that no interval claims an impossible one."""

import math

from .bootstrap import Estimate, Resampled

_SHARES = (
    *("auc", "next_auc", "found_auc", "sim", "multimatch", "found_by_saccade", "performance"),
    *("attention_ratio", "rightward_share", "hit_rate", "miss_rate", "false_alarm_rate", "error_rate"),
    *("success_rate", "answered_rate", "found_rate", "finish_rate", "first_saccade_hit_rate"),
)
_CORRELATIONS = ("cc", "r_log_rt", "r_difficulty", "r_hit_rate", "r_fixation_count", "r_distance", "r_saccade_matrix")
_AMOUNTS = (
    *("kl", "rt_ms", "median_rt_s", "median_mean_rt_s", "fixation_ms"),
    *("fixations", "steps", "damage", "relevance_ratio"),
)
_RANGES: dict[str, tuple[float, float]] = {
    **dict.fromkeys(_SHARES, (0, 1)),
    **dict.fromkeys(_CORRELATIONS, (-1, 1)),
    **dict.fromkeys(_AMOUNTS, (0, math.inf)),
    "orderings_matched": (0, 5),
    "score": (-math.inf, 100_000),
}


def range_of(key: str, template: str = "") -> tuple[float, float]:
    """The least and the most that a score with this key can be. One that is shown as a percentage is a share."""
    name, _, level = key.partition(".")
    if name == "capacity" and level.isdecimal():
        return -int(level), int(level)
    is_share = "%" in template or name.endswith("_rate")
    return _RANGES.get(name, (0, 1) if is_share else (-math.inf, math.inf))


def score_in_range(score: Estimate, key: str, template: str = "") -> Estimate:
    """A score with its interval cut to the metric's range."""
    return _cut(score, *range_of(key, template))


def difference_in_range(difference: Estimate, key: str, template: str = "") -> Estimate:
    """A difference of two scores, with its interval cut to the widest gap that the metric allows."""
    least, most = range_of(key, template)
    return _cut(difference, least - most, most - least)


def _cut(estimate: Estimate, least: float, most: float) -> Estimate:
    if not isinstance(estimate, Resampled):
        return estimate
    # A user's metric may have the name of ours and another range, as a rate for each second has.
    values = estimate.resamples.round(9)
    if (values < least).any() or (values > most).any():
        return estimate
    return estimate.within(least, most)
