"""Simple agents to measure the others against."""

from .blind import CenterGaze, RandomGaze
from .searchers import DifferenceSearcher, SaliencySearcher, TemplateSearcher

__all__ = ["CenterGaze", "DifferenceSearcher", "RandomGaze", "SaliencySearcher", "TemplateSearcher"]
