"""The flicker suites' numbers."""

from ...bootstrap import Column, Estimate, Table, mean_of, pooled_mean, pooled_median, sums
from ...engine.suite import Metric, Scores

METRICS = {
    "hit_rate": Metric("Hits", "{:.0%}", "The share of trials with a change in which it was reported."),
    "false_alarm_rate": Metric("False alarms", "{:.1%}", "The share of all trials that ended in a false report."),
    "median_rt_s": Metric("Median time (s)", "{:.1f}", "A trial with no hit counts as the time limit."),
    "first_saccade_hit_rate": Metric(
        "First saccade",
        "{:.0%}",
        "The share of changes reported with the first saccade.",
    ),
    "fixation_ms": Metric("Fixation (ms)", "{:.0f}", "The mean length of the fixations before any report."),
    "reward": Metric("Reward", "{:.2f}", "The mean return of a trial."),
}


def flicker_scores(table: Table) -> Scores:
    """Score a table of trials whose index is the scene."""
    search_ms, _ = sums(table.fixation_ms * table.search_fixations)
    fixations, _ = sums(table.search_fixations)
    return {
        "hit_rate": mean_of(table.outcome == "hit", where=table.has_change),
        "false_alarm_rate": mean_of(table.outcome == "false_alarm"),
        "median_rt_s": median_of(times_of(table)),
        "first_saccade_hit_rate": mean_of(table.first_saccade_hit, where=table.has_change),
        "fixation_ms": pooled_mean(search_ms, fixations),
        "reward": mean_of(table.reward),
    }


def times_of(table: Table) -> Column:
    """The reaction times. A trial with no change has none."""
    return table.rt_s.where(table.has_change)


def median_of(values: Column) -> Estimate:
    scene_numbers = values.groupby(level=0).ngroup()
    return pooled_median(values.to_numpy(), scene_numbers.to_numpy())
