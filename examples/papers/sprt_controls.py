"""Jagatap et al. 2021, figure 6B-C: the SPRT and its three control models against people, on learned saliency.

The paper compares hit rates. Those of cb-database's people are not recorded, so their times stand in.

The SPRT plays ten runs, and the controls one to three. Log times stand in for people's unrecorded hit rates. Our copy
of the paper names no robust correlation, so we take the percentage-bend.
"""

from _experiment import Experiment, listed, p_text
from _gaze_rules import follows_people
from _intervals import mean_of
from _rules import Result, above_zero, shuffled
from _trials import Study

import numpy as np
from scipy import stats

# Each from `python -m cbenv_agents.sprt.fit threshold`, on changes made in other photos.
AGENTS = {
    "SPRT": "change_threshold=674.8",
    "no memory": "control=no_memory,change_threshold=38.5",
    "derivative": "control=derivative,change_threshold=20.9",
    "random search": "control=random_search,change_threshold=674.8",
}
RUNS = {"SPRT": 10, "no memory": 3, "derivative": 3, "random search": 1}
"""The controls often play to the time limit, and random search nearly always does."""
PAPERS_R, LIMIT_S, NO_HIT_RATES = 0.476, 60, "people's hit rates"

experiment = Experiment(__doc__, data="the cb-database folder", interiors="ignored: sprt_saccades.py reads it")
study, saliency = Study(experiment), experiment.size("semantic", "frequency_tuned")
trials = {
    name: study.play(f"sprt,report=button,saliency={saliency},{settings}", RUNS[name])
    for name, settings in AGENTS.items()
}
model, controls = trials["SPRT"], list(AGENTS)[1:]


def same_scenes_hard(log_s):
    result = follows_people(log_s, study.peoples_log_s, PAPERS_R, robust=True)
    return result._replace(text=f"{result.text} on times")


models_log_s = model.log_s.mean(axis=1)
nulls = {"shuffled scenes": shuffled(lambda rng: same_scenes_hard(rng.permutation(models_log_s)))}
claim = "It finds the same scenes hard as people"
experiment.find(claim, "robust r = 0.48 on hit rates", same_scenes_hard(models_log_s), nulls, lacks=NO_HIT_RATES)
results = {name: same_scenes_hard(trials[name].log_s.mean(axis=1)) for name in controls}
ours = Result(
    "; ".join(f"{name}: {result.text}" for name, result in results.items()),
    not any(result.passes for result in results.values()),
)
experiment.find("No control model does", "r from 0.09 to 0.42, not significant", ours, {}, lacks=NO_HIT_RATES)

# More runs would shrink a gap, so the SPRT gets no more than the controls.
gaps = {
    name: np.abs(played.log_s[:, : RUNS["no memory"]].mean(axis=1) - study.peoples_log_s)
    for name, played in trials.items()
}
gaps["a constant guess"] = np.abs(np.median(study.peoples_log_s) - study.peoples_log_s)
gaps["always timing out"] = np.abs(np.log(LIMIT_S) - study.peoples_log_s)


def nearer_than_controls(name):
    ps = [stats.wilcoxon(gaps[other], gaps[name], alternative="greater").pvalue for other in controls]
    others = [gaps[other].mean() for other in controls]
    text = f"gap in log time {gaps[name].mean():.2f} against {min(others):.2f} to {max(others):.2f}"
    return Result(f"{text}, {p_text(np.sort(ps)[1])} for two", np.sort(ps)[1] < 0.05)


nulls = {"a constant guess": nearer_than_controls("a constant guess")}
claim, ours = "The control models are further from people", nearer_than_controls("SPRT")
experiment.find(claim, "p < 0.05 for two of three", ours, nulls, lacks=NO_HIT_RATES)


def finds_most(hit_rates):
    """By (model, scene), with the SPRT first."""
    text = listed(dict(zip(AGENTS, hit_rates.mean(axis=1), strict=True)), ".0%")
    return above_zero(text, *(mean_of(hit_rates[0] - other) for other in hit_rates[1:]))


def few_false_alarms(played):
    alarms = mean_of(played.false_alarms.mean(axis=1))
    return Result(f"{alarms._replace(low=max(alarms.low, 0)):.1%}", alarms.value < 0.02, alarms.low < 0.02)


hit_rates = np.array([played.hits.mean(axis=1) for played in trials.values()])
nulls = {"shuffled models": shuffled(lambda rng: finds_most(rng.permuted(hit_rates, axis=0)))}
experiment.find("The control models find fewer changes", "each falls short", finds_most(hit_rates), nulls)
nulls = {"the paper's threshold of 100": few_false_alarms(study.play(f"sprt,report=button,saliency={saliency}", 1))}
claim = "A threshold from other scenes keeps false alarms under 2%"
experiment.find(claim, "under 2%", few_false_alarms(model), nulls)

panels = experiment.figure(1, 3, width=11, row_height=3)
panels[0].plot(np.exp(study.peoples_log_s), np.exp(models_log_s), ".")
panels[0].set(title="Time on each scene (s)", xlabel="People", ylabel="SPRT", xlim=(0, 62), ylim=(0, 62))
panels[1].barh(list(AGENTS), 100 * hit_rates.mean(axis=1))
panels[1].set(title="Hits (%)", ylim=(3.5, -0.5))
means, errors = [gap.mean() for gap in gaps.values()], [stats.sem(gap) for gap in gaps.values()]
panels[2].barh(list(gaps), means, xerr=errors, color=["C0"] * 4 + ["0.7"] * 2)
panels[2].set(title="Gap from people in log time", ylim=(5.5, -0.5))
experiment.finish()
