"""Rooms with obstacles, and how much each obstacle matters to crossing them (Tanner 2018, chapter 3)."""

from .features import larger, nearer_midpoint, room_features
from .relevance import obstacle_relevance, path_counts, sample_path
from .room import Room, generated_room
from .votes import score_votes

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
