"""The `game-gaze` suite: predict a player's gaze on each frame of recorded play."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from tqdm import tqdm

from ....core import Agent, Array, InputError
from ....human.frames import decode_frame
from ....human.game_recording import GAME_GAZE, load_game_recording
from ....human.locations import data_folder
from ....human.recorded_game import LEAD_IN_FRAMES
from ....human.recordings import DESCRIPTION
from ....platformer.replay import replayed_states
from ....rendering.embedding import image_url
from ....rendering.marks import GAZE, draw_ring, heat_colors
from ...bootstrap import Table, pooled_mean, sums
from ...engine.outputs import GAZE_MODEL
from ...engine.suite import Picture, Scores, Section, Suite, SuiteOptions, Trials, table_of
from ..photos import next_fixation
from ..photos import scores as gaze_scores
from .models import FittedModels
from .stage import FramesStage, forced_scores, is_a_player, map_scores
from .staying import Staying

_BLOCKS = 12
_GRID_SIDE = 48


class GameGazeSuite(Suite):
    """A player's gaze on each frame of a recorded game."""

    default_runs = 1
    reads_gaze = True
    puts_on_wrappers = True
    metrics = {name: gaze_scores.METRICS[name] for name in ("nss", "auc")} | next_fixation.METRICS
    stages: Sequence[Any]  # Its stages have no GazeEnv, so they only stand for `Stage`s.

    def __init__(self, options: SuiteOptions):
        if options.env_kwargs:
            raise InputError("game-gaze replays frames, and has no environment; leave out --set")
        folder = data_folder(GAME_GAZE, options.data)
        recording = load_game_recording(folder, options.reading)
        self._recording = recording
        count = len(recording.frames)
        self._states = []
        if "buttons" in recording.facts:
            self._states = replayed_states(recording.facts, count, str(folder / DESCRIPTION))
        self._gaze = recording.gaze / recording.size
        self.people_fingerprint = hashlib.sha256(self._gaze.tobytes()).hexdigest()

        splits = recording.splits(options.limit)
        self._fitting, self._combining, scored = splits
        self._blocks = np.array_split(scored, _BLOCKS)
        longer = max(recording.size)
        width, height = (max(2, round(_GRID_SIDE * side / longer)) for side in recording.size)
        self._grid = (width, height)
        self.stages = list(map(self._stage, self._blocks))
        self._frames_a_look = set[int]()
        """How often each agent with a map chooses. Each gets a baseline that knows the person's gaze as often."""

        self.found = f"the last {len(scored)} of {sum(map(len, splits))} frames with gaze on them ({count} found)"
        self.notes = [
            recording.source,
            "The top-down map is fitted on the first half of the frames, and every other model and choice within the "
            f"first 70%. Intervals resample {_BLOCKS} stretches of the rest. "
            "One player gives no human ceiling.",
            "Agents watch the frames and do not play, which is not the person's task. NSS and AUC are of each one's "
            "map as it looks where it likes. For the next gaze, it sees from the person's. staying only expects that "
            "to stay where it is, and is the one to beat there.",
        ]
        self._examples: list[list[Picture]] = []

    def conditions(self, agent: Agent) -> dict[str, Any]:
        stage = self.stages[0]
        if is_a_player(agent):
            self._recording.check_game(agent.env_id or self._recording.game or "")
            conditions = stage.players_conditions(agent)
        else:
            retina = stage.retina(agent)
            conditions = {
                "env": "recorded frames",
                "retina_size": retina.size,
                "beta": retina.beta,
                "retina_noise": retina.noise,
                "crowding": retina.crowding,
            }
        if agent._may_have_a_map():
            self._frames_a_look.add(conditions.get("frames_a_look", 1))
        return conditions

    def score(self, trials: Trials) -> Scores:
        return self._summary(trials.table)

    def references(self, progress: bool) -> dict[str, Scores]:
        rows = defaultdict[str, list](list)
        models = FittedModels(self._recording, self._states, self._grid)
        models.fit(self._fitting, self._combining, progress)
        fixed = {
            "uniform": np.ones(self._grid[::-1]),
            "center bias": gaze_scores.center_bias(self._grid),
            "mean gaze": models.portable.parts.top_down.mean_map,
        }
        for number, block in enumerate(tqdm(self._blocks, "Scoring gaze models", disable=not progress)):
            gaze = self._gaze[block]
            for title, values in fixed.items():
                rows[title].append(map_scores([values] * len(block), gaze))
            maps = models.maps(block)
            for title in maps:
                rows[title].append(map_scores(maps[title], gaze))
            if number % 4 == 0:
                pictures = [self._picture(block[0], title, maps[title][0]) for title in maps]
                self._examples.append(pictures)
        self._model = models.portable
        self.notes = [*self.notes, models.note]

        held_gaze = (self._recording.held_gaze + 1) / 2
        for frames in sorted(self._frames_a_look):
            staying = Staying(held_gaze, self._fitting, self._grid, frames)
            title = f"staying, {frames} frames" if len(self._frames_a_look) > 1 else "staying"
            for block in self._blocks:
                expected = list(staying.maps(block))
                rows[title].append(forced_scores(expected, self._gaze[block]))

        scores = {}
        for title, blocks in rows.items():
            scores[title] = self._summary(table_of(enumerate(blocks)))
        return scores

    def write_files(self, folder: Path) -> None:
        self._model.save(folder / GAZE_MODEL)

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        text = "Each model's map over a frame. The ring is the person's gaze."
        return [Section("What do the models predict?", text, self._examples)]

    def _summary(self, table: Table) -> Scores:
        """Average each metric over frames, from its mean in each block."""
        table = table.reindex(columns=list(self.metrics))
        lengths = list(map(len, self._blocks))
        scores = {}
        for name in self.metrics:
            totals, counts = sums(table[name])
            scores[name] = pooled_mean(totals * lengths, counts * lengths)
        return scores

    def _stage(self, block: Array) -> FramesStage:
        recording = self._recording
        first = max(block[0] - LEAD_IN_FRAMES, 0)
        shown = slice(first, block[-1] + 1)
        states = []
        if self._states:
            states = [self._states[index] for index in block]
        name = f"frames {block[0]}-{block[-1]}"
        frames = recording.frames[shown]
        held_gaze = recording.held_gaze[shown]
        gaze = self._gaze[block]
        return FramesStage(
            name,
            recording.game,
            frames,
            held_gaze,
            block - first,
            states,
            gaze,
            recording.size,
            self._grid,
        )

    def _picture(self, index: int, title: str, values: Array) -> Picture:
        scale = 400 / max(self._recording.size)
        frame = decode_frame(self._recording.frames[index])
        frame = cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        shares = (values - values.min()) / (np.ptp(values) or 1)
        heat = heat_colors(cv2.resize(shares, frame.shape[1::-1]))
        picture = cv2.addWeighted(frame, 0.4, heat, 0.75, 0)
        draw_ring(picture, scale * self._recording.gaze[index], 12, GAZE)
        return Picture(f"{title}, frame {index}", image_url(picture))
