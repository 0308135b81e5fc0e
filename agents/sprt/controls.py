"""The paper's three control models, and what they take from pilot runs.

`python -m cbenv_agents.sprt.fit controls --out FILE` makes the shipped table.
"""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cbenv.files.stored_arrays import load_arrays, save_arrays

CONTROLS = ("no_memory", "derivative", "random_search")

_KIND = "the SPRT's pilot runs"


@dataclass(frozen=True)
class Pilot:
    fixation_ms: np.ndarray
    """How long the standard model's fixations last: each value that occurred."""
    fixation_share: np.ndarray
    no_memory_threshold: float
    derivative_threshold: float

    def parameters(self, control: str) -> dict[str, float]:
        """How a control model departs from the standard one."""
        return {
            "no_memory": {"decay": 1.0, "change_threshold": float(self.no_memory_threshold)},
            "derivative": {"change_threshold": float(self.derivative_threshold)},
            "random_search": {"temperature": 1e4},
        }[control]

    def draw_fixation_ms(self, rng: np.random.Generator) -> float:
        return float(rng.choice(self.fixation_ms, p=self.fixation_share))

    def save(self, path: Path) -> None:
        save_arrays(path, _KIND, asdict(self))


@cache
def shipped_pilot() -> Pilot:
    arrays: dict = load_arrays(Path(__file__).with_name("pilot.npz"), _KIND)
    return Pilot(**{name: values[()] for name, values in arrays.items()})
