"""Goal relevance in any grid world: which of FrozenLake's holes matter for reaching the goal?"""

import gymnasium as gym

import cbenv

lake = gym.make("FrozenLake8x8-v1").unwrapped.desc.astype(str)
holes = lake == "H"
lake[lake == "F"] = "."
lake[holes] = list("abcdefghijklmnopqrstuvwxyz"[: holes.sum()])  # A letter for each, so that each is one obstacle.
rows = ["".join(row) for row in lake]

print(*rows, sep="\n")
for hole, rels in sorted(cbenv.grid_relevance(rows).items(), key=lambda item: -item[1]):
    print(f"{hole}: {rels:.2f} Rels")
