"""Steps a second of training, and peak memory, of the reference learners against examples/stock_ppo.py.

python benchmarks/training_steps.py [ID] [--steps 6144]

Each runs in its own process on one thread, with its own recipe. The time is the processor's, over whole updates after
the first.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import processor

TIMED = """
import os, resource, runpy, sys, time
from stable_baselines3 import PPO

steps, marks, update = int(sys.argv.pop(1)), [], PPO.train

def timed_update(model):
    update(model)
    marks.append((model.num_timesteps, time.process_time()))
    taken = marks[-1][0] - marks[0][0]
    if taken >= steps:
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(taken / (marks[-1][1] - marks[0][1]), megabytes, flush=True)
        os._exit(0)

PPO.train = timed_update
del sys.argv[0]
if sys.argv[0] == "cbenv":
    runpy.run_module("cbenv", run_name="__main__")
runpy.run_path(sys.argv[0], run_name="__main__")
"""

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("env", nargs="?", default="ChangeBlindnessEasy")
parser.add_argument("--steps", default="6144")
settings = parser.parse_args()

commands = {"stock_ppo.py": [Path(__file__).parents[1] / "examples/stock_ppo.py", settings.env]}
for learner in ("conv", "recurrent"):
    commands[learner] = ["cbenv", "train", settings.env, "--policy", learner, "--out", "run"]

rates = {}
for name, command in commands.items():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", TIMED, settings.steps, *command]
        variables = os.environ | {"OMP_NUM_THREADS": "1"}
        said = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=True).stdout
    rates[name], megabytes = map(float, said.split()[-2:])
    ratio = rates[name] / rates["stock_ppo.py"]
    print(f"{name:<13} {rates[name]:>5.0f} steps/s, {ratio:.1f} times the first, in {megabytes:.0f} MB")
print(f"on {processor()}")
