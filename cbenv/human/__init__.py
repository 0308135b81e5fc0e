"""Scanpaths, the data sets of people's gaze and reaction times, and eye trackers' files."""

from .cb_database import reaction_times_s
from .gaze_files import read_gaze
from .locations import data_folder
from .replays import Demonstration, demonstrations

__all__ = ["Demonstration", "data_folder", "demonstrations", "reaction_times_s", "read_gaze"]
