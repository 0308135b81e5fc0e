"""Which part of the observer makes each effect? Takes one part away at a time, in the three classic suites."""

import argparse
from pathlib import Path

import cbenv

ABLATIONS = {
    "search-array": {
        "no color guidance": "color_weight=0,pop_out_weight=0",
        "no pop-out": "pop_out_weight=0",
        "no orientation guidance": "orientation_weight=0",
        "no quitting rule": "quitting_margin=99",
        "instant attention": "item_ms=0",
        "gaze never follows": "legibility=0",
    },
    "change-detection": {"unlimited memory": "capacity=20,item_ms=0"},
    "flicker-effects": {
        "no capture": "capture=1",
        "memory for one item": "capacity=1",
        "memory for 20 items": "capacity=20,item_ms=0",
    },
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--trials", type=int, default=1200, help="in each suite; flicker-effects has a pair for each 40"
    )
    parser.add_argument("--pairs", type=Path, help="a folder of them, in place of generated ones")
    parser.add_argument("--out", type=Path, default="ablations")
    options = parser.parse_args()
    for suite, ablations in ABLATIONS.items():
        agents = {"whole": "observer"} | {name: f"observer,{settings}" for name, settings in ablations.items()}
        size = (
            {"limit": max(options.trials // 40, 1), "data": options.pairs}
            if "flicker" in suite
            else {"limit": options.trials}
        )
        print(cbenv.bench(suite, agents, out=options.out / suite, **size), end="\n\n")
