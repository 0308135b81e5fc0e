"""A whole st-RNN fixation, against dense torch products over all 48,705 tiles and nothing else. One thread.

Ours is four environment steps, two saliency maps, both modules and the sampling. The baseline is only the matrix
products: input, recurrent and output, for two modules and four frames.

    python benchmarks/strnn_fixation.py path/to/cb-database
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import sys
import time

import cv2
import gymnasium as gym
import torch
from timing import processor

from cbenv_agents.strnn import STRNNSearcher, Weights

TILES = 255 * 191
CHUNK = 2048  # Dense products run fastest on a part of the tiles that fits the cache.
PAIRS, FIXATIONS = 12, 20


def dense_seconds(modules):
    inputs, rates = torch.rand(CHUNK, 64).round(), torch.rand(CHUNK, 320)
    hidden, outputs = torch.empty(CHUNK, 320), torch.empty(CHUNK, 64)
    start = time.perf_counter()
    for first in range(0, TILES, CHUNK):
        count = min(CHUNK, TILES - first)
        for into, recurrent, out_of in 4 * modules:
            torch.mm(inputs[:count], into, out=hidden[:count]).addmm_(rates[:count], recurrent)
            torch.mm(rates[:count], out_of, out=outputs[:count])
    return time.perf_counter() - start


def fixation_seconds(agent, env, scene):
    """The mean over the fixations that follow the first, whose start includes reading the files."""
    observation, _ = env.reset(seed=scene, options={"scene": scene})
    agent.reset(seed=scene)
    for step in range(5 + 4 * FIXATIONS):
        if step == 5:
            start = time.perf_counter()
        observation, *_ = env.step(agent.act(observation))
    return (time.perf_counter() - start) / FIXATIONS


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    shipped = Weights.load()
    modules = [[torch.from_numpy(matrix) for matrix in module[:3]] for module in (shipped.mnemonic, shipped.change)]
    agent = STRNNSearcher()
    # A dwell that is never reached, so that finding the change does not end the timing.
    env = gym.make(agent.env_id, scenes=sys.argv[1], **(agent.env_kwargs | {"dwell_ms": 60_000}))
    fixation_seconds(agent, env, 0)
    scenes = range(0, env.unwrapped.scenes.count, max(1, env.unwrapped.scenes.count // PAIRS))
    rounds = [(dense_seconds(modules), fixation_seconds(agent, env, scene)) for scene in scenes]
    dense, ours = (statistics.median(column) for column in zip(*rounds, strict=True))
    print(f"dense products   {1000 * dense:7.1f} ms\nwhole fixation   {1000 * ours:7.1f} ms")
    print(f"{dense / ours:.0f} times as fast, on {processor()}")
