"""People's attention to obstacles while they plan through mazes (Ho et al. 2022)."""

import json
import zipfile
from typing import Any

from ...core import InputError
from ...task.registry import MAZE
from ..dataset import Dataset, Stimulus
from ..locations import Source

EXPERIMENTS = {
    "awareness_1": "experiments/exp1/data/attentiontrials.json.zip",
    "awareness_2": "experiments/exp2/data/attentiontrials.json.zip",
    "hovering": "experiments/exp4a/data/hovering-data-trials.json.zip",
}
_MAZES = "experiments/mazes/mazes_0-11.json"
_SHORTEST_HOVER_MS = 60


class Mazes(Dataset):
    """People's attention to each obstacle of twelve mazes. It has no scanpaths, so it has a suite of its own."""

    task = MAZE
    credit = (
        "Mazes and attention: Ho, Abel, Correa, Littman, Cohen & Griffiths (2022), Nature 606, 129-136, "
        "doi:10.1038/s41586-022-04743-9."
    )
    source = Source(
        "markkho/value-guided-construal",
        "983f2c778e8e5803d496254b282b39175fc47e97",
        wanted=(_MAZES, *EXPERIMENTS.values()),
        terms="We saw no licence. The files identify their participants, so do not pass them on.",
    )
    marker = _MAZES

    def stimuli(self) -> list[Stimulus]:
        raise InputError("mazes has ratings and mouse movements, and no scanpaths; choose another data set")

    def shown(self, split: str) -> list[Stimulus]:
        """It has no images for other tasks to show."""
        return []

    def mazes(self) -> dict[str, list[str]]:
        """Each maze's rows, by its name."""
        try:
            return json.loads((self.folder / _MAZES).read_bytes())
        except (OSError, ValueError):
            raise self._damaged(_MAZES) from None

    def attention(self, experiment: str) -> Any:
        """A pandas DataFrame of `person`, `maze`, `obstacle` and `attention`. People are numbered anew, from 0."""
        import pandas as pd

        try:
            source = pd.read_json(self.folder / EXPERIMENTS[experiment])
            table = pd.DataFrame({"person": source["sessionId"].factorize()[0]}, source.index)
            if experiment == "hovering":
                attention = source["hoverduration"] >= _SHORTEST_HOVER_MS
                return table.assign(maze=source["grid"], obstacle=source["obstacle"], attention=attention)
            names = source["grid"].map("grid-{}-0".format)
            return table.assign(maze=names, obstacle=source["probeobs"], attention=source["attention"])
        except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
            raise self._damaged(EXPERIMENTS[experiment]) from None  # The cause might quote an identifier.

    def _damaged(self, name: str) -> InputError:
        return InputError(f"{self.folder / name}: is missing or damaged; run cbenv data fetch mazes --overwrite")
