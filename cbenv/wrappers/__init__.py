"""Other ways of saying where to look, and of showing what is seen."""

from ..core.lazy import lazy_names
from .actions import GazeGrid, HeldGaze, RelativeSaccades, RetinalCells
from .atari_like import AtariLike
from .cell_edges import CellEdges
from .duration import FixationDuration
from .foveate import Foveate
from .observations import RetinaOnly, StackViews, Unwarped
from .pacing import PacedGaze

__all__ = [
    "AtariLike",
    "CellEdges",
    "FixationDuration",
    "Foveate",
    "GazeGrid",
    "HeldGaze",
    "PacedGaze",
    "RelativeSaccades",
    "RetinaOnly",
    "RetinalCells",
    "StackViews",
    "Unwarped",
    "vector",
]

__getattr__ = lazy_names(__name__, {}, ["vector"])
