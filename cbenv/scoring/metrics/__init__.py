"""How well maps and scanpaths match people's gaze. All are pure functions of arrays, and none is random unasked."""

from .clusters import cluster_fixations, edit_distance, nearest_cluster, saccade_matrix
from .maps import (
    auc,
    auc_borji,
    auc_judd,
    cc,
    fixation_map,
    information_gain,
    kl,
    low_passed_map,
    nss,
    on_image,
    shuffled_auc,
    sim,
)
from .scanpaths import MultiMatch, distance_travelled, multimatch, saccade_distribution

__all__ = [
    "MultiMatch",
    "auc",
    "auc_borji",
    "auc_judd",
    "cc",
    "cluster_fixations",
    "distance_travelled",
    "edit_distance",
    "fixation_map",
    "information_gain",
    "kl",
    "low_passed_map",
    "multimatch",
    "nearest_cluster",
    "nss",
    "on_image",
    "saccade_distribution",
    "saccade_matrix",
    "shuffled_auc",
    "sim",
]
