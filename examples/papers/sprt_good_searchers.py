"""Jagatap et al. 2021, figures 1-3: what separates good searchers from poor ones.

By default it reads the 57 people of interiors, who searched for a target and not for a change. For your own people,
give --fixations and --outcomes.

Departures:

- Fixation tables have no peak speed, and a saccade's duration is the gap between fixations.
- Folds keep each person's trials together, or the classifier could recognise the person.
- The SVM is quadratic and untuned, to keep permutations quick. 100 bagged trees, not 6, steady the ranking.
- Short scanpaths get a coarser grid, since the paper chose 18 x 13 to fill 15% of the cells.
"""

from _experiment import Experiment, p_text
from _rules import Result, shuffled
from functools import partial

import numpy as np
from scipy import stats

import cbenv
from cbenv.human.trackers.reading import lacking_reading_options
from cbenv.scoring import searchers

experiment = Experiment(
    __doc__,
    data="the interiors folder",
    fixations="any file of fixations that `cbenv data convert` reads",
    outcomes="a table of subject, stimulus, outcome and perhaps trial",
)
options = experiment.options
if bool(options.fixations) != bool(options.outcomes):
    raise cbenv.InputError("give both --fixations and --outcomes, or neither")
lacks = None if options.fixations else "people's gaze in a change blindness task"
if options.fixations:
    with lacking_reading_options():
        everyone = searchers.read_searches(options.fixations, options.outcomes)
else:
    everyone = searchers.interiors_searches(options.data)
stimuli = sorted({search.stimulus for search in everyone})[: experiment.size(None, 10)]
everyone = [search for search in everyone if search.stimulus in stimuli]
good, poor = searchers.good_and_poor(everyone)
subjects, shown = (np.array([search[field] for search in everyone]) for field in (0, 1))
is_good, is_poor = np.isin(subjects, list(good)), np.isin(subjects, list(poor))
measures, ranked = searchers.gaze_measures(everyone), is_good | is_poor
of_ranked = {name: values[ranked] for name, values in measures.items()}, is_good[ranked], subjects[ranked]
print(f"{len(good)} good and {len(poor)} poor searchers, of {len(set(subjects))}, on {len(stimuli)} stimuli")
panels = experiment.figure(2, 3, width=11.5, row_height=3.2).ravel()

matrices = {
    name: matrix.ravel() for name, matrix in searchers.domain_transitions(everyone).items() if name in good | poor
}
by_subject = dict(enumerate(np.transpose(list(matrices.values())))), [name in good for name in matrices], list(matrices)
settings = {"permutations": experiment.size(200, 3), "seed": experiment.seed, "progress": True}
tests = {
    "good or poor,\nby measures": searchers.classify(*of_ranked, **settings),
    "hit or miss,\nby measures": searchers.classify(
        measures, [search.found for search in everyone], subjects, **settings
    ),
    "good or poor,\nby transitions": searchers.classify(*by_subject, degree=1, **settings),
}
claims = [
    ("Gaze measures tell good searchers from poor", "AUC 0.80, p < 0.001", True),
    ("Gaze measures tell hits from misses", "AUC 0.78, p < 0.001", True),
    ("Saccades between domains do not tell good from poor", "57%, p > 0.1", False),
]


def classifies(test, auc, expected):
    p = (1 + np.sum(np.asarray(test.null) >= auc)) / (1 + len(test.null))
    return Result(f"AUC {auc:.2f}, {p_text(p)}", (p < 0.05) == expected)


for (claim, paper, expected), test in zip(claims, tests.values(), strict=True):
    if expected:
        nulls = {"shuffled labels": shuffled(lambda rng, test=test: classifies(test, rng.choice(test.null), True))}
    else:  # With few people, even a large effect would go unseen.
        nulls = {"the paper's AUC for gaze measures": classifies(test, 0.8, False)}
    experiment.find(claim, paper, classifies(test, test.auc, expected), nulls, lacks=lacks)
panels[0].violinplot([test.null for test in tests.values()], range(3), showextrema=False)
panels[0].plot(list(tests), [test.auc for test in tests.values()], "ko")
panels[0].set(title="Classifiers, over shuffled labels", ylabel="AUC")

ranked_measures, labels, owners = of_ranked
by_chance = {
    name: np.random.default_rng(n).permutation(values) for n, (name, values) in enumerate(ranked_measures.items())
}
rankings = searchers.rank_features(*of_ranked, seed=experiment.seed)
rankings_by_chance = searchers.rank_features(by_chance, labels, owners, seed=experiment.seed)


