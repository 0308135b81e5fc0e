"""Other ways of saying where to look, and of showing what is seen."""

from . import vector
from .actions import GazeGrid, HeldGaze, RelativeSaccades, RetinalCells
from .observations import RetinaOnly, StackViews

__all__ = ["GazeGrid", "HeldGaze", "RelativeSaccades", "RetinaOnly", "RetinalCells", "StackViews", "vector"]
