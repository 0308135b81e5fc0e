"""Score entries, and put them on the shipped leaderboard. It needs the three data sets of the scorecard.

python docs/make_leaderboard.py NAME ...
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import cbenv
from cbenv.scorecard.card import LEADERBOARD, shipped_card

HERE = Path(__file__).parent
AGENTS = ["sprt", "strnn", "relevance_from_pixels", "observer", "imitation", "random", "raster"]
CNN_OPTIONS = {
    "change-blindness": "ChangeBlindnessEasy --steps 131072",
    "flicker": "FlickerEasy --steps 65536 --gamma 0.9",
    "visual-search": "VisualSearchEasy --steps 131072",
    "platformer": "PlatformerEasy --steps 131072 --gamma 0.8",
    "maze": "MazeEasy --steps 131072 --gamma 0.8",
}


def relevance(task, seed):
    """It sees the maze through its retina. In the platformer it would read the game's state."""
    return "relevance" if task == "maze" else None


def train_cnn(folder):
    """Its weights are too large to ship. Models that the folder has already are kept."""
    for task, arguments in CNN_OPTIONS.items():
        model = folder / task / "0/model.zip"
        if not model.exists():
            script = HERE.parent / "examples/stock_ppo.py"
            subprocess.run([sys.executable, script, *arguments.split(), "--limit", "4", "--out", model], check=True)


def add_to_leaderboard(card):
    saved = shipped_card().saved
    kept = saved["entries"] if saved["protocol"] == card.protocol else {}
    LEADERBOARD.write_text(json.dumps(card.saved | {"entries": kept | card.saved["entries"]}, indent=1) + "\n")
    print(card)


MODELS = {name: name for name in AGENTS} | {"relevance": relevance}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*MODELS, "conv", "recurrent", "cnn"])
    parser.add_argument("--out", type=Path, default="results/leaderboard", help="unfinished work there is resumed")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    models = {name: MODELS[name] for name in options.names if name in MODELS}
    if models:
        add_to_leaderboard(cbenv.scorecard.score(models, options.out / "models", seeds=1, jobs=options.jobs))

    learners = {name: HERE / "learners" / name for name in options.names if name not in MODELS}
    if "cnn" in learners:
        learners["cnn"] = options.out / "cnn"
        train_cnn(learners["cnn"])
    if learners:
        add_to_leaderboard(cbenv.scorecard.score(learners, options.out / "learners", track="reward", jobs=options.jobs))
