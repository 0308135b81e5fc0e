"""Saliency learned from people's gaze, and a flicker searcher that is guided by it."""

from .saliency import SemanticSaliency
from .searcher import SemanticParameters, SemanticSearcher

__all__ = ["SemanticParameters", "SemanticSaliency", "SemanticSearcher"]
