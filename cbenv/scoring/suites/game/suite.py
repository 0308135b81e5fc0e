"""The `game-gaze` suite: predict a player's gaze on each frame of recorded play."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import cv2
import numpy as np
from tqdm import tqdm

from ....core.agent import Agent, Observation, start_episode
from ....core.arguments import Size
from ....core.display import Display, checked_gaze
from ....core.errors import InputError
from ....core.scanpath import Scanpath
from ....human.frames import decode_frame
from ....human.game_recording import load_game_recording
from ....human.locations import data_folder
from ....human.recordings import DESCRIPTION
from ....platformer import frame_relevance
from ....platformer.envs import BETA
from ....platformer.physics import VIEW
from ....platformer.replay import replayed_states
from ....playing.referee import blame_agent
from ....rendering.marks import GAZE, draw_ring, heat_colors
from ....task.registry import PLATFORMER
from ....vision.itti_koch_model import conspicuities
from ....vision.retina import Retina
from ... import metrics
from ...bootstrap import pooled_mean
from ...engine.suite import Picture, Played, Scores, Section, Suite, SuiteOptions, Trials, task_of
from ...gaze_models import CombinedModel, TopDownMap, gist
from ...report.figures import image_url
from ..photos import scores as gaze_scores

_TOP_DOWN_UNTIL, _COMBINING_UNTIL = 0.5, 0.7
_BLOCKS, _FEWEST_FRAMES = 12, 40
_MOST_FITTED, _MOST_COMBINED = 6000, 400
_GRID_SIDE = 48
_GAZE_BLUR_CELLS = 2.0


def _values(maps: Sequence[np.ndarray], gaze: np.ndarray) -> dict[str, float]:
    points = [share * values.shape[::-1] for values, share in zip(maps, gaze, strict=True)]
    return {metric.__name__: float(np.mean(list(map(metric, maps, points)))) for metric in (metrics.nss, metrics.auc)}


@dataclass(frozen=True, eq=False)
class FramesStage:
    """A stretch of frames. The agent watches them through its retina, from its own gaze and never the person's."""

    name: str
    frames: Sequence[tuple[bytes, bytes]]
    """Each frame, and the one before it."""
    states: Sequence[dict[str, np.ndarray]]
    gaze: np.ndarray
    size: Size
    grid: Size

    def fingerprint(self) -> str:
        return hashlib.sha256(
            b"".join([self.gaze.tobytes(), *(part for pair in self.frames for part in pair)])
        ).hexdigest()

    def retina(self, agent: Agent) -> Retina:
        task_of(agent, PLATFORMER)
        asked = agent.env_kwargs
        if asked.get("observation") == "state" and not self.states:
            raise InputError("it reads the game's state; give it a recording from cbenv play")
        shape = asked.get("retina_size", Retina.size), asked.get("beta", BETA)
        return Retina(*shape, asked.get("retina_noise", 0), VIEW, asked.get("crowding", 0))

    def play(self, agent: Agent, seed: int) -> Played:
        retina, display, rng = self.retina(agent), Display(self.size), np.random.default_rng([seed, 1])
        gaze, points, maps, has_map = np.zeros(2, np.float32), [], [], False
        with blame_agent("in reset"):
            start_episode(agent, seed)
        for step in range(len(self.frames)):
            observation = self._seen(agent, step, retina, gaze, rng)
            with blame_agent(f"at step {step}"):
                gaze = checked_gaze(
                    agent.act(observation | {"gaze": gaze, "time": np.array([step / len(self.frames)], np.float32)})
                )
                points.append(display.to_pixels(gaze))
                if (priority := agent.priority_map()) is None:
                    maps.append(
                        metrics.fixation_map(np.divide(points[-1], self.size) * self.grid, self.grid, _GAZE_BLUR_CELLS)
                    )
                else:
                    has_map = True
                    maps.append(cv2.resize(np.asarray(priority, float), self.grid, interpolation=cv2.INTER_AREA))
        unknown = np.full(len(points), np.nan)
        measures = {"frames": len(points), **_values(maps, self.gaze)}
        return Played(measures, Scanpath(np.array(points), unknown, unknown), maps[-1] if has_map else None)

    def _seen(self, agent: Agent, step: int, retina: Retina, gaze: np.ndarray, rng: np.random.Generator) -> Observation:
        kind = agent.env_kwargs.get("observation", "retina")
        if kind == "state":
            return self.states[step]
        screen, earlier = map(decode_frame, self.frames[step])
        if kind == "screen":
            return {"screen": screen}
        # Frames of any shape fill the platformer's screen, so that the retina is the one that agents know.
        point = Display(VIEW).to_pixels(gaze)
        views = (
            retina.view(cv2.resize(image, VIEW, interpolation=cv2.INTER_AREA), point, rng)
            for image in (screen, earlier)
        )
        return dict(zip(("retina", "earlier_retina"), views, strict=True))


