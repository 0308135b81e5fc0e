"""95% intervals for the effects that findings rest on."""

from typing import NamedTuple

import numpy as np
from scipy import stats


class Effect(NamedTuple):
    """Signed so that the paper's claim is a value above 0."""

    value: float
    low: float
    high: float

    def __format__(self, style):
        if np.isnan(self.value):
            return "undefined"
        return f"{self.value:{style}} [{self.low:{style}}, {self.high:{style}}]"


def mean_of(values):
    """Student's interval, over independent units such as scenes or seeds."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return Effect(values.sum(), -np.inf, np.inf)
    reach = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return Effect(values.mean(), values.mean() - reach, values.mean() + reach)


def correlation_of(x, y, *, robust=False):
    """Pearson's r, or the percentage bend correlation (Wilcox 1994), which outliers move little."""
    x, y = np.array([x, y], float)[:, np.isfinite(np.add(x, y))]
    if len(x) < 4 or not (np.ptp(x) and np.ptp(y)):
        return Effect(np.nan, -1.0, 1.0)
    if not robust:
        return around_r(np.corrcoef(x, y)[0, 1], len(x))
    import pingouin

    with np.errstate(all="ignore"):  # Where four values in five are tied, it is undefined.
        r = pingouin.corr(x, y, method="percbend")["r"].item()
    return around_r(r, len(x)) if np.isfinite(r) else Effect(np.nan, -1.0, 1.0)


def around_r(r, count):
    """Fisher's interval, for our correlations and for the papers' own."""
    middle, reach = np.arctanh(np.clip(r, -0.999999, 0.999999)), stats.norm.ppf(0.975) / np.sqrt(count - 3)
    return Effect(r, np.tanh(middle - reach), np.tanh(middle + reach))
