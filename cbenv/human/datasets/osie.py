"""Free viewing of photos (Xu, Jiang, Wang, Kankanhalli & Zhao 2014)."""

from collections.abc import Iterator

import numpy as np

from ...core.errors import InputError
from ...core.scanpath import Scanpath
from ...files.matlab import mat_records
from ...task.registry import CHANGE_BLINDNESS, FREE_VIEWING
from ..dataset import Dataset, Stimulus, Trial
from ..downloads import Source

_TABLE = "data/eye/fixations.mat"


class OSIE(Dataset):
    """Free viewing of photos, against 15 people."""

    task, _usual_task = FREE_VIEWING, CHANGE_BLINDNESS
    credit = "Photos and gaze: OSIE, by Xu, Jiang, Wang, Kankanhalli & Zhao (2014), Journal of Vision 14(1):28."
    source = Source(
        "NUS-VIP/predicting-human-gaze-beyond-pixels",
        "4a467890fcb40a2fec04cdded552760942bac7a4",
        wanted=("LICENSE", "data/eye/", "data/stimuli/"),
        terms="MIT licence.",
    )
    blur_px, viewing_ms = 24.0, 3000
    marker = _TABLE

    def stimuli(self) -> Iterator[Stimulus]:
        if not (self.folder / _TABLE).is_file():
            raise InputError(f"{self.folder / _TABLE}: no such file; give the root of the OSIE data")
        for record in mat_records(self.folder / _TABLE, "fixations"):
            if (image := self.folder / "data/stimuli" / record["img"]).is_file():
                trials = [Trial(str(n), _scanpath(viewer)) for n, viewer in enumerate(record["subjects"], 1)]
                split = "train" if image.name <= "1400.jpg" else "dev" if image.name <= "1500.jpg" else "test"
                yield Stimulus(image.name, image, trials, split)


def _scanpath(viewer: dict) -> Scanpath:
    x, y, duration = (np.atleast_1d(viewer[f"fix_{name}"]).astype(float) for name in ("x", "y", "duration"))
    return Scanpath(np.column_stack([x, y]) - 1, np.cumsum(duration) - duration, duration)  # The file counts from 1.
