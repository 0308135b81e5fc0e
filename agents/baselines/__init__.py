"""Simple agents to measure the others against."""

from .blind import CenterGaze, RandomGaze
from .difference import DifferenceSearcher
from .saliency import SaliencySearcher
from .template import TemplateSearcher

__all__ = ["CenterGaze", "DifferenceSearcher", "RandomGaze", "SaliencySearcher", "TemplateSearcher"]
