"""The SPRT's evidence step, against the same step in NumPy and scipy.special.ive.

A step draws one bin of spikes in 72 x 54 cells, computes log L, maps it to the display and accumulates it. Both run the
ten comparing bins of a fixation on a generated scene, on one thread.
"""

import numpy as np
from scipy.special import ive
from timing import median_seconds, processor

import cbenv
from cbenv.vision import Retina, frequency_tuned
from cbenv_agents.sprt import SPRTParameters, log_likelihood_ratio
from cbenv_agents.sprt.evidence import Evidence, Population
from cbenv_agents.sprt.likelihood import RATE_MARGIN

BINS = 10
GAZE = (400.0, 300.0)
P = SPRTParameters()
rng = np.random.default_rng(0)
retina = Retina((288, 216), 0.0422, 0)
saliency = frequency_tuned(retina.view(cbenv.GeneratedScenes().pair(0).a, GAZE))
rates = 5 + 115 * saliency.reshape(54, 4, 72, 4).mean(axis=(1, 3), dtype=float)
population, evidence = Population(rates, P.max_rate), Evidence(P, retina, P.grid)
evidence.fixate(GAZE)
first_counts = rng.poisson(BINS * rates).astype(float)
xs, ys = evidence._places
left, top = np.minimum(xs.astype(int), 70), np.minimum(ys.astype(int), 52)


def log_skellam(z, a, b):
    root = 2 * np.sqrt(a * b)
    return root - a - b + z / 2 * np.log(a / b) + np.log(ive(np.abs(z), root))


@np.errstate(divide="ignore", invalid="ignore")  # ive underflows in the first bins of the brightest cells.
def numpy_log_ratio(x, m, y, k, mu=P.rate_change):
    z, rate = y - x, np.maximum((x + y) / (m + k), mu + RATE_MARGIN)
    up, down = log_skellam(z, k * (rate + mu), m * (rate - mu)), log_skellam(z, k * (rate - mu), m * (rate + mu))
    return np.logaddexp(up, down) - np.log(2) - log_skellam(z, k * rate, m * rate)


def numpy_fixation():
    total, counts = np.zeros(rates.shape), np.zeros(rates.shape)
    for k in range(1, BINS + 1):
        counts += rng.poisson(rates)
        ratios = numpy_log_ratio(first_counts, BINS, counts, k)
        lines = ratios[top] + (ys - top)[:, None] * (ratios[top + 1] - ratios[top])
        on_display = lines[:, left] + (xs - left) * (lines[:, left + 1] - lines[:, left])
        total = evidence._keep * total + on_display + np.log(P.prior_odds) + rng.uniform(-P.noise, P.noise, rates.shape)


def cbenv_fixation():
    evidence._counts[0], evidence._counts[1], evidence._bins = first_counts.ravel(), 0, [BINS, 0]
    for _ in range(BINS):
        evidence.see(1, population, rng)


if __name__ == "__main__":
    second_counts = rng.poisson(BINS * rates)
    arguments = first_counts, BINS, second_counts, BINS
    difference = np.abs(numpy_log_ratio(*arguments) - log_likelihood_ratio(*arguments)).max()
    print(f"largest difference in log L: {difference:.1e}")
    seconds = median_seconds({"NumPy and ive": numpy_fixation, "cbenv": cbenv_fixation})
    for name, time in seconds.items():
        print(f"{name:14} {1e6 * time / BINS:7.0f} µs a step")
    print(f"{seconds['NumPy and ive'] / seconds['cbenv']:.0f} times as fast, on {processor()}")
