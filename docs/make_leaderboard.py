"""Score entries, and put them on the shipped leaderboard. It needs the three data sets of the scorecard.

python docs/make_leaderboard.py NAME ...
"""

import argparse
import json
from pathlib import Path

import cbenv
from cbenv.scorecard.card import LEADERBOARD, shipped_card

HERE = Path(__file__).parent
AGENTS = ["sprt", "strnn", "relevance_from_pixels", "observer", "imitation", "random", "raster"]


def relevance(task, seed):
    """It sees the maze through its retina. In the platformer it would read the game's state."""
    return "relevance" if task == "maze" else None


def learner(name):
    return str(HERE / "learners" / name)


ENTRIES = {name: name for name in AGENTS} | {"relevance": relevance}
WITH_SEEDS = {name: learner(name) for name in ("conv", "recurrent")}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=[*ENTRIES, *WITH_SEEDS])
    parser.add_argument("--out", default="results/leaderboard", help="an unfinished card there is resumed")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()

    saved = shipped_card().saved
    for seeds, entries in ((1, ENTRIES), (3, WITH_SEEDS)):
        chosen = {name: entries[name] for name in options.names if name in entries}
        if chosen:
            card = cbenv.scorecard.score(chosen, f"{options.out}-{seeds}", seeds=seeds, jobs=options.jobs)
            kept = saved["entries"] if saved["protocol"] == card.protocol else {}
            saved = card.saved | {"entries": kept | card.saved["entries"]}
            LEADERBOARD.write_text(json.dumps(saved, indent=1) + "\n")
            print(card)
