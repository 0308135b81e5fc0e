"""Metrics, gaze models, suites, the runner and the report."""

from ..game_gaze.thesis import CombinedModel, TopDownMap, gist
from . import metrics
from .bootstrap import Estimate
from .engine.suite import Metric, Played, Suite, SuiteOptions
from .suites.task.suite import TaskSuite

__all__ = [
    "CombinedModel",
    "Estimate",
    "Metric",
    "Played",
    "Suite",
    "SuiteOptions",
    "TaskSuite",
    "TopDownMap",
    "gist",
    "metrics",
]
