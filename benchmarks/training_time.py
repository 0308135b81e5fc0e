"""The processor time that `cbenv train ChangeBlindness` takes to reach 12 fixations a trial, against a checkout.

python benchmarks/training_time.py BASELINE_CHECKOUT [--seeds 3]

The two run side by side, on a core each. Times include start-up, but not the first compile. Each checkout's own curve
may count episodes in its own way, so both are timed by the same count, which is made here.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from timing import importing_from, processor

# The goal is for the last 6,144 steps of training: their number, over the trials that ended in them.
TRAINING = """
import collections, os, sys, time
from cbenv.cli import main
from stable_baselines3 import PPO

ended, keep = collections.deque(), PPO._update_info_buffer

def count(model, infos, dones=None):
    keep(model, infos, dones)
    ended.extend([model.num_timesteps] * int(dones.sum()))
    while ended and ended[0] <= model.num_timesteps - 6144:
        ended.popleft()
    if len(ended) >= 6144 / 12:
        print(time.process_time(), model.num_timesteps, flush=True)
        os._exit(0)

PPO._update_info_buffer = count
main(["train", "ChangeBlindness", *sys.argv[1:]])
"""


def timed(checkout, seeds):
    """The seconds and the steps of each seed. A run that never gets there takes for ever."""
    with importing_from(checkout) as (folder, variables), tempfile.TemporaryDirectory() as out:

        def train(*arguments):
            command = [sys.executable, "-c", TRAINING, "--out", out, "--overwrite", *arguments]
            said = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=True).stdout
            return (np.inf, np.inf) if said.startswith("Model") else tuple(map(float, said.split()))

        train("--steps", "1")
        return np.array([train("--seed", str(seed)) for seed in range(seeds)]).T


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("baseline", type=Path)
parser.add_argument("--seeds", type=int, default=3)
settings = parser.parse_args()
with ThreadPoolExecutor(2) as pool:
    ours, theirs = pool.map(timed, [Path(__file__).parents[1], settings.baseline], [settings.seeds] * 2)
for name, (seconds, steps) in (("this", ours), ("baseline", theirs)):
    print(f"{name:<9} median {statistics.median(seconds):.0f} s, of {np.round(seconds)}, after {steps} steps")
print(f"a ratio of {statistics.median(ours[0]) / statistics.median(theirs[0]):.2f}, on {processor()}")
