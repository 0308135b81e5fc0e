"""How well maps and scanpaths match people's gaze.

Every metric is a pure function of arrays, and one that samples takes a seed. A map is a 2-D array over the image.
`xy` is rows of (x, y), and a point lies in pixel (floor x, floor y). Fixations off the image are dropped, and with
none left the result is NaN. A constant map has an NSS of 0 and an AUC of 0.5, and nothing adds jitter.

A scanpath is a `Scanpath`, or rows of (x, y, duration_ms).
"""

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
from .scanpaths import (
    MultiMatch,
    cluster_fixations,
    distance_travelled,
    edit_distance,
    multimatch,
    nearest_cluster,
    saccade_distribution,
    saccade_matrix,
)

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