class GameGazeSuite(Suite):
    """A player's gaze on each frame of a recorded game."""

    default_runs = 1
    reads_gaze = True
    metrics = {name: gaze_scores.METRICS[name] for name in ("nss", "auc")}  # noqa: RUF012
    stages: Sequence[FramesStage]

    def __init__(self, options: SuiteOptions):
        if options.env_kwargs:
            raise InputError("game-gaze replays frames, and has no environment; leave out --set")
        folder = data_folder("game-gaze", options.data)
        self._recording = recording = load_game_recording(folder, options.reading)
        facts, count = recording.facts, len(recording.frames)
        self._states = replayed_states(facts, count, str(folder / DESCRIPTION)) if "buttons" in facts else []
        self._gaze = recording.gaze / recording.size
        self.people_fingerprint = hashlib.sha256(self._gaze.tobytes()).hexdigest()
        usable = np.flatnonzero(((self._gaze >= 0) & (self._gaze < 1)).all(axis=1))[: options.limit]
        if len(usable) < _FEWEST_FRAMES:
            raise InputError(
                f"only {len(usable)} frames have gaze on them; give at least {_FEWEST_FRAMES}, and raise any --limit"
            )
        fitting, combining, scored = np.split(
            usable, [int(share * len(usable)) for share in (_TOP_DOWN_UNTIL, _COMBINING_UNTIL)]
        )
        self._fitting, self._combining = (
            part[:: -(-len(part) // most)] for part, most in ((fitting, _MOST_FITTED), (combining, _MOST_COMBINED))
        )
        self._blocks = np.array_split(scored, _BLOCKS)
        width, height = (max(2, round(_GRID_SIDE * side / max(recording.size))) for side in recording.size)
        self._grid = width, height
        self.stages = [
            FramesStage(
                f"frames {block[0]}-{block[-1]}",
                [recording.pair(index) for index in block],
                [self._states[index] for index in block] if self._states else [],
                self._gaze[block],
                recording.size,
                self._grid,
            )
            for block in self._blocks
        ]
        self.found = f"the last {len(scored)} of {len(usable)} frames with gaze on them ({len(recording.frames)} found)"
        self.notes = [
            recording.source,
            "The top-down map is fitted on the first half of the frames, and the blurs and the combination on the next "
            f"fifth. Intervals resample {_BLOCKS} stretches of the rest. One player gives no human ceiling.",
            "Agents watch the frames and do not play, which is not the person's task.",
        ]
        self._examples: list[list[Picture]] = []

    def conditions(self, agent: Agent) -> dict[str, Any]:
        retina = self.stages[0].retina(agent)
        return {"env": "recorded frames", "retina_size": retina.size, "beta": retina.beta, "retina_noise": retina.noise}

    def score(self, trials: Trials) -> Scores:
        return self._summary((index, played.measures) for index, played in trials())

    def references(self, progress: bool) -> dict[str, Scores]:
        total = len(self._fitting) + len(self._combining) + sum(map(len, self._blocks))
        with tqdm(
            desc="Fitting gaze models", total=total, unit=" frames", disable=not progress, mininterval=0.5
        ) as bar:
            top_down = TopDownMap.fit(self._features(self._fitting, bar)[1], self._gaze[self._fitting], self._grid)
            held_aside = self._masks(self._combining, top_down, bar)
            subsets = {
                "combined" if size == len(held_aside) else " + ".join(names): names
                for size in range(1, len(held_aside) + 1)
                for names in combinations(held_aside, size)
            }
            models = {
                title: CombinedModel.fit({name: held_aside[name] for name in names}, self._gaze[self._combining])
                for title, names in subsets.items()
            }
            rows: dict[str, list[dict[str, float]]] = {}
            for number, block in enumerate(self._blocks):
                masks = self._masks(block, top_down, bar)
                maps = {title: list(model(masks)) for title, model in models.items()}
                if number % 4 == 0:
                    self._examples.append([self._picture(block[0], title, own[0]) for title, own in maps.items()])
                fixed = {
                    "uniform": np.ones(self._grid[::-1]),
                    "center bias": gaze_scores.center_bias(self._grid),
                    "mean gaze": top_down.mean_map,
                }
                for title, own in ({title: [values] * len(block) for title, values in fixed.items()} | maps).items():
                    rows.setdefault(title, []).append(_values(own, self._gaze[block]))
        return {title: self._summary(enumerate(own)) for title, own in rows.items()}

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        return [
            Section(
                "What do the models predict?",
                "Each model's map over a frame. The ring is the person's gaze.",
                self._examples,
            )
        ]

    def _summary(self, rows: Iterator[tuple[int, Mapping[str, float]]]) -> Scores:
        totals = np.zeros((len(self._blocks), 3))
        for index, row in rows:
            totals[index] += len(self._blocks[index]) * np.array([row["nss"], row["auc"], 1])
        return {name: pooled_mean(totals[:, column], totals[:, 2]) for column, name in enumerate(("nss", "auc"))}

    def _features(self, indices: np.ndarray, bar: tqdm) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's bottom-up mask, and its gist."""
        masks, gists = [], []
        for index in indices:
            maps = conspicuities(*map(decode_frame, self._recording.pair(index)))
            masks.append(cv2.resize(np.sum(maps, axis=0), self._grid))
            gists.append(gist(maps))
            bar.update()
        return np.array(masks), np.array(gists)

    def _masks(self, indices: np.ndarray, top_down: TopDownMap, bar: tqdm) -> dict[str, np.ndarray]:
        bottom_up, gists = self._features(indices, bar)
        masks = {"bottom-up": bottom_up, "top-down": top_down(gists)}
        if self._states:
            relevance = (frame_relevance(self._states[index]).mask() for index in indices)
            masks["goal relevance"] = np.array(
                [cv2.resize(mask, self._grid, interpolation=cv2.INTER_AREA) for mask in relevance]
            )
        return masks

    def _picture(self, index: int, title: str, values: np.ndarray) -> Picture:
        scale = 400 / max(self._recording.size)
        frame = cv2.resize(
            decode_frame(self._recording.frames[index]), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
        )
        heat = heat_colors(cv2.resize((values - values.min()) / (np.ptp(values) or 1), frame.shape[1::-1]))
        picture = cv2.addWeighted(frame, 0.4, heat, 0.75, 0)
        draw_ring(picture, scale * self._recording.gaze[index], 12, GAZE)
        return Picture(f"{title}, frame {index}", image_url(picture))
