"""One protocol, and numbers that two labs can compare: how well a method looks, and how much like people.

Intervals are over scenes and training seeds, as `cbenv.scoring.Estimate` says. A cell is what `cbenv bench` gives on
that id.
"""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_names
from .protocol import PROTOCOL, TASKS, Task

if TYPE_CHECKING:
    from .card import Scorecard
    from .scoring import score

__all__ = ["PROTOCOL", "TASKS", "Scorecard", "Task", "score"]

__getattr__ = lazy_names(__name__, {"Scorecard": ".card", "score": ".scoring"})
