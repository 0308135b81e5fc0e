"""The log likelihood ratio of a change, from two spike counts (eqs. 9-11).

The difference z of two Poisson counts with means a and b has the Skellam probability

    Sk(z; a, b) = exp(-a - b) (a / b)^(z / 2) I_|z|(2 sqrt(ab))

With r = sqrt(z^2 + 4ab), Debye's expansion of the Bessel function I is accurate for all but the smallest r. There, the
power series is exact within a few terms.
"""

import math
from typing import Any

import numpy as np

from cbenv.core import arguments
from cbenv.core.kernels import kernel

from .vector_math import exp_of_negative, log

RATE_MARGIN = 0.01
"""The mean rate is kept this far above the expected change, so that the lower of the two rates stays positive."""

_SERIES_BELOW_R = 5.0
_SERIES_TERMS = 20


def log_likelihood_ratio(x: Any, m: int, y: Any, k: int, rate_change: float = 3.0) -> np.ndarray:
    """log L for `x` spikes in `m` bins of one image and `y` spikes in `k` bins of the other."""
    first, second = (counts.astype(float) for counts in np.broadcast_arrays(x, y))
    m, k = arguments.whole("m", m, 1), arguments.whole("k", k, 1)
    ratios = compare_counts(first.ravel(), m, second.ravel(), k, arguments.positive("rate_change", rate_change))
    return ratios.reshape(first.shape)


@kernel(fastmath=True, error_model="numpy")
def compare_counts(x: np.ndarray, m: int, y: np.ndarray, k: int, mu: float) -> np.ndarray:
    ratios, smaller_r = np.empty(len(x)), np.empty(len(x))
    per_bin, scale, drift = 1 / (m + k), 4.0 * k * m, (k - m) * mu
    for cell in range(len(x)):
        z, rate = y[cell] - x[cell], max((x[cell] + y[cell]) * per_bin, mu + RATE_MARGIN)
        # Both kinds of change have the same product ab, and so share r.
        r_same = math.sqrt(z * z + scale * rate * rate)
        r_changed = math.sqrt(z * z + scale * (rate - mu) * (rate + mu))
        order, signed_mu = abs(z), mu if z >= 0 else -mu
        shared = (order + r_same) / ((order + r_changed) * rate)
        up = order * log((rate + signed_mu) * shared) - drift
        down = order * log((rate - signed_mu) * shared) + drift
        factor = math.sqrt(r_same / r_changed) * _debye_factor(z, r_changed) / _debye_factor(z, r_same)
        mixture = (1 + exp_of_negative(abs(up - down))) / 2
        ratios[cell] = r_changed - r_same + max(up, down) + log(mixture * factor)
        smaller_r[cell] = r_changed
    # A loop of its own, so that the first has no branch and runs in vector lanes.
    for cell in range(len(x)):
        if smaller_r[cell] < _SERIES_BELOW_R:
            z, rate = y[cell] - x[cell], max((x[cell] + y[cell]) * per_bin, mu + RATE_MARGIN)
            up = _log_skellam(z, k * (rate + mu), m * (rate - mu))
            down = _log_skellam(z, k * (rate - mu), m * (rate + mu))
            ratios[cell] = np.logaddexp(up, down) - math.log(2) - _log_skellam(z, k * rate, m * rate)
    return ratios


@kernel(fastmath=True, error_model="numpy", inline="always")
def _debye_factor(z: float, r: float) -> float:
    """The first two corrections to the saddle-point form (DLMF 10.41.3)."""
    per_r = 1 / r
    t2 = (z * per_r) ** 2
    return 1 + per_r * ((3 - 5 * t2) / 24 + per_r * (81 - 462 * t2 + 385 * t2 * t2) / 1152)


@kernel()
def _log_skellam(z: float, a: float, b: float) -> float:
    order, leading = abs(z), a if z >= 0 else b
    r = math.sqrt(z * z + 4 * a * b)
    if r >= _SERIES_BELOW_R:
        saddle = r + order * math.log(2 * leading / (order + r)) - math.log(2 * math.pi * r) / 2
        return saddle + math.log(_debye_factor(z, r)) - a - b
    term = total = 1.0
    for index in range(1, _SERIES_TERMS):
        term *= a * b / (index * (index + order))
        total += term
    return order * math.log(leading) - math.lgamma(order + 1) + math.log(total) - a - b
