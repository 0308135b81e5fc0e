"""The suite of a data set of free viewing."""

import numpy as np

from ....human.dataset import Dataset, Stimulus
from ...engine.suite import SuiteOptions
from .stage import photo_stage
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
    """An agent looks at each photo for as long as people did."""

    habit = "viewing"
    _reserved = ("dwell_ms", "report")

    def __init__(self, options: SuiteOptions, dataset: Dataset):
        super().__init__(options, dataset)
        usual_task = dataset._usual_task or dataset.env_id
        self.stages = []
        for photo in self.chosen:
            limit_ms = dataset.viewing_ms or _viewing_ms(photo)
            arguments = {"time_limit_ms": limit_ms, **options.env_kwargs}
            self.stages.append(photo_stage(photo, arguments, usual_task))
        if not dataset.viewing_ms:
            self.notes.insert(0, _TIMING)
        self.notes.insert(0, _TASKS)


def _viewing_ms(photo: Stimulus) -> float:
    """Return the median time for which people saw a photo."""
    ends_ms = []
    for trial in photo.trials:
        path = trial.scanpath
        end_ms = path.start_ms[-1] + np.fmax(path.duration_ms[-1], 0)
        if end_ms > 0:
            ends_ms.append(end_ms)
    if not ends_ms:
        return _USUAL_VIEWING_MS
    return max(float(np.median(ends_ms)), _SHORTEST_VIEWING_MS)
