"""Tanner 2018, figure 16: orientation maps, grown by conflict learning and by Hebbian learning.

4,000 sweeping lines (Tanner has 20,000) on a 56 x 56 sheet, with six seeds, or four under noise. He gives noise and
stability only as curves.
"""

from _experiment import Experiment, listed
from _intervals import mean_of
from _rules import Result, above_zero, shuffled

import numpy as np
from scipy.ndimage import gaussian_filter

from cbenv_agents.conflict import Conflict, Hebbian, OrientationMap, map_similarity, pinwheel_density, pinwheels

RULES = {"conflict": Conflict(), "Hebbian": Hebbian(), "fast Hebbian": Hebbian(rate=Conflict.rate)}
NOISES = (0.01, 0.4, 0.6)

experiment = Experiment(__doc__)
side, lines, seeds, noisy_seeds = experiment.size((56, 4000, 6, 4), (16, 20, 1, 1))
marks = np.linspace(0, lines, 21, dtype=int)[1:]


def grow(name, noise, number):
    def train():
        network, maps = OrientationMap(RULES[name], seed, side, noise, sweeps=True), []
        print(f"Growing a map: {name}, noise {noise}, seed {seed}")
        for mark in marks:
            network.train(mark, progress=False)
            angles, fits = network.preferences()
            maps.append(angles)
        return {"map": angles, "selectivity": fits.mean(), "stability": [map_similarity(m, angles) for m in maps]}

    seed = experiment.seed + number
    return experiment.saved(f"{name}-{noise}-{seed}", train)


def near_pi(maps):
    density = mean_of([pinwheel_density(np.array(angles)) for angles in maps])
    is_open = density.low < 1.03 * np.pi and density.high > 0.97 * np.pi
    return Result(f"{density:.2f}", abs(density.value / np.pi - 1) < 0.1, is_open)


clean = {name: [grow(name, NOISES[0], n) for n in range(seeds)] for name in RULES}
maps = {name: np.array([run["map"] for run in runs]) for name, runs in clean.items()}
rng = np.random.default_rng(0)
smooth = gaussian_filter(rng.normal(size=(seeds, side, side, 2)) @ [1, 1j], (0, 3, 3))
nulls = {"smoothed noise": near_pi(np.angle(smooth) % (2 * np.pi) / 2)}
experiment.find("Its orientation map has a pinwheel density near pi", "within 3%", near_pi(maps["conflict"]), nulls)
experiment.find("So has Hebbian learning's", "within 3%", near_pi(maps["Hebbian"]), nulls)


def leads(measure, leader, other):
    """Each is by (seed, condition)."""
    lead = mean_of((leader - other).mean(axis=1))
    return above_zero(f"{measure} {leader.mean():.2f} against {other.mean():.2f}, a lead of {lead:.3f}", lead)


def find_lead(claim, paper, measure, values):
    """Tanner gives conflict learning ten times Hebbian learning's rate, so it averages over fewer lines."""
    both = np.array([values["conflict"], values["Hebbian"]])
    null = shuffled(lambda rng: leads(measure, *rng.permuted(both, axis=0)))
    loss, alike = (leads(measure, values[name], values["fast Hebbian"]) for name in ("Hebbian", "conflict"))
    cause = Result(
        f"its learning rate. With Hebbian learning at that rate too: {alike.text}", loss.passes and alike.is_open
    )
    experiment.find(claim, paper, leads(measure, *both), {"shuffled rules": null}, cause=cause)


selectivity = {
    name: np.array([[grow(name, noise, n)["selectivity"] for noise in NOISES] for n in range(noisy_seeds)])
    for name in RULES
}
stability = {name: np.array([run["stability"] for run in runs]) for name, runs in clean.items()}
claim, under_noise = (
    "Its map withstands more noise than Hebbian learning's",
    {n: v[:, 1:] for n, v in selectivity.items()},
)
find_lead(claim, "Hebbian learning's selectivity falls first", "selectivity", under_noise)
claim, early = (
    "Its map settles sooner than Hebbian learning's",
    {n: v[:, : len(marks) // 2] for n, v in stability.items()},
)
find_lead(claim, "a higher, earlier plateau", "likeness to the last map", early)
experiment.note("Selectivity by noise", "; ".join(f"{n} {listed(v.mean(axis=0))}" for n, v in selectivity.items()))

panels = experiment.figure(1, 4, width=13, row_height=3.1)
for axes, name in zip(panels, ("conflict", "Hebbian"), strict=False):
    picture = axes.imshow(np.degrees(maps[name][0]), cmap="hsv", vmin=0, vmax=180)
    axes.scatter(*pinwheels(maps[name][0]).T, s=22, c="white", edgecolors="k", linewidths=0.6)
    axes.set(title=f"{name.capitalize()} learning, with its pinwheels", xticks=[], yticks=[])
axes.figure.colorbar(picture, label="Preferred angle (°)", ticks=range(0, 181, 45), shrink=0.8)
for name in RULES:
    panels[2].plot(NOISES, selectivity[name].mean(axis=0), "o-", markersize=3, label=name)
    panels[3].plot(marks[:-1], stability[name].mean(axis=0)[:-1], label=name)
panels[2].set(xlabel="Input noise (a line's peak is 1)", ylabel="Selectivity (a Gabor function's r²)", ylim=(0, 1))
panels[3].set(xlabel="Lines seen", ylabel="Likeness to the last map", ylim=(0.5, 1), xlim=0)
panels[2].legend()
experiment.finish()
