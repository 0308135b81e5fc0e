"""The analyses that need people's gaze on flicker pairs, on your own `flicker-gaze` folder.

Jagatap et al. 2021, figures 3C-D, S4, 6B and 7, and Sawant et al. 2022, figure 8.

It departs from the papers:

- Principal components of fixated patches, at most 2,000 a group, are compared by |r|, since their signs are arbitrary.
- Any patches of the same photos have similar components. So r must pass 0.11 while random patches do not. Both or
  neither is inconclusive.
- The Kolmogorov-Smirnov test permutes people, since one person's fixations are not independent.
- Agents play ten runs, and `semantic` replaces DeepGaze II, whose weights we lack.
"""

from _experiment import Experiment, listed, p_text, show_image
from _gaze_rules import STRNN_MEASURES, follows_people, lead, leads_on_three_metrics
from _rules import Result, above_zero, shuffled
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import ndimage, stats

import cbenv
from cbenv.human.trackers.reading import lacking_reading_options
from cbenv.scoring import searchers
from cbenv.scoring.engine.suite import SuiteOptions
from cbenv.scoring.suites.lookup import open_suite
from cbenv.vision import read_image

RING_PX = 50
LEAST_R = 0.11  # Half of the paper's.

experiment = Experiment(
    __doc__,
    data="a folder that `cbenv bench flicker-gaze` takes",
    sprt="the SPRT's settings, as `python -m cbenv_agents.sprt.fit gaze` prints them",
)
options = experiment.options
tuned = f",{options.sprt}" if options.sprt else ""
cbenv.load_agent(f"sprt{tuned}")  # A mistake in them shows now.
with lacking_reading_options():
    suite = open_suite("flicker-gaze", SuiteOptions(options.data, limit=options.limit))[1]
print(*suite.notes, sep="\n")
watched = list(suite.searches())
pairs, people = {files.name: files for files, _ in watched}, [search for _, of_pair in watched for search in of_pair]
images = {name: read_image(files.a) for name, files in pairs.items()}
groups = dict(zip(("Good", "Poor"), searchers.good_and_poor(people), strict=True))
experiment.note("People", listed({name.lower(): len(members) for name, members in groups.items()}, "d"))
panels, rng = experiment.figure(2, 4, width=12.5, row_height=2.9), np.random.default_rng(experiment.seed)


def components_of(searches):
    return searchers.fixated_components(searches, images.__getitem__)


def at_random_places(search):
    xy = rng.uniform(0, images[search.stimulus].shape[1::-1], search.scanpath.xy.shape)
    return search._replace(scanpath=replace(search.scanpath, xy=xy))


def same_features(one, other):
    """A component's sign is arbitrary. By chance, those of the same rank would be no more alike than any two."""
    count = min(len(one), len(other))
    alike = abs(np.corrcoef(one[:count].reshape(count, -1), other[:count].reshape(count, -1))[:count, count:])
    r = np.median(alike.diagonal())
    by_chance = [np.median(alike[range(count), rng.permutation(count)]) for _ in range(1999)]
    p = (1 + np.sum(by_chance >= r)) / 2000
    return Result(f"median r = {r:.2f} over {count} components, {p_text(p)}", p < 0.05 and r > LEAST_R)


good, poor = ([search for search in people if search.subject in group] for group in groups.values())
components = components_of(good), components_of(poor)
# Any patches of the same photos have much the same components, wherever people looked.
null = same_features(components[0], components_of(list(map(at_random_places, poor))))
claim = "Good and poor searchers fixate the same features"
ours = same_features(*components)._replace(is_open=not null.passes)  # Too few patches give a low r for anyone.
experiment.find(claim, "r = 0.22, p < 0.001", ours, {"poor searchers at random places": null})
for axes, name, features in zip(panels[0], groups, components, strict=False):
    first = np.zeros((6, *features.shape[1:]))
    first[: len(features)] = features[:6] / abs(features[:6]).max(axis=(1, 2), keepdims=True)
    tiles = np.pad(first, [(0, 0), (3, 3), (3, 3)], constant_values=np.nan)
    show_image(axes, np.block([list(tiles[:3]), list(tiles[3:])]), f"{name} searchers' components", vmin=-1)

masks = ((name, files.read().mask) for name, files in pairs.items())
centers = {name: ndimage.center_of_mass(mask)[::-1] for name, mask in masks if mask.any()}
shares = searchers.shares_by_distance(people, centers, RING_PX)


def spread_alike(good, poor):
    """Kolmogorov and Smirnov's statistic, tested by exchanging whole people. Each is by (person, ring)."""
    stacked = np.vstack([good, poor]).cumsum(axis=1)

    def largest_gap(one, other):
        return abs(stacked[one].mean(axis=0) - stacked[other].mean(axis=0)).max()

    members = np.split(np.arange(len(stacked)), [len(good)])
    test = stats.permutation_test(members, largest_gap, n_resamples=1999, alternative="greater", random_state=rng)
    return Result(f"D = {test.statistic:.2f}, {p_text(test.pvalue)}", test.pvalue >= 0.05)


