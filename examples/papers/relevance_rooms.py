"""Tanner 2018, chapter 3: the goal relevance of obstacles in 500 rooms. We lack the people's votes."""

from _experiment import Experiment
from _intervals import mean_of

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
chosen, within = rels.argmax(axis=1), np.mean(rels <= 1.4)
ours = f"{rels.min():.2f} to {rels.max():.2f}, median {np.median(rels):.2f}; {within:.0%} are within it"
experiment.find("Nine in ten relevances lie in the published range", "0 to 1.4 Rels", ours, within >= 0.9)
same, r = np.mean(chosen == again.argmax(axis=1)), np.corrcoef(rels.ravel(), again.ravel())[0, 1]
experiment.find(
    "Another seed chooses the same obstacle in nine rooms of ten",
    "not reported",
    f"{same:.1%}; r = {r:.3f}",
    same >= 0.9,
)

# Two measures that agree with people in shares a and b of rooms agree with each other in a + b - 1 to 1 - |a - b|.
agreement = {}
for name, heuristic, with_people in (
    ("larger", rooms.larger, 0.555),
    ("nearer the midpoint", rooms.nearer_midpoint, 0.78),
):
    agreement[name] = np.mean(chosen == [heuristic(room) for room in made])
    low, high = 0.835 + with_people - 1, 1 - (0.835 - with_people)
    claim = f'Agreement with "{name}" is what the published votes allow'
    experiment.find(claim, f"{low:.1%} to {high:.1%}", f"{agreement[name]:.1%}", low <= agreement[name] <= high)
nearer, larger = (chosen == list(map(heuristic, made)) for heuristic in (rooms.nearer_midpoint, rooms.larger))
gap = mean_of(100 * (nearer.astype(int) - larger))
experiment.find_above_zero(
    "Relevance, like people, follows nearness more than size",
    "people: 78% against 55.5%",
    f"by {gap:.1f} points",
    gap,
)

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
panels[1, 0].axvline(1.4, color="k", linestyle="--", label="the thesis's largest")
panels[1, 0].set(xlabel="Relevance (Rels)", ylabel="Obstacles")
panels[1, 0].legend()
panels[1, 1].loglog(rels.ravel(), again.ravel(), ".", markersize=3)
panels[1, 1].set(xlabel="Rels with one seed", ylabel="Rels with another")
panels[1, 2].bar([*agreement, "another seed"], 100 * np.array([*agreement.values(), same]))
panels[1, 2].set_xticks(range(3), ["larger", "nearer the\nmidpoint", "another\nseed"])
panels[1, 2].set(ylabel="Rooms with the same choice (%)", ylim=(0, 100))
experiment.finish()
