"""What does the retina cost a model of people's next fixation?

Fits the `scanpath` agent's head again, on the views of the human eye, and scores the two side by side. Each such view
costs a pass of the backbone, so it takes only a few viewers of each photo.

It fits 120 training photos of `osie` and scores 40 development photos, with two viewers each.

| The head reads | `next_ll` |
| --- | --- |
| the sharp display | 3.27 [3.00, 3.52] |
| the human eye's views | 2.19 [1.91, 2.47] |
| the difference | 1.08 [0.90, 1.25] |
| nothing: `history` | 1.73 [1.52, 1.94] |

This is one seed, and an upper bound. The second head had 1,500 fixations, and overfitted after two rounds. `imitation`,
with 40,000 and a noiseless retina, gets 2.36 on the same trials.
"""

import argparse
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import cbenv
from cbenv.human.datasets.osie import OSIE
from cbenv.scoring.comparison import compare
from cbenv_agents.rl import train

HUMAN_EYE = {"eye": "human", "retina_noise": (4, 0.2)}


class FewViewers(OSIE):
    """Each photo keeps other viewers than the one before."""

    def __init__(self, photos, viewers):
        super().__init__(OSIE().folder)
        self.photos, self.viewers = photos, viewers

    def stimuli(self):
        for split, count in self.photos.items():
            photos = [photo for photo in super().stimuli() if photo.split == split][:count]
            for number, photo in enumerate(photos):
                turns = range(number * self.viewers, (number + 1) * self.viewers)
                yield replace(photo, trials=[photo.trials[turn % len(photo.trials)] for turn in turns])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--training-photos", type=int, default=120)
    parser.add_argument("--scored-photos", type=int, default=40)
    parser.add_argument("--viewers", type=int, default=2, help="of each photo")
    parser.add_argument("--out", type=Path, default="retina-cost")
    options = parser.parse_args()
    people = FewViewers({"train": options.training_photos, "dev": options.scored_photos}, options.viewers)
    if not (model := options.out / "run/model.zip").exists():
        sharp = files("cbenv_agents.scanpath") / "viewing.npz"
        train("FreeViewing", model.parent, policy="pretrained", imitate=people, start=sharp, env_kwargs=HUMAN_EYE)
    agents = {"sharp eye": "scanpath", "human eye": str(model), "imitation": "imitation"}
    results = cbenv.bench(people, agents, split="dev", runs=1, next_fixation=True, out=options.out / "scores")
    print(results, compare(results.folder, "sharp eye", "human eye"), sep="\n\n")


if __name__ == "__main__":
    main()
