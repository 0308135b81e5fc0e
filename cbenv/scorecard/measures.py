"""From one seed's scores to its skill on a task, and to the rows of likeness. Each runs from 0 to 1."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..classics.change_detection import ChangeDetectionEnv
from ..classics.search_array import SearchArrayEnv
from ..core import Array
from ..scoring.bootstrap import Estimate, Resampled
from ..scoring.engine.groups import RANDOM
from ..scoring.engine.suite import Scores
from ..scoring.seeds import resamples_of
from ..scoring.suites.platformer.scores import FINDINGS
from .experiments import LANDING_AT_RANDOM, PHOTOS, REAL_PAIRS, Experiment
from .suites import EDGES, PERFORMANCE

LEAST_SKILL = 0.05
"""A row counts only where the whole interval of the skill on its task lies above this."""

RATES = [
    f"{rate}.{size}" for rate in ("hit_rate", "false_alarm_rate") for size in ChangeDetectionEnv.factors["set_size"]
]
SLOPES = [
    f"slope_ms.{kind}.{presence}" for presence in ("present", "absent") for kind in SearchArrayEnv.factors["kind"]
]
TIMES = ["median_rt_s.none", "median_rt_s.blank"]
SHARES_BELOW = {name: [f"{name}.{edge}" for edge in edges] for name, edges in EDGES.items()}

_SLOPE_SCALE_MS = 5.0
"""Slopes are compared by their inverse hyperbolic sine in this unit: by differences below it, and by ratios above."""
_MOST_ERRORS, _TIMES_TOO_SLOW = 0.4, 4


class Context(NamedTuple):
    """What an experiment's scores are set against."""

    people: Scores
    each_person: Mapping[str, Array]
    baselines: Mapping[str, Scores]


class Row(NamedTuple):
    title: str
    experiment: str
    keys: Sequence[str]
    """The scores that its plot shows."""
    likeness: Callable[[Scores, Context], Array]


def skill(scores: Scores, experiment: Experiment, baselines: Mapping[str, Scores]) -> Estimate:
    chance = 0 if experiment.is_guessable else _samples(baselines[RANDOM], PERFORMANCE)
    best = _samples(baselines[experiment.oracle], PERFORMANCE)
    return _estimate(_between(_samples(scores, PERFORMANCE), chance, best), scores[PERFORMANCE])


def likeness(row: Row, scores: Scores, context: Context, own_skill: Estimate) -> Estimate:
    """A blind agent can have people's habits, so one that is not clearly better than chance gets 0."""
    if not is_skilled(own_skill):
        return zero()
    with np.errstate(divide="ignore", invalid="ignore"):
        return _estimate(row.likeness(scores, context), own_skill)


def is_skilled(own_skill: Estimate) -> bool:
    return own_skill.low is not None and own_skill.low > LEAST_SKILL


def zero() -> Estimate:
    return Resampled.of(0.0, resamples_of(Estimate(0.0)), 0)


def _cost_of_the_blank(scores: Scores, context: Context) -> Array:
    """A median time means something only if most changes were found."""
    cost, peoples = (np.diff(np.log(_table(row, TIMES)), axis=0)[0] for row in (scores, context.people))
    finds_most = (_table(scores, ["hit_rate.none", "hit_rate.blank"]) > 0.5).all(axis=0)
    return finds_most * _between(abs(cost - peoples), peoples, 0)


def _memory(scores: Scores, context: Context) -> Array:
    perfect = np.array([[key.startswith("hit")] for key in RATES], float)
    return _closeness(_table(scores, RATES), RATES, context, [perfect, np.full_like(perfect, 0.5)])


def _search_slopes(scores: Scores, context: Context) -> Array:
    """The times of a kind of search that it only guesses at count as flat."""
    is_solved = _table(scores, [f"error_rate.{key.split('.')[1]}" for key in SLOPES]) < _MOST_ERRORS
    slopes, flat = np.where(is_solved, np.nan_to_num(_table(scores, SLOPES)), 0), np.zeros((len(SLOPES), 1))
    return _closeness(slopes, SLOPES, context, [flat], lambda slope_ms: np.arcsinh(slope_ms / _SLOPE_SCALE_MS))


