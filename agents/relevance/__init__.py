"""The goal-relevance agent of Tanner (2018), chapter 4."""

from .agent import RelevanceAgent

__all__ = ["RelevanceAgent"]
