"""Jagatap et al. 2021, figure 5: the SPRT's hit rate as each parameter varies, on 40 pairs of cb-database."""

from _experiment import Experiment, listed, p_text

import gymnasium as gym
import numpy as np
from scipy import stats

import cbenv
from cbenv.human import data_folder
from cbenv.scoring.searchers import read_searches
from cbenv.vision import frequency_tuned
from cbenv_agents import SPRTParameters

IMAGE_MS = [125, 375, 625, 875, 1125]  # Image and blank add up to 50 bins.
SWEEPS = {
    "decay": [0.004, 0.02, 0.08, 0.2, 0.5],
    "rate_change": [0.5, 1, 3, 10, 30],
    "prior_odds": [0.001, 0.01, 0.1, 0.4],
    "threshold_decay": [0, 0.05, 0.2, 1],
    "temperature": [0.001, 0.01, 1, 100, 10_000],
    "magnification": [0.035, 0.05, 0.07],
}


def play(name, agent, **env_kwargs):
    out, settings = experiment.work / name, {"overwrite": experiment.options.overwrite, "seed": experiment.seed}
    env_kwargs |= experiment.size({}, {"time_limit_ms": 2500})
    cbenv.bench(SUITE, [agent], data=DATA, runs=1, limit=PAIRS, out=out, env_kwargs=env_kwargs, **settings)
    searches = read_searches(out / "fixations.csv", out / "trials.csv")
    paths = [search.before_report for search in searches]
    return {
        "hits": {search.stimulus: search.found for search in searches},
        "fixation_ms": np.concatenate([path.duration_ms for path in paths]).mean(),
        "variance": np.concatenate([path.amplitudes_px() for path in paths]).var() / 28**2,
    }


def run(parameter, value):
    if parameter == "image_ms":
        return experiment.saved(
            f"image-{value}", lambda: play(f"image-{value}", "sprt", image_ms=value, blank_ms=1250 - value)
        )
    agent = "sprt" if getattr(SPRTParameters(), parameter) == value else f"sprt,{parameter}={value}"
    return experiment.saved(agent, lambda: play(agent.replace(".", "_"), agent))


def hits(*parameters):
    """By (value, pair)."""
    return np.array([list(result["hits"].values()) for parameter in parameters for result in results[parameter]], float)


def trend(claim, paper, xs, found, sign):
    """Each pair's hits are taken from its own mean, since every value meets the same pairs."""
    centered = found - found.mean(axis=0)
    r, p = stats.spearmanr(np.repeat(xs, found.shape[1]), centered.ravel()) if centered.any() else (0, 1)
    places = listed([float(f"{x:.4g}") for x in xs], "g")
    ours = f"{listed(found.mean(axis=1), '.0%')} at {places}; rho = {r:.2f}, {p_text(p)}"
    experiment.find(claim, paper, ours, sign * r > 0 and p < 0.05)


def draw(axes, xs, found, **style):
    xs, found = np.sort(xs), found[np.argsort(xs)]
    axes.errorbar(xs, 100 * found.mean(axis=1), 100 * stats.sem(found, axis=1), marker="o", markersize=4, **style)


def rate_changes():
    """The mean difference in saliency on each pair's change."""
    env = gym.make("cbenv/Flicker-v1", **experiment.size({"scenes": DATA}, {"split": "test"}))
    changes = []
    for scene in range(PAIRS):
        env.reset(options={"scene": scene})
        pair = env.unwrapped.pair
        assert pair.name in results["decay"][0]["hits"]
        changes.append(np.abs(frequency_tuned(pair.a) - frequency_tuned(pair.b))[pair.mask].mean())
    return changes


experiment = Experiment(__doc__, data="the cb-database folder")
SUITE, PAIRS = experiment.size(("cb-database", 40), ("flicker", 3))
DATA = None if experiment.quick else data_folder(SUITE, experiment.options.data)
values = {name: experiment.size(full, full[::2]) for name, full in ({"image_ms": IMAGE_MS} | SWEEPS).items()}
results = {name: [run(name, value) for value in values[name]] for name in values}
panels = experiment.figure(2, 3, sharey=True).ravel()

trend("Longer images and shorter blanks help", "hits rise", values["image_ms"], hits("image_ms"), +1)
trend("Faster decay hurts", "80% at 0, then a fall", values["decay"], hits("decay"), -1)
fastest = hits("decay")[np.greater_equal(values["decay"], 0.2)].mean()
experiment.find("From a decay of about 0.2, nothing is found", "0%", f"{fastest:.0%}", fastest < 0.05)
draw(panels[0], values["image_ms"], hits("image_ms"))
draw(panels[1], values["decay"], hits("decay"))

smallest, _, largest = np.array_split(np.argsort(rate_changes()), 3)
centers = {}
for name, third in (("smallest third", smallest), ("largest third", largest)):
    found = hits("rate_change")[:, third]
    centers[name] = np.exp(np.average(np.log(values["rate_change"]), weights=found.mean(axis=1) + 1e-9))
    draw(panels[2], values["rate_change"], found, label=name)
holds = centers["largest third"] > centers["smallest third"]
experiment.find(
    "Larger changes suit a larger expected change", "the curve's center moves right", listed(centers), holds
)

for parameter, panel, measure, sign, claim in [
    ("prior_odds", 3, "fixation_ms", +1, "Higher prior odds lengthen fixations"),
    ("threshold_decay", 3, "fixation_ms", -1, "A decaying threshold shortens fixations"),
    ("temperature", 4, "variance", +1, "A higher temperature spreads saccade amplitudes"),
    ("magnification", 5, "variance", -1, "More magnification narrows saccade amplitudes"),
]:
    xs = [result[measure] for result in results[parameter]]
    unit, effect = ("ms", "Longer fixations help") if panel == 3 else ("deg²", "More varied saccades hurt")
    ours = f"{listed(xs, '.0f')} {unit} at {listed(values[parameter], 'g')}"
    experiment.find(claim, "a steady trend", ours, (sign * np.diff(xs) > 0).all())
    trend(f"{effect}, through `{parameter}`", "a steady trend", xs, hits(parameter), +1 if panel == 3 else -1)
    draw(panels[panel], xs, hits(parameter), label=f"through {parameter.replace('_', ' ')}")

labels = ["Image (ms), of 1,250 with its blank", "Decay", "Expected rate change (spikes a bin)", "Mean fixation (ms)"]
for letter, axes, label in zip("ABCDEF", panels, labels + ["Saccade amplitude's variance (deg²)"] * 2, strict=True):
    axes.set(xlabel=label, xscale="log" if letter in "BC" else "linear", ylim=(-3, 103))
    axes.set_title(letter, loc="left")
    axes.set_ylabel("Hits (%)" if letter in "AD" else "")
    if letter in "CDEF":
        axes.legend(loc="lower center" if letter == "C" else "lower left")
experiment.finish()
