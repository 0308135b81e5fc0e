"""Tanner 2018, figure 16: orientation maps, grown by conflict learning and by Hebbian learning."""

from _experiment import Experiment, listed

import numpy as np

from cbenv_agents.conflict import Conflict, Hebbian, OrientationMap, map_similarity, pinwheel_density, pinwheels

RULES = {"conflict": Conflict(), "Hebbian": Hebbian()}
NOISES = (0.01, 0.1, 0.2, 0.4)

experiment = Experiment(__doc__)
side, lines, seeds = experiment.size((56, 20_000, 3), (16, 100, 1))
marks = np.linspace(0, lines, 11, dtype=int)[1:]


def grow(name, noise, seed):
    def train():
        network, maps = OrientationMap(RULES[name], seed, side, noise), []
        for mark in marks:
            network.train(mark, progress=False)
            angles, fits = network.preferences()
            maps.append(angles)
        return {"map": angles, "selectivity": fits.mean(), "stability": [map_similarity(m, angles) for m in maps]}

    print(f"Growing a map: {name}, noise {noise}, seed {seed}")
    return experiment.saved(f"{name}-{noise}-{seed}", train)


panels = experiment.figure(2, 2, width=8.5, row_height=3.6)
selectivity, stability = {}, {}
for name, axes in zip(RULES, panels[0], strict=True):
    clean = [grow(name, NOISES[0], experiment.seed + n) for n in range(seeds)]
    densities = [pinwheel_density(np.array(run["map"])) for run in clean]
    ours = f"{np.mean(densities):.2f} (three seeds: {listed(densities)})"
    experiment.find(
        f"The {name} map's pinwheel density is within 10% of pi",
        "within 3%",
        ours,
        abs(np.mean(densities) / np.pi - 1) < 0.1,
    )
    selectivity[name] = [grow(name, noise, experiment.seed)["selectivity"] for noise in NOISES]
    stability[name] = np.mean([run["stability"] for run in clean], axis=0)
    angles = np.array(clean[0]["map"])
    picture = axes.imshow(np.degrees(angles), cmap="hsv", vmin=0, vmax=180)
    axes.scatter(*pinwheels(angles).T, s=22, c="white", edgecolors="k", linewidths=0.6)
    axes.set(title=f"{name.capitalize()} learning, with its pinwheels", xticks=[], yticks=[])
    panels[1, 0].plot(NOISES, selectivity[name], "o-", label=name)
    panels[1, 1].plot(marks, stability[name], "o-", label=name)
axes.figure.colorbar(picture, label="Preferred angle (°)", ticks=range(0, 181, 45), shrink=0.8)

ours = (
    "; ".join(f"{name} {listed(values)}" for name, values in selectivity.items())
    + f" at noises of {listed(NOISES, 'g')}"
)
holds = np.mean(selectivity["conflict"][1:]) > np.mean(selectivity["Hebbian"][1:])
experiment.find("Conflict learning keeps more selectivity under noise", "Hebbian learning's falls first", ours, holds)
early = {name: values[: len(marks) // 2].mean() for name, values in stability.items()}
ours = f"mean likeness to the last map over the first half: {listed(early)}"
experiment.find(
    "Conflict learning settles sooner", "a higher, earlier plateau", ours, early["conflict"] > early["Hebbian"]
)
panels[1, 0].set(xlabel="Input noise (a line's peak is 1)", ylabel="Selectivity (a Gabor function's r²)", ylim=(0, 1))
panels[1, 1].set(xlabel="Lines seen", ylabel="Likeness to the last map", ylim=(0, 1.02), xlim=0)
panels[1, 0].legend()
experiment.finish()
