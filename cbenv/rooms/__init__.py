"""Rooms with obstacles, and how much each obstacle matters to crossing them (Tanner 2018, chapter 3)."""

from .generator import generated_room
from .relevance import larger, nearer_midpoint, obstacle_relevance
from .room import Room
from .trees import path_counts, sample_path
from .votes import room_features, score_votes

__all__ = [
    "Room",
    "generated_room",
    "larger",
    "nearer_midpoint",
    "obstacle_relevance",
    "path_counts",
    "room_features",
    "sample_path",
    "score_votes",
]
