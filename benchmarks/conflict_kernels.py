"""One settling step and one update of the border-ownership network's 7,200 border cells, against plain NumPy."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import plain_conflict as plain
from timing import median_seconds, processor

from cbenv_agents.conflict import BorderOwnership
from cbenv_agents.conflict.edges import oriented_edges

network, rng, image = BorderOwnership(), np.random.default_rng(0), np.pad(np.ones((10, 10)), 10)
network.train(100)
network.settle(image, rng)
layer, grouping, edges = network.border, network.grouping.activity, oriented_edges(image).repeat(2)
links, rivalry, noise = plain.PlainSynapses(network.feedback), network.rivalry.dense().astype(float), layer.noise(rng)

seconds = median_seconds(
    {
        "step": lambda: layer.step(edges, network.feedback.drive(grouping), noise),
        "plain step": lambda: plain.step(edges, 0, links.weights @ grouping, noise, rivalry, layer.thresholds, 0.5),
        "update": lambda: network.rule.learn(network.feedback, grouping, layer),
        "plain update": lambda: plain.conflict(network.rule, links, grouping, layer.activity, layer.inhibited),
    }
)
print(f"{processor()}; {np.count_nonzero(layer.activity)} cells are active")
for name in ("step", "update"):
    ours, baseline = seconds[name], seconds[f"plain {name}"]
    print(f"{name}: {1e3 * ours:.3f} ms, against {1e3 * baseline:.0f} ms in NumPy: {baseline / ours:.0f} times as fast")
