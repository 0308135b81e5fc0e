"""Tanner 2018, figure 16: orientation maps, grown by conflict learning and by Hebbian learning."""

from _experiment import Experiment, listed
from _intervals import mean_of

import numpy as np

from cbenv_agents.conflict import Conflict, Hebbian, OrientationMap, map_similarity, pinwheel_density, pinwheels

RULES = {"conflict": Conflict(), "Hebbian": Hebbian()}
NOISES = (0.01, 0.1, 0.2, 0.4)

experiment = Experiment(__doc__)
side, lines, seeds = experiment.size((56, 20_000, 4), (16, 100, 1))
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
    density = mean_of(densities)
    experiment.find(
        f"The {name} map's pinwheel density is within 10% of pi",
        "within 3%",
        f"{density:.2f}",
        abs(density.value / np.pi - 1) < 0.1,
        is_open=density.low < np.pi < density.high,
    )
    selectivity[name] = np.array(
        [[grow(name, noise, experiment.seed + n)["selectivity"] for noise in NOISES] for n in range(min(seeds, 3))]
    )
    stability[name] = np.array([run["stability"] for run in clean])
    angles = np.array(clean[0]["map"])
    picture = axes.imshow(np.degrees(angles), cmap="hsv", vmin=0, vmax=180)
    axes.scatter(*pinwheels(angles).T, s=22, c="white", edgecolors="k", linewidths=0.6)
    axes.set(title=f"{name.capitalize()} learning, with its pinwheels", xticks=[], yticks=[])
    panels[1, 0].plot(NOISES, selectivity[name].mean(axis=0), "o-", label=name)
    panels[1, 1].plot(marks, stability[name].mean(axis=0), "o-", label=name)
axes.figure.colorbar(picture, label="Preferred angle (°)", ticks=range(0, 181, 45), shrink=0.8)

ours = (
    "; ".join(f"{name} {listed(values.mean(axis=0))}" for name, values in selectivity.items())
    + f" at noises of {listed(NOISES, 'g')}"
)
lead = mean_of((selectivity["conflict"] - selectivity["Hebbian"])[:, 1:].mean(axis=1))
claim = "Conflict learning keeps more selectivity under noise"
experiment.find_above_zero(claim, "Hebbian learning's falls first", ours, lead)
early = {name: values[:, : len(marks) // 2].mean(axis=1) for name, values in stability.items()}
lead, means = mean_of(early["conflict"] - early["Hebbian"]), {name: values.mean() for name, values in early.items()}
ours = f"likeness to the last map over the first half: {listed(means)}; a lead of {lead:.2f}"
experiment.find_above_zero("Conflict learning settles sooner", "a higher, earlier plateau", ours, lead)
panels[1, 0].set(xlabel="Input noise (a line's peak is 1)", ylabel="Selectivity (a Gabor function's r²)", ylim=(0, 1))
panels[1, 1].set(xlabel="Lines seen", ylabel="Likeness to the last map", ylim=(0, 1.02), xlim=0)
panels[1, 0].legend()
experiment.finish()
