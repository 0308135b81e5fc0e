"""Does reward alone give human gaze? Trains search policies on reward, on people and on both, and plots them.

Reward is on generated scenes, and the people are the training split of `interiors`. Run it again, and it goes on where
it stopped.

Its results:

| Training signal | `next_ll` | `found_auc` |
| --- | --- | --- |
| reward | -6.18 [-6.26, -6.09] | 0.93 [0.90, 0.95] |
| imitation | 1.93 [1.81, 2.06] | 0.29 [0.24, 0.34] |
| both | 1.87 [1.74, 2.01] | 0.46 [0.40, 0.52] |

Each entry is the median of three seeds on `interiors`, and the others lie within 0.08. Reward alone gives nearly the
lowest possible `next_ll`, -6.64. After imitation it costs 0.06 bits, and lifts `found_auc` above people's.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import cbenv
from cbenv.files.atomic import atomic_path
from cbenv_agents.rl import imitation, train

PRETRAINED = Path(imitation.__file__).with_name("viewing.npz")
COLORS = {"reward": "tab:orange", "imitation": "tab:blue", "both": "tab:green"}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--steps", type=int, help="of reward")
parser.add_argument("--images", type=int, help="to score on")
parser.add_argument("--out", type=Path, default="reward-or-people")
options = parser.parse_args()


def trained(name, seed, **settings):
    folder = options.out / f"{name}-{seed}"
    if not (folder / "model.zip").exists():
        train("VisualSearch", folder, seed=seed, **settings)
    return str(folder / "policy.npz")


def mark(axes, scores, **style):
    x, y = scores["next_ll"], scores["found_auc"]
    errors = (None if axis.low is None else [[axis.value - axis.low], [axis.high - axis.value]] for axis in (y, x))
    axes.errorbar(x.value, y.value, *errors, elinewidth=0.6, linestyle="", **style)


agents = {}
for seed in range(options.seeds):
    agents[f"reward {seed}"] = trained("reward", seed, memory=True, steps=options.steps)
    agents[f"imitation {seed}"] = fitted = trained("imitation", seed, imitate="interiors", start=PRETRAINED)
    agents[f"both {seed}"] = trained("both", seed, start=fitted, kl=0.4, steps=options.steps)
settings = {"split": "dev", "next_fixation": True, "limit": options.images, "out": options.out / "scores"}
results = cbenv.bench("interiors", agents, **settings)
print(results)

figure = Figure(figsize=(6.4, 4.2), layout="constrained")
axes = figure.subplots()
for name in agents:
    kind, seed = name.split()
    mark(axes, results.agents[name], color=COLORS[kind], marker="o", label=kind if seed == "0" else None)
mark(axes, results.human, color="black", marker="*", markersize=12, label="people")
axes.axvline(results.baselines["history"]["next_ll"].value, color="0.6", linestyle=":", label="history, with no image")
axes.set(xlabel="Predicting people's next fixation (bits)", ylabel="Finding the target (found_auc)", ylim=(0, 1))
axes.spines[["top", "right"]].set_visible(False)
axes.legend(frameon=False, loc="lower left")
with atomic_path(options.out / "reward_or_people.png") as partial:
    figure.savefig(partial, dpi=120)
