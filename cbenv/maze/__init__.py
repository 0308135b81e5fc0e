"""Mazes in which a walker knows only the obstacles that gaze has shown it (after Ho et al. 2022)."""
