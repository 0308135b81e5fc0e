"""The suite of a data set of free viewing."""

from collections.abc import Sequence

import numpy as np

from ....core.scanpath import Scanpath
from ....human.dataset import Dataset
from ...engine.suite import SuiteOptions
from .stage import PhotoStage
from .suite import DatasetSuite

_USUAL_VIEWING_MS = 3000
_SHORTEST_VIEWING_MS = 1000
"""Any less, and an agent with steps of 500 ms would make no saccade."""
_TASKS = "People viewed each photo freely. An agent on a flicker task sees it as a pair with no change."
_TIMING = (
    "An agent sees each photo for the median time that people did, or for 3 s if their trials have no times. The rules "
    "give the first photo's."
)


class ViewingSuite(DatasetSuite):
    habit = "viewing"
    _reserved = frozenset({"dwell_ms", "report"})

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        limits = ({"time_limit_ms": dataset.viewing_ms or _viewing_ms(viewed.scanpaths)} for viewed in self.viewed)
        self.stages = [
            PhotoStage(
                own.name, own.image, own.size, limit | dict(options.env_kwargs), dataset._usual_task or dataset.env_id
            )
            for own, limit in zip(self.chosen, limits, strict=True)
        ]
        self.notes = [_TASKS, *([] if dataset.viewing_ms else [_TIMING]), *self.notes]


def _viewing_ms(paths: Sequence[Scanpath]) -> float:
    ends_ms = np.array([np.fmax(path.start_ms[-1], path.start_ms[-1] + path.duration_ms[-1]) for path in paths])
    ends_ms = ends_ms[ends_ms > 0]
    return max(float(np.median(ends_ms)), _SHORTEST_VIEWING_MS) if ends_ms.size else _USUAL_VIEWING_MS
