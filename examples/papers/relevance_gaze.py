"""Tanner 2018, figures 28, 29 and 31: attention against goal relevance, and gaze predicted by each mix of three masks.

We lack Tanner's gaze. For figures 29 and 31, the viewer is the policy that learned where to look from the score
alone, and knows nothing of relevance. For a person in its place, give --recording. For figure 28 it is the agent that
draws its gaze from the mask, which shows what the mask predicts, and tests nothing.

For figure 28, the `relevance` agent plays 40 runs of each level and variant. It draws its gaze from the mask, so this
shows only what the mask predicts. Its margins at wall feet and enclosed enemies lie Tanner's way, but eight levels
leave them unclear.

For figures 29 and 31 the viewer is `ppo`, which learned from the score, or your recording. Half the play fits the top-
down map, the next quarter fits each mix of masks, and the last is scored.
"""

from _experiment import Experiment, listed
from _intervals import correlation_of, mean_of
from _levels import LEVELS, VARIANTS, over_levels, ratios_by_level
from _rules import Result, above_zero, shuffled
from functools import partial
from itertools import combinations
from pathlib import Path

import cv2
import gymnasium as gym
import numpy as np
from tqdm import tqdm

import cbenv
from cbenv.human.frames import decode_frame
from cbenv.human.game_recording import load_game_recording
from cbenv.platformer import PLAYER, frame_relevance
from cbenv.platformer.level import Level
from cbenv.platformer.level_text import parse_grid
from cbenv.platformer.replay import replayed_states
from cbenv.platformer.screen import draw_screen
from cbenv.platformer.state import observe_state
from cbenv.scoring import CombinedModel, TopDownMap, gist, metrics
from cbenv.scoring.suites.platformer.scores import FINDINGS
from cbenv.scoring.suites.platformer.stage import CLASSES, NEAR_PX
from cbenv.vision.itti_koch_model import conspicuities

RUNS, VIEW, GRID, STRETCHES = 40, (320, 240), (40, 30), 32
KINDS, MASKS = ("terrain", "blocks", "enemies"), ("BU", "TD", "GR")

experiment = Experiment(__doc__, recording="a folder from `cbenv play Platformer`")
recording = load_game_recording(Path(experiment.options.recording)) if experiment.options.recording else None
lacks = None if recording else "people's gaze in this game"
panels = experiment.figure(2, 3, width=11, row_height=2.9)

by_level = ratios_by_level(experiment, cbenv.load_agent("relevance"), "attention", experiment.size(RUNS, 1))
means, clear = dict(zip(CLASSES, 100 * over_levels(by_level), strict=True)), 0
for finding in FINDINGS:
    leads = [mean_of(100 * margins) for margins in np.transpose([finding.margins(ratios) for ratios in by_level])]
    least = min(leads, key=lambda lead: lead.low)
    clear += least.low > 0
    experiment.note(f"The relevance agent at {finding.tag}: {finding.claim}", f"least margin {least:.1f} points")
ours = Result(f"gaze drawn from the mask does in {clear} classes of {len(FINDINGS)}", clear == len(FINDINGS))
claim = "People's attention follows those differences"
experiment.find(claim, "in 14 comparisons of 16", ours, {}, lacks="people's gaze in each variant of this game")
panels[1, 0].bar(["normal", "small", "high\njump", "invuln."], means["flying_enemy"])
panels[1, 0].set(title="The relevance agent on flying enemies", ylabel="Time attended (%)")


def policys_frames(name, variant):
    """The level, and for each fixation the state, the screen, the screen a tick before, and the gaze."""
    agent, env = cbenv.load_agent("ppo"), gym.make("cbenv/Platformer-v1", level=name, variant=variant)
    observation, frames, is_over = env.reset(seed=experiment.seed)[0], [], False
    agent.reset(experiment.seed)
    game = env.unwrapped.game
    while not is_over:
        action, screens = agent.act(observation), (draw_screen(game, game.moments[-back:][0]) for back in (1, 2))
        frames.append((observe_state(game), *screens, env.unwrapped.display.to_pixels(action)))
        observation, _, is_over, _, _ = env.step(action)
    return game.level, frames


def persons_frames(recording, states, indices):
    level = Level.from_grid(parse_grid(recording.facts["level"], "the recording"), "recorded")
    return level, [(states[n], *map(decode_frame, recording.pair(n)), recording.gaze[n]) for n in indices]


def measured(source):
    """Of one stretch of play: its masks and gaze, and each object's kind, relevance ratio and attention ratio."""
    (level, frames), rows, seen = source(), [], {}
    for state, screen, earlier, gaze in frames:
        relevance, maps = frame_relevance(state), conspicuities(screen, earlier)
        masks = (cv2.resize(mask, GRID, interpolation=cv2.INTER_AREA) for mask in (np.sum(maps, 0), relevance.mask()))
        rows.append((*masks, gist(maps), np.divide(gaze, VIEW)))
        for number in relevance.boxes.keys() - {PLAYER}:
            middle = np.reshape(relevance.boxes[number], (2, 2)).clip(0, VIEW).mean(axis=0)
            seen.setdefault(number, []).append((relevance.rels[number], np.hypot(*(middle - gaze)) <= NEAR_PX))
    objects = [
        ((n >= level.first_block) + (n >= level.first_enemy), *np.mean(sightings, axis=0))
        for n, sightings in seen.items()
    ]
    return list(map(np.array, zip(*rows, strict=True))), objects