for row, (name, paper) in enumerate({"fixations": "p = 0.97", "fixation time": "p = 0.99"}.items()):
    curves = [
        np.array([shares[subject][row] for subject in sorted(members & shares.keys())]) for members in groups.values()
    ]
    farther = np.pad(curves[0], [(0, 0), (0, 2)]), np.pad(curves[1], [(0, 0), (2, 0)])
    nulls = {f"poor searchers moved {2 * RING_PX} pixels farther": spread_alike(*farther)}
    experiment.find(f"They spread their {name} alike around the change", paper, spread_alike(*curves), nulls)
    for label, group_curves in zip(groups, curves, strict=True):
        panels[0, 2 + row].stairs(
            100 * group_curves.mean(axis=0), RING_PX * np.arange(group_curves.shape[1] + 1), label=label
        )
    panels[0, 2 + row].set(title=f"Share of {name} (%)", xlabel="Distance from the change (pixels)")
    panels[0, 2 + row].legend()

learned = experiment.size("semantic", "frequency_tuned")
agents = {
    "SPRT": "sprt,report=button" + experiment.size(",saliency=semantic,change_threshold=674.8", "") + tuned,
    "saliency alone": f"saliency_only,saliency={learned}",
    "random search": "sprt,report=button,control=random_search",
    "st-RNN": "strnn,competition=0",
    "no change map": "strnn,competition=0,change_map=false",
}
settings = {"runs": experiment.size(10, 1), "env_kwargs": experiment.size({}, {"time_limit_ms": 3000})}
settings |= {"data": options.data, "limit": options.limit, "seed": experiment.seed, "out": experiment.work}
results = cbenv.bench("flicker-gaze", agents, saliency=[learned], **settings)
played = searchers.read_searches(experiment.work / "fixations.csv", experiment.work / "trials.csv")
searches = {"people": people} | {name: [search for search in played if search.subject == name] for name in agents}


def hit_rates(name):
    return [np.mean([s.found for s in searches[name] if s.stimulus == pair] or np.nan) for pair in pairs]


def find_follows(claim, paper, rule, by_pair):
    experiment.find(
        claim, paper, rule(by_pair), {"shuffled pairs": shuffled(lambda rng: rule(rng.permutation(by_pair)))}
    )


def beats_saliency(name):
    compared = {agent: values[agent] for agent in (name, "saliency alone")}
    reason = "" if np.isfinite(list(compared.values())).all() else " (nan: too few saccades among the clusters)"
    return above_zero(f"r: {listed(compared)}{reason}", lead(rs[name], rs["saliency alone"]))


rule = partial(follows_people, peoples=hit_rates("people"), papers_r=0.476, robust=True)
find_follows("The SPRT finds the same scenes hard as people", "robust r = 0.48", rule, hit_rates("SPRT"))
rs = {name: results.agents[name]["r_saccade_matrix"] for name in ("SPRT", "saliency alone", "random search")}
values = {name: np.nan if score.value is None else score.value for name, score in rs.items()}
claim = "The SPRT's saccades among clusters are more like people's than those of saliency alone"
experiment.find(
    claim, "r = 0.51 against 0.14", beats_saliency("SPRT"), {"random search": beats_saliency("random search")}
)
for name in ("people", *rs):
    amplitudes = np.concatenate([search.before_report.amplitudes_px() for search in searches[name]])
    weights = np.full(len(amplitudes), 100 / max(len(amplitudes), 1))
    panels[1, 0].hist(amplitudes, range(0, 1001, 40), weights=weights, histtype="step", label=name)
panels[1, 0].set(title="Share of saccades (%)", xlabel="Amplitude (pixels)")
panels[1, 0].legend()
panels[1, 1].bar([name.replace(" ", "\n") for name in values], np.nan_to_num(list(values.values())))
panels[1, 1].set(title="Saccade matrices against people's", ylabel="r")


def on_hits(name, measure):
    """Each pair's mean over the trials that found the change."""
    found = ([measure(s.scanpath) for s in searches[name] if s.found and s.stimulus == pair] for pair in pairs)
    return np.array([np.mean(of_pair) if of_pair else np.nan for of_pair in found])


for axes, (title, (measure, papers_r, without)) in zip(panels[1, 2:], STRNN_MEASURES.items(), strict=True):
    theirs, by_model = (
        on_hits("people", measure),
        {name: on_hits(name, measure) for name in ("st-RNN", "no change map")},
    )
    rule = partial(follows_people, peoples=theirs, papers_r=papers_r)
    find_follows(f"The st-RNN's {title} follow people's", f"r = {papers_r}", rule, by_model["st-RNN"])
    experiment.note(
        f"Its {title} with no change map", f"{rule(by_model['no change map']).text}; the paper has {without}"
    )
    for name, means in by_model.items():
        axes.plot(theirs, means, ".", label=name)
    axes.set(title=f"{title.capitalize()} on each pair", xlabel="People", ylabel="The model")
    axes.margins(y=0.3)
    axes.legend(loc="upper left", ncols=2)

for name, key in (("Itti-Koch", "Itti-Koch"), ("learned saliency", f"{learned} map")):
    ours, null = (
        leads_on_three_metrics(results.agents[agent], results.baselines[key]) for agent in ("st-RNN", "random search")
    )
    claim = f"Its maps predict people's fixations better than {name}"
    experiment.find(claim, "by three metrics of four", ours, {"random search": null})
experiment.finish()
