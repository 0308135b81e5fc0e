"""The processor time of the scoring step in release 0.2's tutorial, against that release. It needs `interiors`.

python benchmarks/scoring_time.py CHECKOUT_OF_0.2 [--limit N]

The two run side by side, in one process each. Both score the same policy, which the baseline trains briefly.
"""

import argparse
import re
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from timing import importing_from, processor

ROOT = Path(__file__).parents[1]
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
tutorial = (settings.baseline / "docs/tutorial.md").read_text()
scoring = shlex.split(re.search(r"^cbenv (bench .*--next-fixation.*)", tutorial.replace("\\\n", ""), re.MULTILINE)[1])
with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
    Path(folder, "my_policy.py").write_text(re.search(r"```python\n(# my_policy.py.*?)```", tutorial, re.DOTALL)[1])
    seconds(settings.baseline, folder, "train", "VisualSearch", "--memory", "--steps", "2048", "--out", "run")

    def scored(checkout, name):
        command = [*scoring, "--jobs", "1", "--out", name, "--overwrite", "--limit"]
        seconds(checkout, folder, *command, "1")  # It compiles.
        return seconds(checkout, folder, *command, settings.limit)

    ours, theirs = pool.map(scored, [ROOT, settings.baseline], ["this", "baseline"])
print(f"{ours:.0f} s against {theirs:.0f} s, a ratio of {ours / theirs:.2f}, on {processor()}")
