"""log and exp in plain arithmetic. A loop that calls the C library's cannot use vector instructions; these can."""

import math
from typing import Any

import numpy as np

from cbenv.core.kernels import kernel

_MANTISSA_BITS = 52
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LN2 = math.log(2)


@kernel(fastmath=True, error_model="numpy", inline="always")
def log(value: float) -> Any:
    """For positive, normal values. The error is below 1e-10."""
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    atanh = s * (1 + s2 * (1 / 3 + s2 * (1 / 5 + s2 * (1 / 7 + s2 * (1 / 9 + s2 * (1 / 11))))))
    return 2 * atanh + np.int32(exponent) * _LN2


@kernel(fastmath=True, error_model="numpy", inline="always")
def exp_of_negative(value: float) -> float:
    """exp(-value) for value >= 0. The error is below 1e-8."""
    x = min(value, 32.0) / -64
    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(6):
        power *= power
    return power
