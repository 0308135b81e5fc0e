"""From a new process with nothing compiled to the first step, against an earlier checkout.

python benchmarks/first_step.py BASELINE_CHECKOUT [--rounds 3]
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import importing_from, processor

STEP = "import gymnasium, cbenv; env = gymnasium.make('cbenv/{}-v1'); env.reset(); env.step(env.action_space.sample())"


def seconds(checkout, name):
    with importing_from(checkout) as (folder, variables), tempfile.TemporaryDirectory() as cache:
        began, variables = time.time(), variables | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-c", STEP.format(name)], cwd=folder, env=variables, check=True)
        return time.time() - began


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("baseline", type=Path)
parser.add_argument("--rounds", type=int, default=3)
settings = parser.parse_args()
for name in ("ChangeBlindness", "Platformer"):
    checkouts = Path(__file__).parents[1], settings.baseline
    rounds = [[seconds(checkout, name) for checkout in checkouts] for _ in range(settings.rounds)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    print(f"{name}: {ours:.1f} s against {theirs:.1f} s, a ratio of {ours / theirs:.2f}, on {processor()}")
