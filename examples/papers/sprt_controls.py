"""Jagatap et al. 2021, figure 6: the SPRT and its three control models against people, on learned saliency.

Times come from cb-database, and people's saccades from the interiors images that the saccade bias was not fitted on.
"""

from _experiment import Experiment, listed, p_text
from _intervals import correlation_of, mean_of
from _trials import PIXELS_PER_DEGREE, Study

import numpy as np
from scipy import stats

from cbenv.scoring.metrics import cc, saccade_distribution
from cbenv.scoring.searchers import interiors_searches

# Each from `python -m cbenv_agents.sprt.fit threshold`, on changes made in other photos.
AGENTS = {
    "SPRT": "change_threshold=674.8",
    "no memory": "control=no_memory,change_threshold=38.5",
    "derivative": "control=derivative,change_threshold=20.9",
    "random search": "control=random_search,change_threshold=674.8",
}
RUNS = {"SPRT": 10, "no memory": 3, "derivative": 3, "random search": 1}
"""The controls often play to the time limit, and random search nearly always does."""
LONGEST_PX, PAPERS_R = 560, 0.48

experiment = Experiment(__doc__, data="the cb-database folder", interiors="the interiors folder")
study, saliency = Study(experiment), experiment.size("semantic", "frequency_tuned")
people = [search.scanpath for search in interiors_searches(experiment.options.interiors, fitting=False)]
trials = {name: study.play(f"sprt,report=button,saliency={saliency},{own}", RUNS[name]) for name, own in AGENTS.items()}
model, controls = trials["SPRT"], list(AGENTS)[1:]
panels = experiment.figure(1, 5, width=13.5, row_height=3)

paths = [path.part(0, -1) for own in model.paths for path in own]
shares = {"People": saccade_distribution(people, LONGEST_PX), "SPRT": saccade_distribution(paths, LONGEST_PX)}
r = cc(*shares.values())
medians = [np.median(np.concatenate([p.amplitudes_px() for p in own])) / PIXELS_PER_DEGREE for own in (paths, people)]
ours = f"r = {r:.2f}; median amplitude {medians[0]:.1f}° against {medians[1]:.1f}°"
experiment.find("Saccade amplitudes and turns are like people's (r above 0.7)", "r = 0.82", ours, r > 0.7)
for axes, (name, values) in zip(panels, shares.items(), strict=False):
    extent = -180, 180, 0, LONGEST_PX / PIXELS_PER_DEGREE
    axes.imshow(values, origin="lower", extent=extent, aspect="auto", cmap="magma", vmax=np.max(list(shares.values())))
    axes.set(title=f"{name}: share of saccades", xlabel="Turn (°)", xticks=range(-180, 181, 90))
    axes.set_ylabel("Amplitude (°; top row: longer)")

# These people's hit rates are not recorded, so log times stand in for them. More runs would shrink a gap.
gaps = {
    name: np.abs(own.log_s[:, : RUNS["no memory"]].mean(axis=1) - study.peoples_log_s) for name, own in trials.items()
}
further = {name: stats.wilcoxon(gaps[name], gaps["SPRT"], alternative="greater").pvalue for name in controls}
ours = f"mean gap in log time: SPRT {gaps['SPRT'].mean():.2f}, " + ", ".join(
    f"{name} {gaps[name].mean():.2f} ({p_text(p)})" for name, p in further.items()
)
holds = sum(p < 0.05 for p in further.values()) >= 2
is_open = sum(mean_of(gaps[name] - gaps["SPRT"]).high > 0 for name in controls) >= 2
experiment.find("The controls are further from people", "p < 0.05 for two of three", ours, holds, is_open=is_open)

hit_rates = {name: own.hits.mean() for name, own in trials.items()}
leads = (mean_of(model.hits.mean(axis=1) - trials[name].hits.mean(axis=1)) for name in controls)
experiment.find_above_zero("The controls find fewer changes", "each falls short", listed(hit_rates, ".0%"), *leads)

rs = {name: correlation_of(own.log_s.mean(axis=1), study.peoples_log_s) for name, own in trials.items()}
claim, ours = "The SPRT finds the same scenes hard as people", f"r = {rs['SPRT']:.2f}"
experiment.find_above_zero(claim, "r = 0.48 on hit rates", ours, rs["SPRT"], papers_size=PAPERS_R)
ours, holds = (
    "r: " + ", ".join(f"{name} {rs[name]:.2f}" for name in controls),
    all(rs[name].low <= 0 for name in controls),
)
experiment.find("No control does", "r from 0.09 to 0.42, not significant", ours, holds)

alarms = mean_of(model.false_alarms.mean(axis=1))
claim, ours = (
    "A threshold from other scenes keeps false alarms under 2%",
    f"{alarms._replace(low=max(alarms.low, 0)):.1%}",
)
experiment.find(claim, "under 2%", ours, alarms.value < 0.02)

panels[2].plot(np.exp(study.peoples_log_s), np.exp(model.log_s.mean(axis=1)), ".")
panels[2].set(title="Time on each scene (s)", xlabel="People", ylabel="SPRT", xlim=(0, 62), ylim=(0, 62))
panels[3].barh(list(AGENTS), [100 * rate for rate in hit_rates.values()])
panels[4].barh(list(AGENTS), [gap.mean() for gap in gaps.values()], xerr=[stats.sem(gap) for gap in gaps.values()])
panels[3].set(title="Hits (%)", ylim=(3.5, -0.5))
panels[4].set(title="Gap from people in log time", ylim=(3.5, -0.5), yticklabels=[])
experiment.finish()
