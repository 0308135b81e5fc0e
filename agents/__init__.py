"""Reference gaze agents for cbenv."""

from .baselines import (
    CenterGaze,
    DifferenceSearcher,
    FixedGaze,
    RandomGaze,
    RasterGaze,
    SaliencySearcher,
    TemplateSearcher,
)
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
    "FixedGaze",
    "ImitationGaze",
    "Observer",
    "PPOControl",
    "PPOGaze",
    "RandomGaze",
    "RasterGaze",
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
