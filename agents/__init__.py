"""Reference gaze agents for cbenv."""

from .baselines import CenterGaze, RandomGaze
from .difference import DifferenceSearcher
from .relevance import RelevanceAgent
from .rl import PPOGaze
from .saliency import SaliencySearcher
from .semantic import SemanticSearcher
from .sprt import SaliencyOnlySearcher, SPRTParameters, SPRTSearcher
from .strnn import STRNNSearcher
from .template import TemplateSearcher

__all__ = [
    "CenterGaze",
    "DifferenceSearcher",
    "PPOGaze",
    "RandomGaze",
    "RelevanceAgent",
    "SPRTParameters",
    "SPRTSearcher",
    "STRNNSearcher",
    "SaliencyOnlySearcher",
    "SaliencySearcher",
    "SemanticSearcher",
    "TemplateSearcher",
]
