"""Converting a million fixations, against 100,000. The rows are random numbers, and no one's gaze."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import processor

MEASURE = """
import resource, sys, time
from pathlib import Path
from cbenv.human import read_gaze
before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
read_gaze(sys.argv[1]).save(Path(sys.argv[1]).with_name("out.csv"))
print(time.process_time() - start, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024)
"""


def seconds_and_megabytes(count):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "gaze.csv")
        with path.open("w") as file:
            file.write("subject,stimulus,x,y,duration_ms\n")
            for trial in range(count // 50):  # Trial by trial, since a child's peak memory starts from ours.
                values = np.random.default_rng(trial).uniform(50, 700, (50, 3)).round(1).tolist()
                file.writelines(f"p{trial % 40},s{trial // 40},{x},{y},{ms}\n" for x, y, ms in values)
        return [float(word) for word in subprocess.check_output([sys.executable, "-c", MEASURE, path]).split()]


if __name__ == "__main__":
    small, large = seconds_and_megabytes(100_000), seconds_and_megabytes(1_000_000)
    for unit, few, many in zip(("s", "MB"), small, large, strict=True):
        print(f"{few:6.1f} {unit} for 100,000 and {many:6.1f} {unit} for a million: {many / few:.1f} times")
    print(f"on {processor()}")