if recording:
    usable = np.flatnonzero(((recording.gaze >= 0) & (recording.gaze < VIEW)).all(axis=1))
    if "buttons" not in recording.facts or len(usable) < 4 * STRETCHES:
        raise cbenv.InputError(
            f"--recording needs at least {4 * STRETCHES} frames with gaze, from cbenv play Platformer"
        )
    states = replayed_states(recording.facts, len(recording.frames), experiment.options.recording)
    sources = [partial(persons_frames, recording, states, part) for part in np.array_split(usable, STRETCHES)]
else:
    sources = [partial(policys_frames, name, v) for name in LEVELS[: experiment.size(None, 1)] for v in VARIANTS]
stretches, objects = zip(*map(measured, tqdm(sources, "Masks", disable=None)), strict=True)
kinds, relevance, attention = np.reshape([row for of_level in objects for row in of_level], (-1, 3)).T


def rises_in_each_kind(attention):
    rs = {kind: correlation_of(relevance[kinds == n], attention[kinds == n]) for n, kind in enumerate(KINDS)}
    return above_zero(f"r: {listed({kind: r.value for kind, r in rs.items()})}", *rs.values())


nulls = {"shuffled objects": shuffled(lambda rng: rises_in_each_kind(rng.permutation(attention)))}
claim = "Attention rises with relevance in each kind of object"
experiment.find(claim, "significantly", rises_in_each_kind(attention), nulls, lacks=lacks)
for number, (kind, axes) in enumerate(zip(KINDS, panels[0], strict=False)):
    x, y = relevance[kinds == number], attention[kinds == number]
    axes.plot(x, y, ".", markersize=3, alpha=0.5)
    if len(x) and np.ptp(x):
        axes.plot([0, x.max()], np.polyval(np.polyfit(x, y, 1), [0, x.max()]), "k")
    axes.set(
        title=kind.capitalize(), xlabel="Mean relevance (Rels)", ylabel="Share of time attended", ylim=(-0.03, 1.03)
    )

# The first half of the play fits the top-down map, the next quarter the mix, and the last quarter is scored.
half, quarter = len(stretches) // 2, len(stretches) // 4
_, _, gists, gaze = map(np.concatenate, zip(*stretches[:half], strict=True))
top_down = TopDownMap.fit(gists, gaze, GRID)


def masks_and_gaze(parts):
    bottom_up, goal_relevance, gists, gaze = map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(MASKS, (bottom_up, top_down(gists), goal_relevance), strict=True)), gaze


def moved(masks, rng):
    return np.array([np.roll(mask, rng.integers(mask.shape), (0, 1)) for mask in masks])


def mixed(names, rng=None):
    """NSS on each scored stretch. With `rng`, each frame's relevance mask is moved to a random place."""
    parts = [masks_and_gaze(part) for part in (stretches[half:-quarter], *([s] for s in stretches[-quarter:]))]
    if rng:
        parts = [(masks | {"GR": moved(masks["GR"], rng)}, gaze) for masks, gaze in parts]
    (masks, gaze), *scored = parts
    model = CombinedModel.fit({name: masks[name] for name in names}, gaze, experiment.size(300, 10))
    return np.array([np.mean(list(map(metrics.nss, model(frame_masks), xy * GRID))) for frame_masks, xy in scored])


def adds(with_relevance, without):
    gain = mean_of(with_relevance - without)
    return above_zero(f"NSS {with_relevance.mean():.2f} against {without.mean():.2f}, a gain of {gain:.2f}", gain)


def ordered(goal_relevance):
    alone = {"BU": nss["BU"].mean(), "TD": nss["TD"].mean(), "GR": goal_relevance.mean()}
    return Result(f"NSS: {listed(alone)}", alone["TD"] > alone["GR"] > alone["BU"])


nss = {"+".join(names): mixed(names) for size in (1, 2, 3) for names in combinations(MASKS, size)}
rng = np.random.default_rng(experiment.seed)
for without, claim in {
    "BU": "Goal relevance adds to BU",
    "TD": "Goal relevance adds to TD",
    "BU+TD": "It improves a model of bottom-up and top-down saliency",
}.items():
    nulls = {"a displaced mask": adds(mixed([*without.split("+"), "GR"], rng), nss[without])}
    experiment.find(claim, "significantly", adds(nss[f"{without}+GR"], nss[without]), nulls, lacks=lacks)
nulls = {"a displaced mask": ordered(mixed(["GR"], rng))}
experiment.find("Alone, TD is best and BU worst", "it is", ordered(nss["GR"]), nulls, lacks=lacks)
for axes in panels[1, 1:]:
    axes.remove()
axes = panels[0, 0].figure.add_subplot(panels[0, 0].get_gridspec()[1, 1:])
axes.bar(list(nss), [values.mean() for values in nss.values()], color=["C1" if "GR" in name else "C0" for name in nss])
axes.set(title="Bottom-up (BU), top-down (TD) and goal relevance (GR, orange), alone and mixed", ylabel="NSS")
experiment.finish()
