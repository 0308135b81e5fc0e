"""The rules' inner loops, over the weights of active neurons."""

import numpy as np

from cbenv.core.kernels import kernel

f4 = np.float32
_TINY = f4(1e-12)


@kernel(fastmath=True, inline="always")
def _sum(values: np.ndarray) -> np.float32:
    total = f4(0)
    for index in range(len(values)):
        total += max(values[index], f4(0))
    return total


@kernel(fastmath=True, inline="always")
def _normalise(weights: np.ndarray, total: float) -> None:
    """Only once they pass their total. Vanishing weights become 0, since denormal numbers are slow."""
    scale = f4(total / max(_sum(weights), total))
    for index in range(len(weights)):
        weights[index] = weights[index] * scale if weights[index] > _TINY else f4(0)


@kernel(fastmath=True)
def hebbian(
    starts: np.ndarray, sources: np.ndarray, weights: np.ndarray, total: float, inputs: np.ndarray, gains: np.ndarray
) -> None:
    for neuron in np.flatnonzero(gains):
        own, of = weights[starts[neuron] : starts[neuron + 1]], sources[starts[neuron] :]
        for index in range(len(own)):
            own[index] += gains[neuron] * inputs[of[index]]
        _normalise(own, total)


@kernel()
def sanger(
    starts: np.ndarray, sources: np.ndarray, weights: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, rate: float
) -> None:
    unexplained = inputs.copy()
    for neuron in np.flatnonzero(outputs):
        for link in range(starts[neuron], starts[neuron + 1]):
            unexplained[sources[link]] -= weights[link] * outputs[neuron]
            weights[link] = max(weights[link] + rate * outputs[neuron] * unexplained[sources[link]], 0)


@kernel(fastmath=True, error_model="numpy")
def conflict(
    starts: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    long_term: np.ndarray,
    lifetime: np.ndarray,
    first_weights: np.ndarray,
    total: float,
    inputs: np.ndarray,
    outputs: np.ndarray,
    inhibited: np.ndarray,
    rate: float,
    set_apart: float,
    long_share: float,
    short_smoothing: float,
) -> None:
    gathered = np.empty(len(inputs), f4)
    for neuron in np.flatnonzero(outputs):
        first, last = starts[neuron], starts[neuron + 1]
        short, long, asked, of = weights[first:last], long_term[first:last], lifetime[first:last], sources[first:last]
        for index in range(len(short)):
            gathered[index] = inputs[of[index]]
        spread = _spread(short, gathered, set_apart * first_weights[neuron])
        gain = f4(rate * outputs[neuron] * ((1 - inhibited[neuron]) * spread - inhibited[neuron]))
        for index in range(len(short)):
            asked[index] += gain * gathered[index]
            short[index] = max(short[index] + gain * gathered[index], f4(0))
        if long_share or short_smoothing:
            _blend_timescales(short, long, asked, f4(long_share), f4(short_smoothing))
            _normalise(long, total)
        _normalise(short, total)


@kernel(fastmath=True, inline="always")
def _spread(weights: np.ndarray, inputs: np.ndarray, least_strong: float) -> np.float32:
    """k: the largest activity among the strong inputs, or 1 while there is none (eq. 8)."""
    # Floats that are not negative are in the same order as their bits, and a maximum of integers is vectorised.
    largest, most_active = np.int32(0), np.int32(0)
    for index in range(len(weights)):
        largest = max(largest, f4(weights[index]).view(np.int32))
    peak = np.int32(largest).view(f4)
    if peak <= least_strong:
        return f4(1)
    bar = max(peak / f4(2), f4(least_strong))
    for index in range(len(weights)):
        most_active = max(most_active, f4(inputs[index] if weights[index] > bar else f4(0)).view(np.int32))
    return np.int32(most_active).view(f4)


@kernel(fastmath=True, inline="always", error_model="numpy")
def _blend_timescales(
    short: np.ndarray, long: np.ndarray, asked: np.ndarray, long_share: np.float32, short_smoothing: np.float32
) -> None:
    """Eqs. 10-11. A long-term weight moves faster toward its share of the lifetime's changes, and slower away."""
    per_long, per_asked = f4(1) / (_sum(long) + _TINY), f4(1) / (_sum(asked) + _TINY)
    for index in range(len(short)):
        has, deserves = long[index] * per_long, max(asked[index], f4(0)) * per_asked
        gap, move = (deserves - has) / (deserves + has + _TINY), short[index] - long[index]
        long[index] += long_share * (move + gap * abs(move))
        short[index] += short_smoothing * (long[index] - short[index])
