"""Metrics, gaze models, and what a suite is made of."""

from ..game_gaze.thesis import CombinedModel, TopDownMap, gist
from . import metrics
from .bootstrap import Estimate
from .engine.suite import Metric, Played, Stage, Suite, SuiteOptions, Trials
from .suites.task.suite import TaskSuite

__all__ = [
    "CombinedModel",
    "Estimate",
    "Metric",
    "Played",
    "Stage",
    "Suite",
    "SuiteOptions",
    "TaskSuite",
    "TopDownMap",
    "Trials",
    "gist",
    "metrics",
]
