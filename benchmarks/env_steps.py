"""Steps a second of each environment against Atari's Breakout, on one core, with random actions and resets included.

python benchmarks/env_steps.py [--seconds 2] [--rounds 5]
"""

import argparse
import statistics
import time

import ale_py
import cv2
import gymnasium as gym

import cbenv  # noqa: F401

BASELINE = "ALE/Breakout-v5"
NAMES = ["ChangeBlindness", "Flicker", "VisualSearch", "PlatformerControl", "Platformer"]


def steps_a_second(env: gym.Env, seconds: float) -> float:
    """Whole episodes only, so that each reset is paid for."""
    steps, began = 0, time.perf_counter()
    while time.perf_counter() - began < seconds:
        env.reset()
        over = False
        while not over:
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            steps, over = steps + 1, terminated or truncated
    return steps / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    settings = parser.parse_args()
    cv2.setNumThreads(1)
    gym.register_envs(ale_py)
    envs = {name: gym.make(name) for name in [BASELINE, *(f"cbenv/{name}-v1" for name in NAMES)]}
    for env in envs.values():
        env.reset(seed=0)
        env.action_space.seed(0)
        steps_a_second(env, 0.5)

    # Taking turns spreads the machine's drift over all of them.
    rounds = [
        {name: steps_a_second(env, settings.seconds) for name, env in envs.items()} for _ in range(settings.rounds)
    ]
    for name in envs:
        ratios = [rates[name] / rates[BASELINE] for rates in rounds]
        rate = statistics.median(rates[name] for rates in rounds)
        spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
        print(f"{name:<28} {rate:>7,.0f} steps/s {statistics.median(ratios):>5.1f} times Breakout ({spread})")


if __name__ == "__main__":
    main()
