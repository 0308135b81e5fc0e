"""Scanpaths, the data sets of people's gaze and reaction times, and eye trackers' files."""

from .cb_database import reaction_times_s
from .gaze_files import read_gaze
from .locations import data_folder

__all__ = ["data_folder", "reaction_times_s", "read_gaze"]
