"""What separates good searchers from poor ones (Jagatap et al. 2021, figures 1-3)."""

from .classifier import Classification, classify, rank_features
from .places import domain_transitions, fixated_components, route_similarities, shares_by_distance
from .searches import Search, gaze_measures, good_and_poor, interiors_searches, read_searches

__all__ = [
    "Classification",
    "Search",
    "classify",
    "domain_transitions",
    "fixated_components",
    "gaze_measures",
    "good_and_poor",
    "interiors_searches",
    "rank_features",
    "read_searches",
    "route_similarities",
    "shares_by_distance",
]
