"""A side-scrolling game in which looking well is worth points (Tanner 2018, chapter 4)."""

from .generator import generated_level
from .relevance import PLAYER, FrameRelevance, frame_relevance
from .state import observe_state

__all__ = ["PLAYER", "FrameRelevance", "frame_relevance", "generated_level", "observe_state"]
