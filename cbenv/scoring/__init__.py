"""Metrics, gaze models, suites, the runner and the report."""

from . import metrics
from .gaze_models import CombinedModel, TopDownMap, gist

__all__ = ["CombinedModel", "TopDownMap", "gist", "metrics"]
