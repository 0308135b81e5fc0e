"""Scanpaths, the data sets of people's gaze and reaction times, and eye trackers' files."""

from .dataset import Dataset, Demonstration, Stimulus, Trial
from .datasets.cb_database import reaction_times_s
from .gaze_files import read_gaze
from .locations import Source, data_folder
from .replays import demonstrations

__all__ = [
    "Dataset",
    "Demonstration",
    "Source",
    "Stimulus",
    "Trial",
    "data_folder",
    "demonstrations",
    "reaction_times_s",
    "read_gaze",
]
