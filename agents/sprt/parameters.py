"""The defaults of the paper's table 1, and how its three control models depart from them.

`python -m cbenv_agents.sprt.fit controls --out FILE` makes the shipped table of pilot runs.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from cbenv.core import Array, Size, arguments
from cbenv.files.stored_arrays import load_arrays

PAPER_WIDTH = 864
"""The width of the paper's images, in pixels."""

CONTROLS = ("no_memory", "derivative", "random_search")

PILOT_KIND = "the SPRT's pilot runs"


@dataclass(frozen=True)
class SPRTParameters:
    """The SPRT searcher's parameters, with the defaults of Jagatap et al. (2021)."""

    bin_ms: float = 25
    """The length of one time bin."""
    grid: Size = (72, 54)
    """Cells along the display's longer and shorter sides."""
    magnification: float = 0.05
    """The retina's beta, for each pixel of a display whose longer side is 864."""
    min_rate: float = 5.0
    """Spikes a bin at saliency 0."""
    max_rate: float = 120.0
    """Spikes a bin at saliency 1."""
    rate_change: float = 3.0
    """mu: how far a change is expected to move each image's rate from their mean, in spikes a bin."""
    decay: float = 0.004
    """gamma: the share of evidence lost in each bin at the point of gaze."""
    decay_scale: float = 4.0
    """The sigma of the region around gaze that holds evidence, in cells."""
    noise: float = 5.0
    """W is uniform from minus this to plus this."""
    prior_odds: float = 0.1
    """P: the odds of a change in a cell."""
    change_threshold: float = 100.0
    """Fc: report a change."""
    no_change_threshold: float = -20.0
    """Fn: make a saccade."""
    threshold_decay: float = 0.0
    """zeta: Fn shrinks by exp(-zeta) with each bin of a fixation."""
    temperature: float = 0.01
    """T: how randomly the next target is chosen."""

    def __post_init__(self) -> None:
        for name in ("bin_ms", "rate_change", "decay_scale", "prior_odds", "change_threshold", "temperature"):
            arguments.positive(name, getattr(self, name))
        for name in ("magnification", "min_rate", "noise", "threshold_decay"):
            arguments.number(name, getattr(self, name), 0)
        arguments.number("max_rate", self.max_rate, self.min_rate, 1000)
        arguments.number("decay", self.decay, 0, 1)
        arguments.number("no_change_threshold", self.no_change_threshold, high=0)
        vars(self)["grid"] = arguments.size("grid", self.grid, 4, 1024)

    def grid_for(self, display_size: Size) -> Size:
        """Return the (columns, rows) on a display."""
        width, height = display_size
        return self.grid[::-1] if height > width else self.grid


THROUGH_A_NOISY_EYE = {
    "rate_change": 8.0,
    "decay_scale": 1000.0,
    "prior_odds": 1.0,
    "noise": 1.5,
    "temperature": 2.5,
}
"""The defaults that differ where the eye is not the paper's. They were chosen on generated training scenes."""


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
