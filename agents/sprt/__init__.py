"""The SPRT searcher of Jagatap, Purokayastha, Jain & Sridharan (2021), doi:10.1371/journal.pcbi.1009322."""

from .likelihood import log_likelihood_ratio
from .parameters import SPRTParameters
from .searcher import SaliencyOnlySearcher, SPRTSearcher

__all__ = ["SPRTParameters", "SPRTSearcher", "SaliencyOnlySearcher", "log_likelihood_ratio"]
