"""Reference gaze agents for cbenv."""

from .baselines import CenterGaze, DifferenceSearcher, RandomGaze, SaliencySearcher, TemplateSearcher
from .observer import Observer
from .relevance import RelevanceAgent
from .rl import ImitationGaze, PPOControl, PPOGaze
from .scanpath import ScanpathModel
from .semantic import SemanticSearcher
from .sprt import SaliencyOnlySearcher, SPRTParameters, SPRTSearcher
from .strnn import STRNNSearcher

__all__ = [
    "CenterGaze",
    "DifferenceSearcher",
    "ImitationGaze",
    "Observer",
    "PPOControl",
    "PPOGaze",
    "RandomGaze",
    "RelevanceAgent",
    "SPRTParameters",
    "SPRTSearcher",
    "STRNNSearcher",
    "SaliencyOnlySearcher",
    "SaliencySearcher",
    "ScanpathModel",
    "SemanticSearcher",
    "TemplateSearcher",
]
