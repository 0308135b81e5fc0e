"""How long `cbenv train ChangeBlindness` takes to reach 12 fixations a trial, against an earlier checkout.

python benchmarks/training_time.py BASELINE_CHECKOUT [--seeds 3] [--out FOLDER]

The two run side by side, on a core each. Times include start-up, but not the first compile.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from timing import processor

GOAL, UPDATES = 12, 3
"""The goal is for the mean of this many updates in a row."""
PACKAGES = {"cbenv": "cbenv", "cbenv_agents": "agents", "cbenv_levels": "levels"}


def start(packages, *arguments):
    command = [sys.executable, "-m", "cbenv", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, cwd=packages, env=os.environ | {"PYTHONPATH": str(packages)}, **quiet)


def seconds_to_goal(packages, seed, out, finishes):
    """The curve is written only now and then, so the time is interpolated between its writings."""
    began, run = time.time(), start(packages, "train", "ChangeBlindness", "--seed", seed, "--out", out)
    written, reached = {}, []
    while not len(reached):
        is_over = run.poll() is not None
        if (out / "curve.csv").exists():
            with (out / "curve.csv").open() as file:
                steps, lengths = np.array([(row["steps"], row["length"]) for row in csv.DictReader(file)], float).T
            written.setdefault(steps[-1], time.time() - began)
            means = np.convolve(lengths, np.ones(UPDATES) / UPDATES)[UPDATES - 1 : len(lengths)]
            reached = steps[UPDATES - 1 :][means <= GOAL]
        if is_over and not len(reached):
            return np.inf
        time.sleep(0.2)
    run.wait() if finishes else run.kill()
    return float(np.interp(reached[0], list(written), list(written.values())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--out", type=Path, help="finish this checkout's runs, and keep them here")
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:

        def timed(name, checkout, kept):
            (packages := Path(folder, name)).mkdir()
            for package, source in PACKAGES.items():
                (packages / package).symlink_to(checkout.resolve() / source)
            start(packages, "train", "ChangeBlindness", "--steps", 1, "--out", packages / "warm").wait()
            out = kept.resolve() if kept else packages
            return [seconds_to_goal(packages, n, out / f"seed-{n}", bool(kept)) for n in range(settings.seeds)]

        names, checkouts = ["this", "baseline"], [Path(__file__).parents[1], settings.baseline]
        times = dict(zip(names, pool.map(timed, names, checkouts, [settings.out, None]), strict=True))
    for name, own in times.items():
        print(f"{name:<9} median {statistics.median(own):.0f} s, of {np.round(own)}")
    print(f"a ratio of {statistics.median(times['this']) / statistics.median(times['baseline']):.2f}, on {processor()}")


if __name__ == "__main__":
    main()
