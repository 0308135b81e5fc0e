"""Jagatap et al. 2021, figures 6A and 7: the SPRT's saccades against people's, and what its saccade bias adds.

As in the paper, the people are those whose saccades made the bias. These are on images that it was not fitted on.

Passing needs r above 0.7 and a median within a quarter of theirs, since 1.8° saccades pass on r alone.

Lesser findings:
- Tuning to these people does not help: it shortens fixations, and the median saccade falls to 2.3°. Learned saliency
  gives their median, with r = 0.57.
- The paper says that dropping the bias changes little, which is inconclusive. Trials take 0.67 [0.55, 0.82] times as
  long, and robust r with people's times goes from 0.11 to 0.35 [0.11, 0.54]. We keep the bias.
- We see no inhibition of return, though the interval admits a weak one. Without the bias, 1.3% of saccades go back, as
  by chance.
"""

from _experiment import Experiment, listed
from _intervals import Effect, correlation_of, mean_of
from _rules import Result, above_zero
from _trials import PIXELS_PER_DEGREE, Study

import numpy as np
from matplotlib.colors import PowerNorm
from scipy import stats

from cbenv.human.dataset import published_dataset
from cbenv.scoring.metrics import cc, saccade_distribution
from cbenv.scoring.searchers import interiors_searches
from cbenv.task.registry import VISUAL_SEARCH
from cbenv_agents.sprt.tuning import Habits, tune

LONGEST_PX, DISPLAY, RETURN_PX, ALIKE = 560, (1024, 768), 2 * PIXELS_PER_DEGREE, 1.25

experiment = Experiment(__doc__, data="the cb-database folder", interiors="the interiors folder")
study, learned = Study(experiment), experiment.size("semantic", "frequency_tuned")
people = [search.scanpath for search in interiors_searches(experiment.options.interiors, fitting=False)]
peoples_deg = np.concatenate([path.amplitudes_px() for path in people]) / PIXELS_PER_DEGREE
model, unbiased = study.play("sprt,report=button", 4), study.play("sprt,report=button,saccade_bias=false", 4)
short = study.play("sprt,report=button,prior_odds=0.4", 2)
random = study.play("sprt,report=button,temperature=10000", 2)
on_learned = study.play(f"sprt,report=button,saliency={learned},change_threshold=674.8", 3)
saliency_alone = study.play(f"saliency_only,saliency={learned}", 1)
late = study.play("_late_bias:LateBias,report=button", 2)
late_on_learned = study.play(f"_late_bias:LateBias,report=button,saliency={learned},change_threshold=674.8", 1)


def distribution(trials):
    return saccade_distribution([path for paths in trials.searches() for path in paths], LONGEST_PX)


def has_peoples_median(trials):
    return 1 / ALIKE < trials.median_saccade_deg() / np.median(peoples_deg) < ALIKE


def like_people(trials):
    """The correlation alone passes a searcher whose saccades are far too short, so their median must agree too."""
    r, median = cc(distribution(trials), saccade_distribution(people, LONGEST_PX)), trials.median_saccade_deg()
    text = f"r = {r:.2f}, median {median:.1f}° against {np.median(peoples_deg):.1f}°"
    return Result(text, r > 0.7 and has_peoples_median(trials))


def tuned_to_people():
    """As the paper sets P, Fn and T, from the searches that made the bias."""
    stimuli = published_dataset(VISUAL_SEARCH, experiment.options.interiors).chosen("train")
    habits = Habits.of([trial.scanpath for stimulus in stimuli for trial in stimulus.trials], PIXELS_PER_DEGREE)
    return {"temperature": 0.005} if experiment.quick else tune(habits, 30)[0]


nulls = {"short saccades": like_people(short), "random search": like_people(random)}
cause = Result(
    f"the softmax cubes the bias. With the bias after it: {like_people(late).text}", has_peoples_median(late)
)
experiment.find(
    "Its saccades' amplitudes and turns are like people's", "r = 0.82", like_people(model), nulls, cause=cause
)
tuned = ",".join(f"{name}={value}" for name, value in experiment.saved("tuned", tuned_to_people).items())
experiment.note("Tuned to these people", tuned)
ours = like_people(study.play(f"sprt,report=button,{tuned}", 2))
experiment.find("They are so with P, Fn and T tuned to these people", "r = 0.82", ours, nulls)
experiment.find("They are so on learned saliency too", "r = 0.82", like_people(on_learned), nulls)


def distances_deg(trials):
    """The earth mover's, from people's amplitudes: over all scenes, and over resamples of them."""
    scenes, rng = trials.amplitudes_deg(), np.random.default_rng(0)
    draws = [np.arange(len(scenes)), *rng.integers(len(scenes), size=(500, len(scenes)))]
    pooled = (np.concatenate([scenes[index] for index in draw]) for draw in draws)
    return np.array(
        [stats.wasserstein_distance(amplitudes, peoples_deg) if amplitudes.size else np.nan for amplitudes in pooled]
    )


