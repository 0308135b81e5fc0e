"""The processor time of scoring `scanpath` on the development photos of OSIE, against one backbone pass on each."""

import argparse
import tempfile
import time

from timing import processor

import cbenv
from cbenv.human.datasets.osie import OSIE
from cbenv.vision import read_image
from cbenv_agents.backbone import patch_features

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", help="a folder to keep the results in")
out = parser.parse_args().out


def seconds_a_pass(images):
    start = time.process_time()
    for image in images:
        patch_features(image)
    return (time.process_time() - start) / len(images)


photos = OSIE().chosen("dev")
some = [read_image(photo.image) for photo in photos[::10]]
seconds_a_pass(some[:1])  # It loads the network.
before = seconds_a_pass(some)
with tempfile.TemporaryDirectory() as folder:
    start = time.process_time()
    print(cbenv.bench("osie", ["scanpath"], split="dev", next_fixation=True, out=out or folder, jobs=1))
    scoring = time.process_time() - start
passes = len(photos) * (before + seconds_a_pass(some)) / 2
print(f"{scoring:.0f} s against {passes:.0f} s, a ratio of {scoring / passes:.1f}, on {processor()}")
