"""Reference gaze agents for cbenv."""

from .baselines import CenterGaze, RandomGaze
from .difference import DifferenceSearcher
from .sprt import SPRTParameters, SPRTSearcher

__all__ = ["CenterGaze", "DifferenceSearcher", "RandomGaze", "SPRTParameters", "SPRTSearcher"]
