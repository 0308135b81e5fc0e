"""Does reward alone make gaze depend on the player's abilities, as people's does? Trains on all four variants.

A policy trains for 200,000 steps on generated levels, and is told which variant it has. It then watches the eight
designed levels ten times in each. Run it again, and it goes on where it stopped.

An object's *attention ratio* is the share of its time in view with gaze near it. A finding emerges if all of a seed's
intervals for it lie above zero.

The policy has learned its task: the median seed's damage is 0.28 [0.15, 0.41] a level, and the others' 0.27 and 0.30.
Only the finding on enclosed enemies emerges. The largest effect goes against another: `invulnerable` looks at the lower
walls less than `small`.
"""

import argparse
import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import cbenv
from cbenv.files.atomic import atomic_path
from cbenv.scoring.suites.platformer.scores import FINDINGS
from cbenv_agents.rl import train

TOLD = {"variant": "all", "observe_variant": True}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--steps", type=int, default=200_000)
parser.add_argument("--levels", type=int, default=8)
parser.add_argument("--runs", type=int, default=10)
parser.add_argument("--out", type=Path, default="gaze-across-variants")
options = parser.parse_args()

agents = {}
for seed in range(options.seeds):
    folder = options.out / f"seed-{seed}"
    if not (folder / "model.zip").exists():
        train("Platformer", folder, steps=options.steps, seed=seed, env_kwargs=TOLD)
    agents[f"seed {seed}"] = str(folder / "policy.npz")
results = cbenv.bench("platformer", agents, limit=options.levels, runs=options.runs, out=options.out / "scores")
print(results)

figure = Figure(figsize=(11, 3.8), layout="constrained")
rows = results.agents | {"random gaze": results.baselines["random"]}
for axes, finding in zip(panels := figure.subplots(1, len(FINDINGS), sharey=True), FINDINGS, strict=True):
    axes.axhline(0, color="0.3", linewidth=0.8)
    for place, (name, scores) in enumerate(rows.items()):
        color = f"C{place}" if name in agents else "0.6"
        for column, rival in enumerate(finding.rivals):
            value, low, high, _ = scores[f"margin.{finding.tag}.{rival}"]
            x = column + 0.16 * (place - (len(rows) - 1) / 2)
            axes.plot(x, np.nan if value is None else value, "o", color=color, label=None if column else name)
            axes.vlines(x, low or 0, high or 0, color=color)
    axes.set_xticks(range(len(finding.rivals)), finding.rivals, fontsize=9, rotation=20)
    axes.set_title(f"{finding.tag}:\n{textwrap.fill(finding.claim, 22)}", fontsize=10)
    axes.set(xlabel="compared with", xlim=(-0.5, len(finding.rivals) - 0.5))
    axes.spines[["top", "right"]].set_visible(False)
figure.align_xlabels()
panels[0].set_ylabel("Difference in attention ratio\n(above 0 is as in people)")
figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(rows), frameon=False)
with atomic_path(options.out / "gaze_across_variants.png") as partial:
    figure.savefig(partial, dpi=110)
