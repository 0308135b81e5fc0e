"""Scanpaths, the data sets of people's gaze and reaction times, and eye trackers' files."""

from .gaze_files import read_gaze

__all__ = ["read_gaze"]