def _findings(scores: Scores, context: Context) -> Array:
    return _samples(scores, "orderings_clear") / len(FINDINGS)


def _next_fixation(scores: Scores, context: Context) -> Array:
    return _between(*(_samples(one, "next_ll") for one in (scores, context.baselines["history"], context.people)))


def _saccades_and_fixations(scores: Scores, context: Context) -> Array:
    each = [
        _closeness(_table(scores, keys), keys, context, [_table(context.baselines[RANDOM], keys)])
        for keys in SHARES_BELOW.values()
    ]
    return np.nan_to_num(each).clip(0, 1).mean(axis=0)


def _median_time(scores: Scores, context: Context) -> Array:
    ratio = _samples(scores, "median_mean_rt_s") / _samples(context.people, "median_mean_rt_s")
    return _between(abs(np.log(ratio)), np.log(_TIMES_TOO_SLOW), 0)


def _hard_scenes(scores: Scores, context: Context) -> Array:
    """Large changes are easy for anyone, so gaze that lands at random already has some r."""
    chance = np.nan_to_num(_samples(context.baselines[LANDING_AT_RANDOM], "r_log_rt")).clip(0)
    ceiling = _samples(context.people, "r_log_rt")
    return np.where(ceiling > chance, _between(_samples(scores, "r_log_rt"), chance, ceiling), 0)


LIKENESS = {
    "cost_of_the_blank": Row("The cost of the blank", "flicker", TIMES, _cost_of_the_blank),
    "memory": Row("Memory", "change-detection", RATES, _memory),
    "search_slopes": Row("Search slopes", "search-array", SLOPES, _search_slopes),
    "platformer": Row("The platformer", "platformer", ["orderings_clear"], _findings),
}
GAZE_LIKENESS = {
    "next_fixation": Row("The next fixation", PHOTOS, ["next_ll"], _next_fixation),
    "saccades_and_fixations": Row(
        "Saccades and fixations",
        PHOTOS,
        [key for keys in SHARES_BELOW.values() for key in keys],
        _saccades_and_fixations,
    ),
    "median_time": Row("Time on real pairs", REAL_PAIRS, ["median_mean_rt_s"], _median_time),
    "hard_scenes": Row("Which scenes are hard", REAL_PAIRS, ["r_log_rt"], _hard_scenes),
}
ROWS = LIKENESS | GAZE_LIKENESS


def _closeness(
    values: Array,
    keys: Sequence[str],
    context: Context,
    trivial: Sequence[Array],
    scale: Callable[[Array], Array] = np.asarray,
) -> Array:
    """By the RMS distance from the people's mean: 0 at the nearest trivial model's, and 1 at a person's."""
    people = [scale(context.each_person[key]) for key in keys]
    if min(map(len, people)) < 2:
        return np.zeros(values.shape[1])
    mean = np.array([[row.mean()] for row in people])
    distance, *trivials = (np.sqrt(((scale(row) - mean) ** 2).mean(axis=0)) for row in (values, *trivial))
    # A person lies n / (n - 1) times as far from the mean of the others as from that of all.
    typical = np.sqrt(np.mean([row.var() * (len(row) / (len(row) - 1)) ** 2 for row in people]))
    nearest = np.min(trivials, axis=0)
    return np.where(nearest > typical, _between(distance, nearest, typical), 0)


def _between(value: Array, nothing: Array | float, everything: Array | float) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return (value - nothing) / (everything - nothing)


def _samples(scores: Scores, key: str) -> Array:
    """A score's value and then its resamples, so that one formula serves both. NaN stands for none."""
    estimate = scores.get(key, Estimate(None))
    return np.array([estimate.value, *resamples_of(estimate)], float)


def _table(scores: Scores, keys: Sequence[str]) -> Array:
    return np.array([_samples(scores, key) for key in keys])


def _estimate(samples: Array, like: Estimate) -> Estimate:
    """It has an interval only if `like` has, since one scene gives none."""
    value, *resamples = np.nan_to_num(samples, posinf=0, neginf=0).clip(0, 1) + 0.0  # Never -0.0.
    return Estimate(float(value)) if like.low is None else Resampled.of(value, np.array(resamples), 0)
