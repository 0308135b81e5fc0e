"""Jagatap et al. 2021, figure 5: the SPRT's hit rate as each parameter varies. A trial ends at the threshold."""

from _experiment import Experiment, listed
from _intervals import Effect, mean_of
from _trials import PIXELS_PER_DEGREE, Study

import numpy as np
from scipy import stats

from cbenv.vision import frequency_tuned
from cbenv_agents import SPRTParameters

SWEEPS = {
    "image_ms": [125, 375, 625, 875, 1125],  # Image and blank add up to 50 bins.
    "decay": [0.004, 0.02, 0.08, 0.2, 0.5],
    "rate_change": [0.5, 1, 3, 10, 30],
    "prior_odds": [0.001, 0.01, 0.1, 0.4],
    "threshold_decay": [0, 0.05, 0.2, 1],
    "temperature": [0.001, 0.01, 1, 100, 10_000],
    "magnification": [0.035, 0.05, 0.07],
}
RUNS = {"image_ms": 1, "decay": 1, "rate_change": 1, "magnification": 5}
"""Two for the others. Large effects need few."""

experiment = Experiment(__doc__, data="the cb-database folder")
study = Study(experiment)


def play(parameter, value):
    runs = RUNS.get(parameter, 2)
    if parameter == "image_ms":
        return study.play("sprt,report=button", runs, image_ms=value, blank_ms=1250 - value)
    return study.play(
        "sprt,report=button" + f",{parameter}={value}" * (getattr(SPRTParameters, parameter) != value), runs
    )


def hits(parameter):
    """By (value, scene)."""
    return np.array([trials.hits.mean(axis=1) for trials in results[parameter]])


def pooled(parameter, measure):
    """For each value, a measure of all fixations before the last, and its jackknife pseudo-values by scene."""
    wholes, pseudo = [], []
    for trials in results[parameter]:
        scenes = [np.concatenate([MEASURES[measure](path.part(0, -1)) for path in own]) for own in trials.paths]
        sums = np.array([[len(values), values.sum(), np.sum(values**2)] for values in scenes])
        count, total, squares = np.vstack([sums.sum(axis=0), sums.sum(axis=0) - sums]).T.clip(1e-9)
        whole, *without = total / count if measure == "fixation" else squares / count - (total / count) ** 2
        wholes.append(whole)
        pseudo.append(len(sums) * whole - (len(sums) - 1) * np.array(without))
    return np.array(wholes), np.array(pseudo)


def trend(claim, paper, xs, found, sign, places):
    """Each scene's hits are regressed on the rank of x, since every value meets the same scenes."""
    ranks = stats.rankdata(xs)
    gain = mean_of(100 * sign * np.polyfit(ranks, found, 1)[0] * np.ptp(ranks)) if np.ptp(ranks) else mean_of([])
    ours = f"{listed(found.mean(axis=1), '.0%')} at {places}; a {'rise' if sign > 0 else 'fall'} of {gain:.0f} points"
    experiment.find_above_zero(claim, paper, ours, gain)


def draw(axes, xs, found, **style):
    xs, found = np.sort(xs), found[np.argsort(xs)]
    errors = 100 * found.std(axis=1) / np.sqrt(found.shape[1])
    axes.errorbar(xs, 100 * found.mean(axis=1), errors, marker="o", markersize=4, **style)


def center_of(found):
    return np.exp(np.average(np.log(values["rate_change"]), weights=found.mean(axis=1) + 1e-9))


def rate_change_of(pair):
    return np.abs(frequency_tuned(pair.a) - frequency_tuned(pair.b))[pair.mask].mean()


MEASURES = {
    "fixation": lambda path: path.duration_ms,
    "variance": lambda path: path.amplitudes_px() / PIXELS_PER_DEGREE,
}
values = {name: experiment.size(full, full[::2]) for name, full in SWEEPS.items()}
results = {name: [play(name, value) for value in values[name]] for name in values}
panels = experiment.figure(2, 3, sharey=True).ravel()

places = f"{listed(values['image_ms'], 'd')} ms"
trend("Longer images and shorter blanks help", "hits rise", values["image_ms"], hits("image_ms"), +1, places)
trend("Faster decay hurts", "80% at 0, then a fall", values["decay"], hits("decay"), -1, listed(values["decay"], "g"))
fastest = hits("decay")[np.greater_equal(values["decay"], 0.2)].mean(axis=0)
ours = f"{mean_of(fastest):.1%} at decays of 0.2 and 0.5"
experiment.find("From a decay of about 0.2, nothing is found", "0%", ours, fastest.mean() < 0.05)
draw(panels[0], values["image_ms"], hits("image_ms"))
draw(panels[1], values["decay"], hits("decay"))

smallest, _, largest = np.array_split(np.argsort([rate_change_of(study.scenes.pair(n)) for n in study.indices]), 3)
centers, resampled, rng = {}, [], np.random.default_rng(0)
for name, third in (("smallest third", smallest), ("largest third", largest)):
    found = hits("rate_change")[:, third]
    centers[name] = center_of(found)
    resampled.append([center_of(found[:, rng.integers(len(third), size=len(third))]) for _ in range(2000)])
    draw(panels[2], values["rate_change"], found, label=name)
shift = Effect(
    centers["largest third"] - centers["smallest third"], *np.percentile(np.diff(resampled, axis=0), [2.5, 97.5])
)
ours = f"{listed(centers, '.1f')} spikes a bin; a shift of {shift:.1f}"
experiment.find_above_zero(
    "Larger changes suit a larger expected change", "the curve's center moves right", ours, shift
)

for parameter, panel, measure, sign, claim in [
    ("prior_odds", 3, "fixation", +1, "Higher prior odds lengthen fixations"),
    ("threshold_decay", 3, "fixation", -1, "A decaying threshold shortens fixations"),
    ("temperature", 4, "variance", +1, "A higher temperature spreads saccade amplitudes"),
    ("magnification", 5, "variance", -1, "More magnification narrows saccade amplitudes"),
]:
    xs, by_scene = pooled(parameter, measure)
    unit, effect = ("ms", "Longer fixations help") if panel == 3 else ("deg²", "More varied saccades hurt")
    places, steps = f"{listed(xs, '.0f')} {unit}", [mean_of(step) for step in sign * np.diff(by_scene, axis=0)]
    holds = (sign * np.diff(xs) > 0).all() and mean_of(sign * (by_scene[-1] - by_scene[0])).low > 0
    ours = f"{places} at {listed(values[parameter], 'g')}"
    experiment.find(claim, "a steady trend", ours, holds, is_open=all(step.high > 0 for step in steps))
    trend(f"{effect}, through `{parameter}`", "a steady trend", xs, hits(parameter), +1 if panel == 3 else -1, places)
    draw(panels[panel], xs, hits(parameter), label=f"through {parameter.replace('_', ' ')}")

labels = ["Image (ms), of 1,250 with its blank", "Decay", "Expected rate change (spikes a bin)", "Mean fixation (ms)"]
for letter, axes, label in zip("ABCDEF", panels, labels + ["Saccade amplitude's variance (deg²)"] * 2, strict=True):
    axes.set(xlabel=label, xscale="log" if letter in "BC" else "linear", ylim=(-3, 103))
    axes.set_title(letter, loc="left")
    axes.set_ylabel("Hits (%)" if letter in "AD" else "")
    if letter in "CDEF":
        axes.legend(loc="best")
experiment.finish()
