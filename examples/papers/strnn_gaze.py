"""Sawant et al. 2022, figure 8: the searcher with and without its change map, and against two saliency models.

cb-database has people's times and not their gaze, so times stand in for fixation counts, and the maps are scored on
OSIE, which is free viewing. The claims are about the paper's model, which has no competition among peaks of saliency.
"""

from _experiment import Experiment, listed, show_image
from _gaze_rules import STRNN_MEASURES, follows_people, leads_on_three_metrics
from _trials import Study

import numpy as np

import cbenv
from cbenv.human import data_folder
from cbenv.scoring import metrics
from cbenv.vision.saliency import saliency_model

AGENTS = {
    "the paper's model": "strnn,competition=0",
    "its control": "strnn,competition=0,change_map=false",
    "our default": "strnn",
    "our control": "strnn,change_map=false",
    "random": "random",
}
RUNS, NO_GAZE = 2, "people's gaze on these pairs"

experiment = Experiment(__doc__, data="the cb-database folder", osie="the osie folder")
study = Study(experiment)
osie = data_folder("osie", experiment.options.osie)  # Before the long play, in case it is missing.
trials = {name: study.play(text, RUNS) for name, text in AGENTS.items()}
panels = experiment.figure(2, 3, width=10.5, row_height=2.9)


def on_hits(played, measure):
    """Each scene's mean over the trials that found the change, as in the paper."""
    values = np.ma.array([list(map(measure, paths)) for paths in played.paths], mask=~played.hits, dtype=float)
    return values.mean(axis=1).filled(np.nan)


times_s = np.exp(study.peoples_log_s)
for title, (measure, papers_r, without) in STRNN_MEASURES.items():
    results = {name: follows_people(on_hits(played, measure), times_s, papers_r) for name, played in trials.items()}
    paper, nulls = f"r = {papers_r}, and {without} with no change map", {"its control": results["its control"]}
    experiment.find(f"Its {title} follow people's", paper, results["the paper's model"], nulls, lacks=NO_GAZE)
    experiment.note(f"Our default's {title} against people's times", results["our default"].text)
experiment.note("Hits", listed({name: played.hits.mean() for name, played in trials.items()}, ".0%"))
experiment.note(
    "Median time (s)", listed({name: np.exp(np.median(played.log_s)) for name, played in trials.items()}, ".1f")
)

learned, viewers = experiment.size("semantic", "frequency_tuned"), ("the paper's model", "our default")
settings = {"data": osie, "split": "dev", "limit": experiment.size(None, 2), "seed": experiment.seed}
agents = {name: AGENTS[name] for name in viewers}
results = cbenv.bench("osie", agents, runs=1, saliency=[learned], out=experiment.work / "osie", **settings)
for name, key in (("Itti-Koch", "Itti-Koch"), ("learned saliency", f"{learned} map")):
    ours = leads_on_three_metrics(results.agents["the paper's model"], results.baselines[key])
    claim, ours = f"Its maps predict people's fixations better than {name}", ours._replace(text=f"on OSIE: {ours.text}")
    experiment.find(claim, "by three metrics of four", ours, {}, lacks=NO_GAZE)
experiment.note("NSS on OSIE", listed({name: results.agents[name]["nss"].value for name in viewers}))

for axes, name in zip(panels[0], viewers, strict=False):
    axes.plot(on_hits(trials[name], len), times_s, ".")
    axes.set(title=name.capitalize(), xlabel="Its fixations to find the change", ylabel="People's time (s)")
styles = "C0-", "C0--", "C1-", "C1--", "k:"
for (name, played), style in zip(trials.items(), styles, strict=True):
    times = np.sort(np.exp(played.log_s[played.hits]))
    panels[0, 2].step([0, *times], 100 * np.arange(len(times) + 1) / played.hits.size, style, where="post", label=name)
panels[0, 2].set(title="Changes found (%)", xlabel="Time (s)", ylim=(0, 100), xlim=(0, 115), xticks=range(0, 61, 20))
panels[0, 2].legend(loc="center right")

papers_trials = trials["the paper's model"]
scene = int(np.argsort(np.nan_to_num(on_hits(papers_trials, len)))[len(study.indices) // 2])
pair, fixations = (
    study.scenes.pair(study.indices[scene]),
    np.vstack([path.xy[1:] for path in papers_trials.paths[scene]]),
)
maps = {
    "Where the paper's model looked": metrics.fixation_map(fixations, (1024, 768), 30),
    "Itti-Koch": saliency_model("itti_koch")(pair.a),
    "Learned saliency": saliency_model(learned)(pair.a),
}
for axes, (title, values) in zip(panels[1], maps.items(), strict=True):
    show_image(axes, values / values.max(), title, cmap="magma")
    axes.contour(pair.mask, [0.5], colors="cyan", linewidths=1)
experiment.finish()