def ranks_first(measures, rankings, group, expected):
    """Some measure always comes first, so it must also part the two groups of people."""
    if expected not in measures:
        return Result("not in the data", False, True)
    best = [max((name for name in measures if group in name), key=scores.get) for scores in rankings.values()]
    means = ([np.nanmean(measures[expected][owners == who]) for who in sorted(members)] for members in (good, poor))
    count, p = best.count(expected), stats.mannwhitneyu(*means, nan_policy="omit").pvalue
    return Result(
        f"first by {count} of 4, {p_text(p)}; most often {max(best, key=best.count)}", count >= 3 and p < 0.05
    )


for group, expected, methods in (
    ("fixation", "fixation duration, mean", 3),
    ("saccade", "saccade amplitude, variance", 4),
):
    ours = ranks_first(ranked_measures, rankings, group, expected)
    nulls = {"shuffled trials": ranks_first(by_chance, rankings_by_chance, group, expected)}
    experiment.find(f"The best {group} measure is {expected}", f"first by {methods} of 4", ours, nulls, lacks=lacks)
table = np.array([list(scores.values()) for scores in rankings.values()]).T
panels[1].imshow(table.clip(0) / table.max(axis=0).clip(1e-9), cmap="Blues", aspect="auto")
panels[1].set_yticks(range(len(measures)), list(measures))
panels[1].set_xticks(range(4), [name.replace(" ", "\n") for name in rankings], fontsize=8)
panels[1].set_title("Feature rankings (darker is better)")


def draw(axes, title, pairs):
    """Each point is a stimulus."""
    axes.plot(*pairs, ".")
    axes.axline([np.median(pairs[0])] * 2, slope=1, color="0.6", linestyle="--")
    axes.set(title=title, xlabel="Good searchers", ylabel="Poor searchers")


def paired(one, other):
    return np.array([one, other])[:, np.isfinite(np.add(one, other))]


def differ(pairs, sign):
    """Wilcoxon's test over stimuli. A sign of 0 claims that there is no difference."""
    p, digits = stats.wilcoxon(*pairs).pvalue, 2 * int(np.median(pairs[0]) < 10)
    text = f"{np.median(pairs[0]):,.{digits}f} against {np.median(pairs[1]):,.{digits}f}, {p_text(p)}"
    return Result(text, p < 0.05 and sign * np.median(pairs[0] - pairs[1]) > 0 if sign else p >= 0.05)


def exchanged(pairs, sign, rng):
    return differ(rng.permuted(pairs, axis=0), sign)


def find_alike(claim, paper, pairs):
    planted = pairs - pairs.mean(axis=1, keepdims=True) + pairs.mean() + [[pairs.std() / 2], [0]]
    nulls = {"a gap of half a standard deviation": differ(planted, 0)}
    experiment.find(claim, paper, differ(pairs, 0), nulls, lacks=lacks)


for axes, name, unit, sign, claim, paper in [
    (panels[2], "fixation duration, mean", "ms", +1, "Good searchers fixate for longer", "p = 0.0015"),
    (panels[3], "saccade amplitude, variance", "px²", -1, "Good searchers vary their saccades less", "p < 0.001"),
]:
    if name in measures:
        known = np.isfinite(measures[name])
        means = (
            [
                np.ma.mean(np.ma.array(measures[name], mask=~(known & who & (shown == s)))).item() or np.nan
                for s in stimuli
            ]
            for who in (is_good, is_poor)
        )
        pairs = paired(*means)
        draw(axes, f"{name.capitalize()} ({unit})", pairs)
        nulls = {"shuffled groups": shuffled(partial(exchanged, pairs, sign))}
        experiment.find(claim, paper, differ(pairs, sign), nulls, lacks=lacks)

routes = searchers.route_similarities(everyone, good, poor)
for axes, (name, similarity), paper in zip(panels[4:], routes.items(), ("p = 0.14", "p = 0.29"), strict=True):
    pairs = paired(similarity["good"], similarity["poor"])
    draw(axes, f"{name.capitalize()} within a group", pairs)
    find_alike(f"The {name} is the same among good as among poor searchers", paper, pairs)
    within_and_between = paired((similarity["good"] + similarity["poor"]) / 2, similarity["mixed"])
    find_alike(f"By {name}, searchers are no more like their own group", "p > 0.1", within_and_between)
experiment.finish()
