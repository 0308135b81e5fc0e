"""Sawant et al. 2022, figure 8: the searcher with and without its change map, and against two saliency models.

cb-database has people's times and not their gaze, so the maps are scored on OSIE, which is free viewing.
"""

from _experiment import Experiment, listed, show_image
from _intervals import correlation_of, mean_of
from _trials import Study

import numpy as np

import cbenv
from cbenv.scoring import metrics
from cbenv.scoring.bootstrap import difference
from cbenv.vision.saliency import saliency_model

AGENTS = {"with the change map": "strnn", "without it": "strnn,change_map=false"}
RUNS, NO_GAZE = 2, "people's gaze on flicker pairs"
METRICS = {"auc": +1, "cc": +1, "sim": +1, "kl": -1}

experiment = Experiment(__doc__, data="the cb-database folder", osie="the osie folder")
study = Study(experiment)
trials = {name: study.play(text, RUNS) for name, text in AGENTS.items()}
panels = experiment.figure(2, 4, width=12.5, row_height=2.9)


def on_hits(own, measure):
    """Each scene's mean over the trials that found the change, as in the paper."""
    values = np.ma.array([list(map(measure, paths)) for paths in own.paths], mask=~own.hits, dtype=float)
    return values.mean(axis=1).filled(np.nan)


counts = {name: on_hits(own, len) for name, own in trials.items()}
distances = {name: on_hits(own, lambda path: path.amplitudes_px().sum()) for name, own in trials.items()}
hit_rates = listed([own.hits.mean() for own in trials.values()], ".0%").replace(", ", " and ")
for axes, name, values, style in (
    (panels[0, 0], "fixations", counts, ".1f"),
    (panels[0, 1], "pixels", distances, ",.0f"),
):
    full, control = values.values()
    is_both = np.isfinite(full + control)
    saved, means = mean_of(control - full), (np.ma.mean(np.ma.array(side, mask=~is_both)) for side in (full, control))
    ours = f"{' against '.join(f'{float(mean):{style}}' for mean in means)} {name}, fewer by {saved:{style}}"
    claim = "saves fixations" if name == "fixations" else "shortens the distance travelled"
    ours += f"; hits {hit_rates}" * (name == "fixations")
    experiment.find_above_zero(f"The change map {claim}", "implied, not counted", ours, saved)
    axes.plot(control, full, ".")
    axes.axline((0, 0), slope=1, color="0.6", linestyle="--")
    axes.set(title=f"{name.capitalize()} to find the change", xlabel="Without the change map", ylabel="With it")

# People make about 2.5 fixations a second, so their times stand in for their counts.
times_s = np.exp(study.peoples_log_s)
full, control = (correlation_of(values, times_s) for values in counts.values())
claim = "Its fixation counts follow people's, scene by scene"
experiment.find_above_zero(claim, "r = 0.53", f"r = {full:.2f} with their times", full, papers_size=0.53)
ours = f"r = {control:.2f} with their times"
experiment.find("Without the change map they do not", "r = 0.31, not significant", ours, control.low <= 0)
full, control = (correlation_of(values, times_s) for values in distances.values())
ours = f"r = {full:.2f} with their times, and {control:.2f} without the change map"
experiment.find_above_zero("Its distances follow people's", "r = 0.55, and 0.29 without", ours, full, lacks=NO_GAZE)
for axes, (name, values) in zip(panels[0, 2:], counts.items(), strict=True):
    axes.plot(values, times_s, ".")
    axes.set(title=name.capitalize(), xlabel="The model's fixations", ylabel="People's time (s)")

learned = experiment.size("semantic", "frequency_tuned")
settings = {"data": experiment.options.osie, "split": "dev", "limit": experiment.size(None, 2), "seed": experiment.seed}
results = cbenv.bench("osie", ["strnn"], runs=1, saliency=[learned], out=experiment.work / "osie", **settings)
own = results.agents["strnn"]
for name, key in (("Itti-Koch", "Itti-Koch"), ("learned saliency", f"{learned} map")):
    other = results.baselines[key]
    ours = "on OSIE: " + ", ".join(f"{m.upper()} {own[m].value:.2f} against {other[m].value:.2f}" for m in METRICS)
    leads = [min(sign * bound for bound in difference(own[m], other[m])[1:3]) > 0 for m, sign in METRICS.items()]
    claim = f"Its maps predict people's fixations better than {name}"
    experiment.find(claim, "by three metrics of four", ours, sum(leads) >= 3, lacks=NO_GAZE)

scene = int(np.argsort(np.nan_to_num(counts["with the change map"]))[len(study.indices) // 2])
pair, paths = study.scenes.pair(study.indices[scene]), trials["with the change map"].paths[scene]
maps = {
    "Where the st-RNN looked": metrics.fixation_map(np.vstack([path.xy[1:] for path in paths]), (1024, 768), 30),
    "Itti-Koch": saliency_model("itti_koch")(pair.a),
    "Learned saliency": saliency_model(learned)(pair.a),
}
for axes, (title, values) in zip(panels[1], maps.items(), strict=False):
    show_image(axes, values / values.max(), title, cmap="magma")
    axes.contour(pair.mask, [0.5], colors="cyan", linewidths=1)
for name, own in trials.items():
    times = np.exp(own.log_s[own.hits])
    panels[1, 3].step([0, *np.sort(times)], 100 * np.arange(len(times) + 1) / own.hits.size, where="post", label=name)
panels[1, 3].set(title="Changes found (%)", xlabel="Time (s)", ylim=(0, 100))
panels[1, 3].legend(loc="lower right")
experiment.finish()
