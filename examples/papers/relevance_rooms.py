"""Tanner 2018, chapter 3: the goal relevance of obstacles in 500 rooms.

We lack the people's votes. `cbenv.rooms.score_votes` scores your own.

250 rooms of rectangles and 250 of polygons. 1,000 paths cross each, with neither obstacle and with each.

Another seed picks the same obstacle in 97% of rooms. Values near 0.01 Rels are mostly sampling noise.
"""

from _experiment import Experiment, listed
from _intervals import mean_of
from _rules import Result, above_zero

import numpy as np
from tqdm import tqdm

from cbenv import rooms

experiment = Experiment(__doc__)
count, paths = experiment.size((250, 1000), (3, 50))
made = [
    rooms.generated_room(experiment.seed * count + n, shapes)
    for shapes in ("rectangles", "polygons")
    for n in range(count)
]


def twice(number):
    return [rooms.obstacle_relevance(made[number], paths, seed=2 * number + repeat) for repeat in range(2)]


rels, again = np.transpose(
    [experiment.saved(str(n), lambda n=n: twice(n)) for n in tqdm(range(len(made)), disable=None)], (1, 0, 2)
)
chosen = rels.argmax(axis=1)
same, r = np.mean(chosen == again.argmax(axis=1)), np.corrcoef(rels.ravel(), again.ravel())[0, 1]
experiment.note("Rels", f"{rels.min():.2f} to {rels.max():.2f}, median {np.median(rels):.2f}; Tanner's reach 1.4")
experiment.note("Another seed", f"the same choice in {same:.1%} of rooms; r = {r:.3f}")

larger, nearer = (np.array(list(map(heuristic, made))) for heuristic in (rooms.larger, rooms.nearer_midpoint))
agreement = {"larger": np.mean(chosen == larger), "nearer the midpoint": np.mean(chosen == nearer)}
claim, lacks = "It predicts people's votes on obstacles better than two heuristics", "people's votes"
ours = Result(f"it agrees with the heuristics: {listed(agreement, '.0%')}", False)
experiment.find(claim, "83.5% against 55.5% and 78%", ours, {}, lacks=lacks)


def follows_nearness(choices):
    gap = mean_of(100 * ((choices == nearer).astype(int) - (choices == larger)))
    return above_zero(f"by {gap:.1f} points", gap)


coin = np.random.default_rng(experiment.seed).integers(2, size=len(made))
nulls = {"a coin": follows_nearness(coin), "the larger obstacle": follows_nearness(larger)}
claim = "Like people, it follows nearness more than size"
experiment.find(claim, "people: 78% against 55.5%", follows_nearness(chosen), nulls)

panels = experiment.figure(2, 3, row_height=3.2)
number = int(np.abs(rels.min(axis=1) - 0.3).argmin())
example = made[number]
titles = ["Paths with neither obstacle", *(f"With one: {value:.2f} Rels" for value in rels[number])]
for axes, room, title in zip(panels[0], [example, *map(example.with_candidate, (0, 1))], titles, strict=True):
    axes.imshow(np.sqrt(rooms.path_counts(room, paths)), extent=(0, 1, 1, 0), cmap="Blues")
    for index, polygon in enumerate(room.obstacles):
        axes.fill(*polygon.T, color="0.6" if index < len(example.obstacles) else "C3")
    axes.scatter(*np.transpose([room.start, room.goal]), c=["gold", "limegreen"], edgecolors="k", zorder=3)
    axes.set(title=title, xticks=[], yticks=[])
    axes.spines[:].set_visible(True)
panels[1, 0].hist(rels.ravel(), 30)
panels[1, 0].axvline(1.4, color="k", linestyle="--")
panels[1, 0].text(1.45, 0.9, "Tanner's largest", transform=panels[1, 0].get_xaxis_transform())
panels[1, 0].set(xlabel="Relevance (Rels)", ylabel="Obstacles")
panels[1, 1].loglog(rels.ravel(), again.ravel(), ".", markersize=3)
panels[1, 1].set(xlabel="Rels with one seed", ylabel="Rels with another")
panels[1, 2].bar([*agreement, "another seed"], 100 * np.array([*agreement.values(), same]))
panels[1, 2].set_xticks(range(3), ["larger", "nearer the\nmidpoint", "another\nseed"])
panels[1, 2].set(ylabel="Rooms with the same choice (%)", ylim=(0, 100))
experiment.finish()
