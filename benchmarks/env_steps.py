"""Steps a second of 16 environments in `gym.make_vec`, against one of Atari's Breakout.

python benchmarks/env_steps.py [--seconds 1] [--rounds 5] [NAME ...]

Actions are random, and drawn beforehand. Resets are paid for, and a step that only resets is not counted. A second is
one of the processor's time, or of the clock's with two threads. If EnvPool is installed, its Procgen CoinRun joins in.
"""

import argparse
import statistics
import time
from importlib.util import find_spec
from itertools import cycle

import ale_py
import cv2
import gymnasium as gym
import numpy as np
from timing import processor

from cbenv.task.registry import TIER_IDS

CASES = {
    "ChangeBlindness": ("ChangeBlindness", {}),
    "ChangeBlindness, two threads": ("ChangeBlindness", {"num_threads": 2}),
    "ChangeBlindness, 5 s trials": ("ChangeBlindness", {"time_limit_ms": 5000}),
    "ChangeBlindness, crowding": ("ChangeBlindness", {"crowding": 1}),
    "ChangeBlindness, human eye": ("ChangeBlindness", {"eye": "human"}),
    "Flicker, human eye": ("Flicker", {"eye": "human"}),
    "Flicker": ("Flicker", {}),
    "Flicker, two threads": ("Flicker", {"num_threads": 2}),
    "VisualSearch": ("VisualSearch", {}),
    "VisualSearch, two threads": ("VisualSearch", {"num_threads": 2}),
    "ChangeDetection": ("ChangeDetection", {}),
    "ChangeDetection, human eye": ("ChangeDetection", {"eye": "human"}),
    "SearchArray": ("SearchArray", {}),
    "SearchArray, human eye": ("SearchArray", {"eye": "human"}),
    "PlatformerControl": ("PlatformerControl", {}),
    "Platformer": ("Platformer", {}),
    "Maze": ("Maze", {}),
}
TIERS = [env_id.removeprefix("cbenv/").removesuffix("-v1") for env_id in TIER_IDS]
CASES |= {name: (name, {}) for name in TIERS}


def steps_of(env):
    """How many count, at each call."""
    env.reset(seed=0), env.action_space.seed(0)
    actions, is_over = [env.action_space.sample() for _ in range(997)], False
    while True:
        for action in actions:
            if isinstance(env, gym.vector.VectorEnv):
                counted = env.num_envs - np.count_nonzero(is_over)
                is_over = np.logical_or(*env.step(action)[2:4])
                yield counted
            else:
                if any(env.step(action)[2:4]):
                    env.reset()
                yield 1


def coinrun_steps():
    import envpool

    pool = envpool.make("CoinrunEasy-v0", env_type="gymnasium", num_envs=16, num_threads=1)
    actions, is_over = np.random.default_rng(0).integers(pool.action_space.n, size=(997, 16)), False
    pool.reset()
    for action in cycle(actions):
        counted = 16 - np.count_nonzero(is_over)
        is_over = np.logical_or(*pool.step(action)[2:4])
        yield counted


def rate(name, steps, seconds):
    clock = time.perf_counter if "two threads" in name else time.process_time
    time.sleep(0.01)  # The last case's threads are still waiting for work.
    total, began = 0, clock()
    while clock() - began < seconds:
        total += next(steps)
    return total / (clock() - began)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(CASES))
    parser.add_argument("--seconds", type=float, default=1)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--tiers", action="store_true", help="the 15 ids of the tiers")
    settings = parser.parse_args()
    if settings.tiers:
        settings.names = TIERS
    cv2.setNumThreads(1)
    gym.register_envs(ale_py)
    cases = {"Breakout": steps_of(gym.make("ALE/Breakout-v5"))}
    cases |= {
        name: steps_of(gym.make_vec(f"cbenv/{CASES[name][0]}-v1", 16, **CASES[name][1])) for name in settings.names
    }
    if find_spec("envpool"):
        cases["CoinRun, in EnvPool"] = coinrun_steps()
    for name, steps in cases.items():
        rate(name, steps, 0.2)

    # Taking turns spreads the machine's drift over all of them.
    rounds = [
        {name: rate(name, case, settings.seconds) for name, case in cases.items()} for _ in range(settings.rounds)
    ]
    for name in cases:
        ratios = [rates[name] / rates["Breakout"] for rates in rounds]
        typical, spread = statistics.median(rates[name] for rates in rounds), f"{min(ratios):.1f} to {max(ratios):.1f}"
        print(f"{name:<30} {typical:>7,.0f} steps/s {statistics.median(ratios):>5.1f} times Breakout ({spread})")
    print(f"on {processor()}")


if __name__ == "__main__":
    main()
