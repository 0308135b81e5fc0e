"""Other ways of saying where to look."""

from .actions import GazeGrid, HeldGaze, RelativeSaccades, RetinalCells

__all__ = ["GazeGrid", "HeldGaze", "RelativeSaccades", "RetinalCells"]
