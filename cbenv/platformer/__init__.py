"""A side-scrolling game in which looking well is worth points (Tanner 2018, chapter 4)."""

from .catalog import generated_level
from .relevance import FrameRelevance, frame_relevance

__all__ = ["FrameRelevance", "frame_relevance", "generated_level"]
