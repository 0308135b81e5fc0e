"""Timing that is fair on a machine whose speed drifts."""

import platform
import statistics
import time
from pathlib import Path


def median_seconds(candidates, rounds=7, round_s=0.3):
    """The median time of one call of each function. They take turns, so that drift touches all alike."""
    samples = {name: [] for name in candidates}
    for function in candidates.values():
        function()  # Compiles, and fills caches.
    for _ in range(rounds):
        for name, function in candidates.items():
            calls, start = 0, time.perf_counter()
            while (elapsed := time.perf_counter() - start) < round_s:
                function()
                calls += 1
            samples[name].append(elapsed / calls)
    return {name: statistics.median(times) for name, times in samples.items()}


def processor():
    lines = Path("/proc/cpuinfo").read_text().splitlines() if Path("/proc/cpuinfo").exists() else []
    return next((line.partition(": ")[2] for line in lines if line.startswith("model name")), platform.processor())
