"""Jagatap et al. 2021, figure 5: the SPRT's hit rate as each parameter varies. A trial ends at the threshold.

Of the following lesser claims, the first fails and the rest are inconclusive:

- Decay ends all finding by 0.5, not 0.2. Whole objects vanish here, so evidence reaches the threshold within a few time
  bins.
- The expected change has a broad optimum, for large and small changes alike.
- Temperature spreads saccades only until they are uniform, at about 100.
- Magnification barely matters, probably because our retina is rescaled to hold the whole display.
"""

from _experiment import Experiment, listed
from _intervals import Effect, mean_of
from _rules import Result, above_zero, all_of, shuffled
from _trials import PIXELS_PER_DEGREE, Study
from functools import partial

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
    is_default = getattr(SPRTParameters, parameter) == value  # Those trials are played once, for all the sweeps.
    return study.play("sprt,report=button" if is_default else f"sprt,report=button,{parameter}={value}", runs)


def hits(parameter):
    """By (value, scene)."""
    return np.array([trials.hits.mean(axis=1) for trials in results[parameter]])


def pooled(parameter, measure):
    """For each value, a measure of all fixations before the last, and its jackknife pseudo-values by scene."""
    wholes, pseudo = [], []
    for trials in results[parameter]:
        scenes = [np.concatenate(list(map(MEASURES[measure], paths))) for paths in trials.searches()]
        sums = np.array([[len(values), values.sum(), np.sum(values**2)] for values in scenes])
        count, total, squares = np.vstack([sums.sum(axis=0), sums.sum(axis=0) - sums]).T.clip(1e-9)
        whole, *without = total / count if measure == "fixation" else squares / count - (total / count) ** 2
        wholes.append(whole)
        pseudo.append(len(sums) * whole - (len(sums) - 1) * np.array(without))
    return np.array(wholes), np.array(pseudo)


def trend(xs, found, sign):
    """Each scene's hits are regressed on the rank of x, since every value meets the same scenes."""
    ranks = stats.rankdata(xs)
    gain = mean_of(100 * sign * np.polyfit(ranks, found, 1)[0] * np.ptp(ranks)) if np.ptp(ranks) else mean_of([])
    return above_zero(f"{listed(found.mean(axis=1), '.0%')}, a {'rise' if sign > 0 else 'fall'} of {gain:.0f}", gain)


def find(claim, paper, rule, *tables, cause=None):
    """Each table is by (value, scene). The null shuffles the values within each scene."""
    null = shuffled(lambda rng: rule(*(rng.permuted(table, axis=0) for table in tables)))
    experiment.find(claim, paper, rule(*tables), {"shuffled values": null}, cause=cause)


def draw(axes, xs, found, **style):
    xs, found = np.sort(xs), found[np.argsort(xs)]
    errors = 100 * found.std(axis=1) / np.sqrt(found.shape[1])
    axes.errorbar(xs, 100 * found.mean(axis=1), errors, marker="o", markersize=4, **style)


def center_of(found):
    """`found` is by (value, ..., scene)."""
    weights = found.mean(axis=-1) + 1e-9
    return np.exp(np.log(values["rate_change"]) @ weights / weights.sum(axis=0))


def rate_change_of(pair):
    return np.abs(frequency_tuned(pair.a) - frequency_tuned(pair.b))[pair.mask].mean()


MEASURES = {
    "fixation": lambda path: path.duration_ms,
    "variance": lambda path: path.amplitudes_px() / PIXELS_PER_DEGREE,
}
values = {name: experiment.size(full, full[::2]) for name, full in SWEEPS.items()}
results = {name: [play(name, value) for value in values[name]] for name in values}
panels = experiment.figure(2, 3, sharey=True).ravel()

longer_images, faster_decay = partial(trend, values["image_ms"], sign=+1), partial(trend, values["decay"], sign=-1)
find("Longer images and shorter blanks help", "hits rise", longer_images, hits("image_ms"))
find("Faster decay hurts", "80% at 0, then a fall", faster_decay, hits("decay"))


def finds_nothing_from_a_fifth(found):
    fastest = mean_of(found[np.greater_equal(values["decay"], 0.2)].mean(axis=0))
    return Result(f"{fastest:.1%} at decays of 0.2 and 0.5", fastest.value < 0.05, fastest.low < 0.05)


