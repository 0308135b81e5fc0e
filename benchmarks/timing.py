"""Timing that is fair on a machine whose speed drifts."""

import os
import platform
import statistics
import tempfile
import time
import tomllib
from contextlib import contextmanager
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


@contextmanager
def importing_from(checkout):
    """A folder, and variables under which a new process imports cbenv from this checkout, with one BLAS thread."""
    with tempfile.TemporaryDirectory() as folder:
        for package, source in {"cbenv": "cbenv", "cbenv_agents": "agents", "cbenv_levels": "levels"}.items():
            Path(folder, package).symlink_to(checkout.resolve() / source)
        # Its own entry points must come before those of the installed version.
        project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
        groups = ([f"[{name}]", *map(" = ".join, group.items())] for name, group in project["entry-points"].items())
        (metadata := Path(folder, "cbenv-0.dist-info")).mkdir()
        (metadata / "METADATA").write_text("Name: cbenv\nVersion: 0\n")
        (metadata / "entry_points.txt").write_text("\n".join(line for lines in groups for line in lines))
        yield Path(folder), os.environ | {"PYTHONPATH": folder, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
