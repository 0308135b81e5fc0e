"""Jagatap et al. 2021, figure 6: the SPRT and its three control models against people.

Times come from cb-database, and people's saccades from the interiors images that the saccade bias was not fitted on.
"""

import csv
from _experiment import Experiment, listed

import numpy as np
from scipy import stats

import cbenv
from cbenv.human import data_folder, reaction_times_s
from cbenv.scoring.metrics import cc, saccade_distribution
from cbenv.scoring.searchers import interiors_searches, read_searches

AGENTS = {"SPRT": "sprt"} | {
    name.replace("_", " "): f"sprt,control={name}" for name in ("no_memory", "derivative", "random_search")
}
LONGEST_PX, PIXELS_PER_DEGREE = 560, 28

experiment = Experiment(__doc__, data="the cb-database folder", interiors="the interiors folder")
data, out = data_folder("cb-database", experiment.options.data), experiment.work / "bench"
people = [search.scanpath for search in interiors_searches(experiment.options.interiors, fitting=False)]
size = experiment.size({}, {"limit": 8, "env_kwargs": {"time_limit_ms": 6000}})
settings = {"seed": experiment.seed, "overwrite": experiment.options.overwrite}
scores = cbenv.bench("cb-database", AGENTS, data=data, runs=1, out=out, **settings, **size).agents
panels = experiment.figure(1, 4, width=12, row_height=3)

model = [s.before_report for s in read_searches(out / "fixations.csv", out / "trials.csv") if s.subject == "SPRT"]
shares = {"People": saccade_distribution(people, LONGEST_PX), "SPRT": saccade_distribution(model, LONGEST_PX)}
r = cc(*shares.values())
medians = [
    np.median(np.concatenate([p.amplitudes_px() for p in paths])) / PIXELS_PER_DEGREE for paths in (model, people)
]
ours = f"r = {r:.2f}; median amplitude {medians[0]:.1f}° against {medians[1]:.1f}°"
experiment.find("Saccade amplitudes and turns are like people's (r above 0.7)", "r = 0.82", ours, r > 0.7)
for axes, (name, values) in zip(panels, shares.items(), strict=False):
    extent = -180, 180, 0, LONGEST_PX / PIXELS_PER_DEGREE
    axes.imshow(values, origin="lower", extent=extent, aspect="auto", cmap="magma", vmax=np.max(list(shares.values())))
    axes.set(
        title=f"{name}: share of saccades",
        xlabel="Turn (°)",
        ylabel="Amplitude (°; the top row has all beyond)",
        xticks=range(-180, 181, 90),
    )

# These people's hit rates are not recorded, so log times stand in for them.
times_s, gaps = reaction_times_s(data), {name: {} for name in AGENTS}
with (out / "trials.csv").open(encoding="utf-8") as file:
    for row in csv.DictReader(file):
        gap = np.log(float(row["rt_s"]) / times_s[row["stimulus"]])
        gaps[row["agent"]].setdefault(row["stimulus"].partition("_")[0], []).append(gap)
deviations = {name: np.abs([np.mean(scene) for scene in scenes.values()]) for name, scenes in gaps.items()}
further = {
    name: stats.wilcoxon(deviations[name], deviations["SPRT"], alternative="greater").pvalue
    for name in list(AGENTS)[1:]
}
mean_gaps = {name: gap.mean() for name, gap in deviations.items()}
ours = f"mean gap in log time: {listed(mean_gaps)}; p: {listed(further, '.3f')}"
experiment.find(
    "The controls are further from people",
    "p < 0.05 for two of three",
    ours,
    sum(p < 0.05 for p in further.values()) >= 2,
)

hit_rates = {name: scores[name]["hit_rate"].value for name in AGENTS}
experiment.find(
    "The controls find fewer changes",
    "each falls short",
    listed(hit_rates, ".0%"),
    max(hit_rates, key=hit_rates.get) == "SPRT",
)
rs = {name: scores[name]["r_log_rt"] for name in AGENTS}
agree = {name: r.value is not None and (r.low or 0) > 0 for name, r in rs.items()}
told = {
    name: "undefined" if r.value is None else f"r = {r.value:.2f} [{r.low:.2f}, {r.high:.2f}]" for name, r in rs.items()
}
experiment.find(
    "The SPRT finds the same scenes hard as people", "r = 0.48 on hit rates", told.pop("SPRT"), agree.pop("SPRT")
)
experiment.find("No control does", "r from 0.09 to 0.42, not significant", listed(told, "s"), not any(agree.values()))

names = list(AGENTS)
panels[2].barh(names, [100 * rate for rate in hit_rates.values()])
panels[3].barh(names, list(mean_gaps.values()), xerr=[stats.sem(gap) for gap in deviations.values()])
panels[2].set(title="Hits (%)", ylim=(3.5, -0.5))
panels[3].set(title="Gap from people in log time", ylim=(3.5, -0.5))
experiment.finish()
