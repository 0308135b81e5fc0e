"""The paper's three control models, and what they take from pilot runs.

`python -m cbenv_agents.sprt.fit controls --out FILE` makes the shipped table.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from cbenv.core import Array
from cbenv.files.stored_arrays import load_arrays

CONTROLS = ("no_memory", "derivative", "random_search")

PILOT_KIND = "the SPRT's pilot runs"


class Pilot(NamedTuple):
    """What pilot runs found, with the button, on generated training scenes."""

    fixation_ms: Array
    """Each duration that a fixation of the standard model had."""
    fixation_share: Array
    """How often each of those durations occurred."""
    no_memory_threshold: float = 1.0
    """The highest value that this control reached while it looked away from the change."""
    derivative_threshold: float = 1.0

    def parameters(self, control: str) -> dict[str, float]:
        """Return the parameters in which a control model departs from the standard one."""
        if control == "no_memory":
            return {"decay": 1.0, "change_threshold": float(self.no_memory_threshold)}
        if control == "derivative":
            return {"change_threshold": float(self.derivative_threshold)}
        return {"temperature": 1e4}


@cache
def shipped_pilot() -> Pilot:
    arrays: dict = load_arrays(Path(__file__).with_name("pilot.npz"), PILOT_KIND)
    return Pilot(**arrays)
