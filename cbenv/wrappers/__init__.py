"""Other ways of saying where to look, and of showing what is seen."""

from ..core.lazy import lazy_names
from .actions import GazeGrid, HeldGaze, RelativeSaccades, RetinalCells
from .atari_like import AtariLike
from .duration import FixationDuration
from .foveate import Foveate
from .observations import RetinaOnly, StackViews, Unwarped

__all__ = [
    "AtariLike",
    "FixationDuration",
    "Foveate",
    "GazeGrid",
    "HeldGaze",
    "RelativeSaccades",
    "RetinaOnly",
    "RetinalCells",
    "StackViews",
    "Unwarped",
    "vector",
]

__getattr__ = lazy_names(__name__, {}, ["vector"])
