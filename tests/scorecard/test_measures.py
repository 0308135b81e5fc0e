"""Skill and the rows of likeness, on scores that are made up to test them."""

import numpy as np
import pytest

from cbenv.human.summaries import ROUDER, WOLFE, summary
from cbenv.scorecard import measures
from cbenv.scorecard.experiments import LANDING_AT_RANDOM
from cbenv.scorecard.measures import RATES, ROWS, SLOPES, Context
from cbenv.scorecard.suites import share_of_log_time_left
from cbenv.scoring.bootstrap import Estimate

SKILLED = Estimate(0.5, 0.4, 0.6)
SOLVED = {f"error_rate.{kind}": 0.05 for kind in ("feature", "conjunction", "configuration")}


def scores(values):
    return {key: Estimate(value) for key, value in values.items()}


def likeness(row, value, people=(), each_person=(), skill=SKILLED, **baselines):
    context = Context(scores(dict(people)), dict(each_person), {name: scores(one) for name, one in baselines.items()})
    return measures.likeness(ROWS[row], scores(value), context, skill).value


def test_a_trials_value_is_the_mean_over_log_time_of_having_answered():
    times_ms = np.geomspace(250, 60_000, 100_001)
    for time_ms in (10, 250, 1000, 3000, 59_000, 70_000):
        assert share_of_log_time_left(time_ms, 250, 60_000) == pytest.approx((times_ms >= time_ms).mean(), abs=1e-4)


@pytest.mark.parametrize(
    ("none_s", "blank_s", "found", "expected"),
    [(0.9, 7.8, 0.9, 1), (2, 2, 1, 0), (1, (7.8 / 0.9) ** 0.5, 1, 0.5), (9, 1, 1, 0), (60 * 0.9 / 7.8, 60, 0.1, 0)],
)
def test_the_cost_of_the_blank(none_s, blank_s, found, expected):
    value = {"median_rt_s.none": none_s, "median_rt_s.blank": blank_s, "hit_rate.none": 1, "hit_rate.blank": found}
    people = {"median_rt_s.none": 0.9, "median_rt_s.blank": 7.8}
    assert likeness("cost_of_the_blank", value, people) == pytest.approx(expected)


def test_memory_runs_from_the_trivial_observers_to_people():
    each = summary(ROUDER, "test").people
    table = np.array([each[key] for key in RATES]).T

    def of(rates, **more):
        return likeness("memory", dict(zip(RATES, rates, strict=True)), each_person=each, **more)

    mean, perfect = table.mean(axis=0), np.repeat([1.0, 0.0], 3)
    assert (of(mean), of(perfect), of([0.5] * 6), of([1] * 6)) == (1, 0, 0, 0)
    others = [np.delete(table, person, axis=0).mean(axis=0) for person in range(len(table))]
    typical, trivial = np.sqrt(np.mean((table - others) ** 2)), np.sqrt(np.mean((perfect - mean) ** 2))
    assert of(0.75 * perfect + 0.25 * mean) == pytest.approx(0.25 * trivial / (trivial - typical))
    assert of(mean, skill=Estimate(0.1, 0.01, 0.2)) == of(mean, skill=Estimate(0.9)) == 0


def test_search_slopes_count_only_where_the_search_is_solved():
    each = summary(WOLFE, "test").people
    peoples, guessed = {key: each[key].mean() for key in SLOPES}, dict.fromkeys(list(SOLVED)[1:], 0.5)
    assert likeness("search_slopes", peoples | SOLVED, each_person=each) == 1
    assert likeness("search_slopes", dict.fromkeys(SLOPES, 0) | SOLVED, each_person=each) == 0
    assert likeness("search_slopes", peoples | SOLVED | guessed, each_person=each) < 0.01


@pytest.mark.parametrize(("time_s", "expected"), [(12, 1), (6, 0.5), (24, 0.5), (3, 0), (60, 0)])
def test_the_time_on_real_pairs(time_s, expected):
    assert likeness("median_time", {"median_mean_rt_s": time_s}, {"median_mean_rt_s": 12}) == pytest.approx(expected)


@pytest.mark.parametrize(("value", "expected"), [(0.5, 0.5), (0.1, 0), (None, 0), (3.0, 1)])
def test_rows_that_lie_between_a_baseline_and_people(value, expected):
    for row, key, baseline in (("next_fixation", "next_ll", "history"), ("hard_scenes", "r_log_rt", LANDING_AT_RANDOM)):
        assert likeness(row, {key: value}, {key: 0.8}, **{baseline: {key: 0.2}}) == pytest.approx(expected)