rivals_deg = distances_deg(saliency_alone)


def nearer_than_saliency(trials):
    model_deg = distances_deg(trials)
    lead = Effect(rivals_deg[0] - model_deg[0], *np.nanpercentile((rivals_deg - model_deg)[1:], [2.5, 97.5]))
    return above_zero(f"{model_deg[0]:.1f}° from people's against {rivals_deg[0]:.1f}°, nearer by {lead:.1f}", lead)


claim, cause = (
    "Its amplitudes are nearer to people's than those of saliency alone",
    nearer_than_saliency(late_on_learned),
)
cause = cause._replace(text=f"a bias of 0 before the softmax forbids nothing. With the bias after it: {cause.text}")
nulls = {"random search": nearer_than_saliency(random)}
experiment.find(claim, "saliency's are mostly long", nearer_than_saliency(on_learned), nulls, cause=cause)
experiment.note("The same on frequency-tuned saliency", nearer_than_saliency(model).text)
claim = "Its saccades among clusters are more like people's than those of saliency alone"
experiment.find(claim, "r = 0.51 against 0.14", Result("no stand-in", False), {}, lacks="people's gaze on these pairs")


def takes_as_long(trials):
    log_ratio = mean_of(trials.log_s.mean(axis=1) - model.log_s.mean(axis=1))
    ratio = Effect(*np.exp(log_ratio))
    text = f"{ratio:.2f} times as long; hits {trials.hits.mean():.0%} against {model.hits.mean():.0%}"
    return Result(text, ratio.low > 1 / ALIKE and ratio.high < ALIKE, ratio.high > 1 / ALIKE and ratio.low < ALIKE)


nulls = {"random search": takes_as_long(random)}
experiment.find("Dropping the saccade bias changes little", "nearly identical", takes_as_long(unbiased), nulls)
rs = {
    name: correlation_of(trials.log_s.mean(axis=1), study.peoples_log_s, robust=True)
    for name, trials in (("with the bias", model), ("without it", unbiased))
}
experiment.note("Robust r with people's times", listed(rs))


def returns(path):
    """For each saccade: did it land by the fixation before last, and would it have in any direction on the display?"""
    places = path.xy @ [1, 1j]
    back, step = places[:-2] - places[1:-1], places[2:] - places[1:-1]
    turned = step[:, None] * np.exp(2j * np.pi * np.arange(72) / 72)
    landed = places[1:-1, None] + turned
    is_on = (landed.real >= 0) & (landed.real <= DISPLAY[0]) & (landed.imag >= 0) & (landed.imag <= DISPLAY[1])
    is_back = abs(turned - back[:, None]) < RETURN_PX
    return np.array([is_back[:, 0], (is_back & is_on).sum(axis=1) / is_on.sum(axis=1)])


def avoids_returns(trials):
    scenes = [np.hstack([returns(path) for path in paths]) for paths in trials.searches()]
    (seen, by_chance), fewer = np.hstack(scenes).mean(axis=1), [np.diff(counts.sum(axis=1)).item() for counts in scenes]
    text = f"{seen:.1%} of saccades go back, and {by_chance:.1%} would by chance"
    return above_zero(text, mean_of(fewer))


# People's saccades often turn straight back, so the bias would hide what the evidence does.
nulls = {"random search": avoids_returns(random)}
experiment.find("Inhibition of return emerges from the evidence", "it does", avoids_returns(unbiased), nulls)
experiment.note("Returns with the bias", avoids_returns(model).text)

panels = experiment.figure(1, 4, width=12.5, row_height=3)
shares = {"People": saccade_distribution(people, LONGEST_PX), "SPRT": distribution(model)}
shares["SPRT on learned saliency"] = distribution(on_learned)
colors = PowerNorm(0.5, 0, 100 * np.max(list(shares.values())))  # People's spread is dim on a linear scale.
for axes, (name, values) in zip(panels, shares.items(), strict=False):
    extent = -180, 180, 0, LONGEST_PX / PIXELS_PER_DEGREE
    image = axes.imshow(100 * values, origin="lower", extent=extent, aspect="auto", cmap="magma", norm=colors)
    axes.set(title=name, xlabel="Turn (°)", xticks=range(-180, 181, 90))
panels[0].set_ylabel("Amplitude (°)")
panels[2].figure.colorbar(image, label="Share of saccades (%)")
amplitudes = {"people": peoples_deg}
for name, trials in {"SPRT": model, "SPRT on learned saliency": on_learned, "saliency alone": saliency_alone}.items():
    amplitudes[name] = np.concatenate(trials.amplitudes_deg())
for (name, values), color in zip(amplitudes.items(), ("k", "C0", "C2", "C3"), strict=True):
    counts, edges = np.histogram(values, range(0, 37, 2))
    panels[3].stairs(100 * counts / max(len(values), 1), edges, label=name, color=color)
panels[3].set(title="Share of saccades (%)", xlabel="Amplitude (°)")
panels[3].legend()
experiment.finish()
