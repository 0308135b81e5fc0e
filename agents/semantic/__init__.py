"""Saliency learned from people's gaze, and a flicker searcher that is guided by it.

Here is what each part of the searcher adds.
Each row is ten runs on the 127 development pairs of `cb-database`, with nothing refitted. With 64 scenes, a difference
in r below 0.1 is noise. Put a row's setting after `semantic,`::

    cbenv bench cb-database --split dev --runs 10 --agent semantic --agent semantic,inhibition=0

    | Model | Hits | False alarms | Median time (s) | `r_log_rt` |
    | --- | --- | --- | --- | --- |
    | whole | 85% | 0.4% | 13.1 | 0.49 [0.30, 0.67] |
    | `saliency=itti_koch` | 74% | 0.3% | 23.1 | 0.34 [0.12, 0.55] |
    | `spots=1000,span_deg=30` (attends nearly everywhere) | 98% | 0.2% | 1.1 | 0.35 [0.29, 0.57] |
    | `inhibition=0` (rules nothing out) | 64% | 0.2% | 28.6 | 0.33 [0.08, 0.56] |
    | `saccade_bias=false` | 87% | 0.2% | 11.1 | 0.50 [0.29, 0.67] |
    | `checks=false` | 72% | 18.2% | 15.0 | 0.56 [0.39, 0.71] |
    | `center_bias=true` | 86% | 0.5% | 13.1 | 0.44 [0.22, 0.64] |
"""

from .saliency import SemanticSaliency
from .searcher import SemanticParameters, SemanticSearcher

__all__ = ["SemanticParameters", "SemanticSaliency", "SemanticSearcher"]
