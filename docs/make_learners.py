"""Train and score the reference learners, draw their curves, and ship each task's median seed.

python docs/make_learners.py [TASK ...]

The weights and the scores are kept in docs/learners, and only those that are missing there are made. Each
`policy.npz` holds its own command and learning curve.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

import cbenv
from cbenv.task.registry import TIERS
from cbenv_agents import rl
from cbenv_agents.rl.weights import load_weights

HERE = Path(__file__).parent
SCORES = HERE / "learners/scores.json"
TASKS = {
    "ChangeBlindness": "change-blindness",
    "Flicker": "flicker",
    "VisualSearch": "visual-search",
    "Platformer": "platformer",
    "Maze": "maze",
}
COLORS = {"conv": "tab:blue", "recurrent": "tab:orange"}
WITH_STRNN = COLORS | {"strnn": "tab:green"}
"""The learners of Flicker."""
SEEDS = range(3)
CURRICULUM = "easy,medium,hard,hard,hard"
POINTS = 32
LIMITS = {"Platformer": 400}
"""Half of its test levels, since six agents take an hour on all of them."""


class Forgetful(rl.PPOGaze):
    """`recurrent`, with its state wiped after each step."""

    def act(self, observation):
        action = super().act(observation)
        self._network._state = [self._network._network.initial_state(1)]
        return action


def weights(learner, task, seed):
    file = HERE / "learners" / learner / TASKS[task] / str(seed) / "policy.npz"
    if not file.exists():
        steps = 524_288 if learner != "conv" and task == "Flicker" else None
        with tempfile.TemporaryDirectory() as out:
            rl.train(f"{task}Hard", out, policy=learner, curriculum=CURRICULUM, steps=steps, seed=seed)
            file.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path(out, file.name), file)
    return file


def learners(task):
    return WITH_STRNN if task == "Flicker" else COLORS


def score(task, tier, known):
    agents = {f"{learner} {seed}": str(weights(learner, task, seed)) for learner in learners(task) for seed in SEEDS}
    if (task, tier) == ("Flicker", "easy"):
        agents |= {f"wiped {seed}": Forgetful(weights("recurrent", task, seed)) for seed in SEEDS}
    agents = {name: agents[name] for name in agents if name not in known}
    rows = dict(known)
    if not agents:
        return rows
    for name, scores in cbenv.bench(task + tier.title(), agents, limit=LIMITS.get(task), jobs=2).agents.items():
        rows[name] = {metric: np.round(scores[metric][:3], 3).tolist() for metric in ("skill", "worth", "steps")}
    return rows


def report(task, scores):
    """Print the median skill and its range over the seeds, and ship the seed with the median mean over tiers."""
    for learner in learners(task):
        skills = np.array(
            [[scores[task + tier.title()][f"{learner} {n}"]["skill"][0] for n in SEEDS] for tier in TIERS]
        )
        cells = ["{1:.2f} ({0:.2f} to {2:.2f})".format(*sorted(seeds)) for seeds in skills]
        median = skills.mean(axis=0).argsort()[1]
        print(f"| {task} | `{learner}` | {' | '.join(cells)} | seed {median}")
        if learner in COLORS:
            shutil.copy(weights(learner, task, median), Path(rl.__file__).with_name(f"{learner}_{task}.npz"))


def draw_curves():
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    panels = figure.subplots(2, len(TASKS))
    for (start, whole), task in zip(panels.T, TASKS, strict=True):
        for learner, color in learners(task).items():
            for seed in SEEDS:
                curve = np.array(load_weights(weights(learner, task, seed)).card.training().curve)
                style = {"color": color, "linewidth": 1, "label": None if seed else learner}
                start.plot(*curve[: len(curve) // 5 - 1].T, **style)
                means = [rows.mean(axis=0) for rows in np.array_split(curve, POINTS)]
                whole.plot(*np.transpose(means), **style)
        start.set_title(task)

    for axes in panels.flat:
        axes.set_xlim(0)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0, 0].set_ylabel("Reward in the first fifth,\non Easy alone")
    panels[1, 0].set_ylabel("Reward in the whole run,\nas harder tiers join")
    panels[0, 1].legend(title="Three seeds each", frameon=False)
    figure.supxlabel("Steps of the environment", fontsize="medium")
    figure.savefig(HERE / "images/learners.png", dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=TASKS)
    scores = json.loads(SCORES.read_text()) if SCORES.exists() else {}
    for task in parser.parse_args().tasks:
        for tier in TIERS:
            scores[task + tier.title()] = score(task, tier, scores.get(task + tier.title(), {}))
            lines = [f"{json.dumps(name)}: {json.dumps(rows)}" for name, rows in scores.items()]
            SCORES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        report(task, scores)
    draw_curves()
