"""Free viewing of photos (Xu, Jiang, Wang, Kankanhalli & Zhao 2014)."""

from collections.abc import Iterator

import numpy as np

from ...core import Scanpath
from ...files.matlab import mat_records
from ...task.registry import CHANGE_BLINDNESS, FREE_VIEWING
from ..dataset import Dataset, Stimulus, Trial
from ..locations import Source

_TABLE = "data/eye/fixations.mat"


class OSIE(Dataset):
    """Free viewing of photos, against 15 people."""

    task = FREE_VIEWING
    _usual_task = CHANGE_BLINDNESS
    credit = "Photos and gaze: OSIE, by Xu, Jiang, Wang, Kankanhalli & Zhao (2014), Journal of Vision 14(1):28."
    source = Source(
        "NUS-VIP/predicting-human-gaze-beyond-pixels",
        "4a467890fcb40a2fec04cdded552760942bac7a4",
        wanted=("LICENSE", "data/eye/", "data/stimuli/"),
        terms="MIT licence.",
    )
    blur_px = 24.0
    viewing_ms = 3000
    marker = _TABLE

    def stimuli(self) -> Iterator[Stimulus]:
        for record in mat_records(self.folder / _TABLE, "fixations"):
            image = self.folder / "data/stimuli" / record["img"]
            if image.is_file():
                trials = [_trial(number, viewer) for number, viewer in enumerate(record["subjects"], start=1)]
                yield Stimulus(image.name, image, trials, _split_of(image.name))


def _split_of(name: str) -> str:
    if name <= "1400.jpg":
        return "train"
    return "dev" if name <= "1500.jpg" else "test"


def _trial(number: int, viewer: dict) -> Trial:
    xy = np.column_stack([viewer["fix_x"], viewer["fix_y"]]).astype(float) - 1  # The file counts from 1.
    durations = np.array(viewer["fix_duration"], float, ndmin=1)
    return Trial(str(number), Scanpath(xy, durations.cumsum() - durations, durations))
