"""The rules for a model's gaze against people's, on stand-ins and on your own recordings alike."""

from _intervals import Effect, around_r, correlation_of
from _rules import Result, above_zero

import numpy as np

from cbenv.scoring import metrics
from cbenv.scoring.bootstrap import difference

METRICS, PAPERS_PAIRS = {"auc": +1, "cc": +1, "sim": +1, "kl": -1}, 20
# Each with the r of Sawant et al., and their r with no change map.
STRNN_MEASURES = {"fixation counts": (len, 0.53, 0.31), "distances": (metrics.distance_travelled, 0.55, 0.29)}


def follows_people(models, peoples, papers_r, *, robust=False):
    """Scene by scene. The papers' r is from 20 pairs, so ours fails only if it is below their interval too."""
    r = correlation_of(models, peoples, robust=robust)
    text = f"{'robust r' if robust else 'r'} = {r:.2f}"
    return above_zero(text, r, papers_low=around_r(papers_r, PAPERS_PAIRS).low)


def lead(one, other, sign=+1):
    """Between two scores of a benchmark."""
    value, *bounds = (np.nan if number is None else sign * number for number in difference(one, other)[:3])
    return Effect(value, *(sorted(bounds) if np.isfinite(bounds).all() else (-np.inf, np.inf)))


def leads_on_three_metrics(scores, other):
    text = ", ".join(f"{name.upper()} {scores[name].value:.2f} against {other[name].value:.2f}" for name in METRICS)
    leads = [lead(scores[name], other[name], sign) for name, sign in METRICS.items()]
    return Result(text, sum(one.low > 0 for one in leads) >= 3, sum(one.high > 0 for one in leads) >= 3)
