"""Which part of the observer makes each effect? Takes one part away at a time, in the three classic suites.

It plays 1,200 trials or 30 pairs. Its results, with slopes in ms an item:

| Search slopes: present, absent | Feature | Conjunction | Configuration | Errors among digits |
| --- | --- | --- | --- | --- |
| whole | -1, 2 | 10, 27 | 40, 83 | 4% |
| no color guidance | 28, 75 | 28, 64 | 51, 100 | 3% |
| no orientation guidance | -2, 2 | 19, 27 | 40, 80 | 3% |
| no quitting rule | -1, 77 | 10, 68 | 40, 99 | 4% |
| instant attention | -2, 2 | 5, 7 | 23, 53 | 6% |
| gaze never follows | -2, 2 | 10, 23 | 25, 58 | 31% |
| no pop-out | -1, 2 | 10, 25 | 40, 83 | 4% |

| Median time to find a change (s) | No disruptor | Blank |
| --- | --- | --- |
| whole | 1.3 | 11.0 [6.8, 26.5] |
| no capture | 15.3 | 11.0 |
| memory for one item | 1.3 | 23.0 [14.0, 46.5] |
| memory for 20 items | 1.3 | 17.3 [11.0, 27.0] |

More memory does not help there, since the eye cannot make out a change far from gaze.
"""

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
