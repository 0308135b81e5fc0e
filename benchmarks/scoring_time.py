"""The processor time of scoring the next fixation, against an earlier checkout. It needs `interiors`.

python benchmarks/scoring_time.py BASELINE_CHECKOUT [--limit N]

The two run side by side, in one process each. Both score the same policy, which the baseline trains briefly.
"""

import argparse
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import importing_from, processor

ROOT = Path(__file__).parents[1]
SCORING = "bench interiors --split dev --runs 1 --next-fixation --agent template --agent run/model.zip"
TIMED = "import sys, time; from cbenv.cli import main; main(sys.argv[1:]); print(time.process_time())"


def seconds(checkout, folder, *arguments):
    with importing_from(checkout) as (_, variables):
        command = [sys.executable, "-c", TIMED, *arguments]
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("baseline", type=Path)
parser.add_argument("--limit", default="1000")
settings = parser.parse_args()
with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
    seconds(settings.baseline, folder, "train", "VisualSearch", "--memory", "--steps", "2048", "--out", "run")

    def scored(checkout, name):
        command = [*SCORING.split(), "--jobs", "1", "--out", name, "--overwrite", "--limit"]
        seconds(checkout, folder, *command, "1")  # It compiles.
        return seconds(checkout, folder, *command, settings.limit)

    ours, theirs = pool.map(scored, [ROOT, settings.baseline], ["this", "baseline"])
print(f"{ours:.0f} s against {theirs:.0f} s, a ratio of {ours / theirs:.2f}, on {processor()}")
