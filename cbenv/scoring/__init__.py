"""Metrics, gaze models, and what a suite is made of.

In the suites with people's gaze:

- The imposed first fixation is left out.
- Maps are 200 cells across, and blurred by a degree or the data set's own `blur_px`.
- For `kl` and `ig`, a tenth of the density is uniform, or one empty pixel would decide the score.
- The center bias is a Gaussian from the training split of the published free viewing.
- MultiMatch uses at most 400 pairs an image, and 200 fixations of each.

In scoring the next fixation:

- Maps are 32 cells across, and 1% uniform. Fixations off the image, or in the previous one's cell, are left out.
- Where a step is only part of a fixation, each look lasts until the agent would move, or 2 s.
- `duration_ll` scores durations in 22 bins, four to each doubling from 50 ms, without a trial's first and last.
  `history` uses the other images' histogram.
"""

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
