"""The log likelihood ratio of a change, from two spike counts (eqs. 9-11).

The difference z of two Poisson counts with means a and b has the Skellam probability

    Sk(z; a, b) = exp(-a - b) (a / b)^(z / 2) I_|z|(2 sqrt(ab))

With r = sqrt(z^2 + 4ab), Debye's expansion of the Bessel function I is accurate for all but the smallest r. There, the
power series is exact within a few terms.
"""

from math import lgamma, log, sqrt, tau
from typing import Any

import numpy as np

from cbenv.core import Array, arguments
from cbenv.core.kernels import kernel

RATE_MARGIN = 0.01
"""The mean rate is kept this far above the expected change, so that the lower of the two rates stays positive."""

_SERIES_BELOW_R = 5.0
_SERIES_TERMS = 20
_MANTISSA_BITS = 52
_SQRT_HALF_BITS = np.sqrt(0.5).view(np.int64)
_LN2 = log(2)

_inlined = kernel(fastmath=True, error_model="numpy", inline="always")


def log_likelihood_ratio(
    x: Any,
    m: int,
    y: Any,
    k: int,
    rate_change: float = 3.0,
) -> Array:
    """Return log L for `x` spikes in `m` bins of one image and `y` spikes in `k` bins of the other.

    It uses Debye's expansion of the Bessel function, which the tests hold within 0.002 of SciPy and mpmath.
    """
    x, y = np.array(np.broadcast_arrays(x, y), float)
    ratios = compare_counts(
        x.ravel(),
        arguments.whole("m", m, 1),
        y.ravel(),
        arguments.whole("k", k, 1),
        arguments.positive("rate_change", rate_change),
    )
    return ratios.reshape(x.shape)


@kernel(fastmath=True, error_model="numpy")
def compare_counts(
    x: Array,
    m: int,
    y: Array,
    k: int,
    mu: float,
) -> Array:
    """Return log L for each cell. A change moves the two rates `mu` from their mean, either up or down."""
    ratios = np.empty_like(x)
    smaller_r = np.empty_like(x)
    per_bin = 1 / (m + k)
    scale = 4.0 * k * m
    drift = (k - m) * mu
    for cell in range(len(x)):
        z = y[cell] - x[cell]
        rate = max((x[cell] + y[cell]) * per_bin, mu + RATE_MARGIN)
        # Both kinds of change have the same product ab, and so share r.
        r_same = sqrt(z * z + scale * rate * rate)
        r_changed = sqrt(z * z + scale * (rate - mu) * (rate + mu))

        order = abs(z)
        signed_mu = mu if z >= 0 else -mu
        shared = (order + r_same) / ((order + r_changed) * rate)
        up = order * vector_log((rate + signed_mu) * shared) - drift
        down = order * vector_log((rate - signed_mu) * shared) + drift

        factor = sqrt(r_same / r_changed) * _debye_factor(z, r_changed) / _debye_factor(z, r_same)
        mixture = (1 + exp_of_negative(abs(up - down))) / 2
        ratios[cell] = r_changed - r_same + max(up, down) + vector_log(mixture * factor)
        smaller_r[cell] = r_changed

    # Small counts have a loop of their own, so that the first has no branch and runs in vector lanes.
    for cell in range(len(x)):
        if smaller_r[cell] < _SERIES_BELOW_R:
            z = y[cell] - x[cell]
            rate = max((x[cell] + y[cell]) * per_bin, mu + RATE_MARGIN)
            up = _log_skellam(z, k * (rate + mu), m * (rate - mu))
            down = _log_skellam(z, k * (rate - mu), m * (rate + mu))
            same = _log_skellam(z, k * rate, m * rate)
            ratios[cell] = np.logaddexp(up, down) - _LN2 - same
    return ratios


@_inlined
def _debye_factor(z: float, r: float) -> float:
    """Return the first two corrections to the saddle-point form (DLMF 10.41.3)."""
    per_r = 1 / r
    t2 = (z * per_r) ** 2
    first = (3 - 5 * t2) / 24
    second = per_r * (81 - 462 * t2 + 385 * t2 * t2) / 1152
    return 1 + per_r * (first + second)


@kernel()
def _log_skellam(z: float, a: float, b: float) -> float:
    order = abs(z)
    leading = a if z >= 0 else b
    r = sqrt(z * z + 4 * a * b)
    if r >= _SERIES_BELOW_R:
        saddle = r + order * log(2 * leading / (order + r)) - log(tau * r) / 2
        return saddle + log(_debye_factor(z, r)) - a - b

    term = total = 1.0
    for index in range(1, _SERIES_TERMS):
        term *= a * b / (index * (index + order))
        total += term
    return order * log(leading) - lgamma(order + 1) + log(total) - a - b


# A loop that calls the C library's log or exp cannot use vector instructions. With these two, it can.


@_inlined
def vector_log(value: float) -> Any:
    """Return the log of a positive, normal value, within 1e-10."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    tail = 1 / 7 + s2 * (1 / 9 + s2 * (1 / 11))
    atanh = s * (1 + s2 * (1 / 3 + s2 * (1 / 5 + s2 * tail)))
    return 2 * atanh + np.int32(exponent) * _LN2


@_inlined
def exp_of_negative(value: float) -> float:
    """Return exp(-value) for value >= 0, within 1e-8."""
    x = min(value, 32.0) / -64
    tail = 1 / 6 + x * (1 / 24 + x * (1 / 120))
    power = 1 + x * (1 + x * (1 / 2 + x * tail))
    for _ in range(6):
        power *= power
    return power
