"""Does an eye with a person's limits give a person's saccades and fixations?

Trains search policies on reward with and without one, and sets their gaze beside people's. Run it again, and it goes on
where it stopped.

The `map` policy searches generated scenes for 100,000 steps, and is scored on `interiors`. With the human eye it has
`FixationDuration` in steps of 100 ms. A look of 250 ms costs the same under both eyes.

Its results:

| | Median saccade (degrees) | Distance | Median fixation (ms) | Distance | Targets found |
| --- | --- | --- | --- | --- | --- |
| default eye | 7.0 (5.7 to 8.5) | 1.1 (1.0 to 2.0) | 250 | 114 | 41% (41 to 42) |
| human eye | 3.5 (3.0 to 5.1) | 2.5 (0.8 to 2.9) | 174 (173 to 175) | 44 (41 to 56) | 28% (26 to 33) |
| people | 5.8 | | 192 | | 47% |

Entries are the median and range of three seeds. Distances are the earth mover's, from
people's. The gain owes much to the eye itself:
most fixations are as brief as its floor of 150 ms and the step allow, and the default eye's cannot vary.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import wasserstein_distance

import cbenv
from cbenv.files.atomic import atomic_path
from cbenv.human.datasets.interiors import Interiors
from cbenv.wrappers import FixationDuration, RetinalCells
from cbenv_agents.rl import train
from cbenv_agents.rl.map import RetinalMapPolicy


class Timed(RetinalMapPolicy):
    """It also chooses how long to look, from 100 to 600 ms."""

    @classmethod
    def wrap(cls, env):
        return RetinalCells(FixationDuration(env, max_steps=6))


# A look of 250 ms costs the same under both eyes.
HUMAN_EYE = {"eye": "human", "step_ms": 100, "saccade_cost": 0, "time_cost_per_s": 0.08}
KINDS = {"default eye": ("map", {}, "tab:orange"), "human eye": (Timed, HUMAN_EYE, "tab:blue")}
MEASURES = {"Saccade (degrees)": np.arange(0, 30.1, 1), "Fixation (ms)": np.arange(0, 801, 33)}


def measures(scanpaths):
    """The first fixation is imposed, and the last is cut short."""
    amplitudes = np.concatenate([path.amplitudes_px() for path in scanpaths]) / cbenv.Display().pixels_per_degree
    return amplitudes, np.concatenate([path.duration_ms[1:-1] for path in scanpaths])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=100_000)
    parser.add_argument("--images", type=int, help="to score on")
    parser.add_argument("--out", type=Path, default="human-eye")
    options, agents = parser.parse_args(), {}
    for seed in range(options.seeds):
        for kind, (policy, settings, _) in KINDS.items():
            if not (model := options.out / f"{kind[:-4]}-{seed}" / "model.zip").exists():
                train("VisualSearch", model.parent, policy=policy, env_kwargs=settings, steps=options.steps, seed=seed)
            agents[f"{kind} {seed}"] = str(model)
    results = cbenv.bench("interiors", agents, split="dev", limit=options.images, out=options.out / "scores")
    played = cbenv.human.read_gaze(results.folder / "fixations.csv")
    photos = Interiors().chosen("dev")[: options.images]
    people = measures([t.scanpath.part(0, len(t.until(photo.target))) for photo in photos for t in photo.trials])

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    plots = figure.subplots(1, 2)
    print(
        "people: found", f"{results.human['found_rate'].value:.0%}, medians", *np.round(list(map(np.median, people)), 1)
    )
    for axes, (title, bins), theirs in zip(plots, MEASURES.items(), people, strict=True):
        axes.hist(theirs, bins, density=True, color="0.8", label="people")
        axes.set(xlabel=title, yticks=[])
        axes.spines[["top", "right", "left"]].set_visible(False)
    for name in agents:
        agents = measures([path for key, path in played.scanpaths.items() if key.subject == name])
        kind = name[:-2]
        print(f"{name}: found {results.agents[name]['found_rate'].value:.0%}", end="")
        for axes, bins, values, theirs in zip(plots, MEASURES.values(), agents, people, strict=True):
            print(f", median {np.median(values):.1f} and distance {wasserstein_distance(values, theirs):.1f}", end="")
            label = kind if name.endswith("0") else None
            axes.hist(values, bins, density=True, histtype="step", color=KINDS[kind][2], label=label)
        print()
    plots[0].legend(frameon=False)
    with atomic_path(options.out / "human_eye.png") as partial:
        figure.savefig(partial, dpi=120)


if __name__ == "__main__":
    main()