find("From a decay of about 0.2, nothing is found", "0%", finds_nothing_from_a_fifth, hits("decay"))
draw(panels[0], values["image_ms"], hits("image_ms"))
draw(panels[1], values["decay"], hits("decay"))

smallest, _, largest = np.array_split(np.argsort([rate_change_of(study.scenes.pair(n)) for n in study.indices]), 3)


def center_moves_right(found):
    rng, thirds = np.random.default_rng(0), (found[:, smallest], found[:, largest])
    low, high = (center_of(third[:, rng.integers(third.shape[1], size=(2000, third.shape[1]))]) for third in thirds)
    centers = list(map(center_of, thirds))
    shift = Effect(centers[1] - centers[0], *np.percentile(high - low, [2.5, 97.5]))
    return above_zero(f"{listed(centers, '.1f')} spikes a bin, a shift of {shift:.1f}", shift)


claim = "Larger changes suit a larger expected change"
find(claim, "the curve's center moves right", center_moves_right, hits("rate_change"))
for name, third in (("smallest third", smallest), ("largest third", largest)):
    draw(panels[2], values["rate_change"], hits("rate_change")[:, third], label=name)


def steady(by_scene, sign, unit):
    xs, steps = by_scene.mean(axis=1), [mean_of(step) for step in sign * np.diff(by_scene, axis=0)]
    passes = all(step.value > 0 for step in steps) and mean_of(sign * (by_scene[-1] - by_scene[0])).low > 0
    return Result(f"{listed(xs, '.0f')} {unit}", passes, all(step.high > 0 for step in steps))


through = {}
for parameter, panel, measure, sign, claim in [
    ("prior_odds", 3, "fixation", +1, "Higher prior odds lengthen fixations"),
    ("threshold_decay", 3, "fixation", -1, "A decaying threshold shortens fixations"),
    ("temperature", 4, "variance", +1, "A higher temperature spreads saccade amplitudes"),
    ("magnification", 5, "variance", -1, "More magnification narrows saccade amplitudes"),
]:
    xs, by_scene = pooled(parameter, measure)
    find(claim, "a steady trend", partial(steady, sign=sign, unit="ms" if panel == 3 else "deg²"), by_scene)
    through[parameter] = partial(trend, xs, sign=+1 if panel == 3 else -1)
    draw(panels[panel], xs, hits(parameter), label=f"through {parameter.replace('_', ' ')}")


def longer_fixations_help(by_odds, by_decay):
    both = {"prior odds": through["prior_odds"](by_odds), "threshold decay": through["threshold_decay"](by_decay)}
    return all_of(*(result._replace(text=f"by {name}: {result.text}") for name, result in both.items()))


def short_saccades_are_the_cause():
    """The highest prior odds again, with no bias toward short saccades. Too few fixations would still hurt."""
    highest, freed = results["prior_odds"][-1], study.play("sprt,report=button,prior_odds=0.4,saccade_bias=false", 2)
    gain = mean_of(100 * (freed.hits - highest.hits.astype(float)).mean(axis=1))
    fixation_ms = np.concatenate([path.duration_ms for paths in freed.searches() for path in paths]).mean()
    return above_zero(
        f"at prior odds of 0.4 the median saccade is {highest.median_saccade_deg():.1f}°. With no saccade bias it is "
        f"{freed.median_saccade_deg():.1f}°, fixations last {fixation_ms:.0f} ms, and hits rise by {gain:.0f} points",
        gain,
    )


tables, cause = (hits("prior_odds"), hits("threshold_decay")), short_saccades_are_the_cause()
find("Longer fixations help", "hits rise steadily", longer_fixations_help, *tables, cause=cause)
find("More varied saccades hurt", "hits fall steeply", through["temperature"], hits("temperature"))
find("They also hurt through magnification", "hits fall steadily", through["magnification"], hits("magnification"))

labels = ["Image (ms), of 1,250 with its blank", "Decay", "Expected rate change (spikes a bin)", "Mean fixation (ms)"]
for letter, axes, label in zip("ABCDEF", panels, labels + ["Saccade amplitude's variance (deg²)"] * 2, strict=True):
    axes.set(xlabel=label, xscale="log" if letter in "BC" else "linear", ylim=(-3, 103))
    axes.set_title(letter, loc="left")
    axes.set_ylabel("Hits (%)" if letter in "AD" else "")
    if letter in "CDEF":
        axes.legend(loc="lower center" if letter == "C" else "lower left")
experiment.finish()
