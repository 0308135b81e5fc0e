"""The `game-gaze` suite: predict a player's gaze on each frame of recorded play.

A `Foveate` policy watches through its own wrappers, eye and frame skip, from 64 frames before each stretch. Its
distribution over gaze holds until its next choice. The folder's name, such as `ms_pacman-2`, must match its game.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ....core import Agent, Array, InputError
from ....human.frames import decode_frame
from ....human.game_recording import GAME_GAZE, load_game_recording
from ....human.locations import data_folder
from ....human.recorded_game import LEAD_IN_FRAMES
from ....human.recordings import DESCRIPTION
from ....platformer.replay import replayed_states
from ...bootstrap import Table, pooled_mean, sums
from ...engine.outputs import GAZE_MODEL
from ...engine.suite import (
    Conditions,
    Scores,
    ScoresByRow,
    Section,
    Suite,
    SuiteOptions,
    Trials,
    TrialsByAgent,
    table_of,
)
from ..photos import next_fixation
from ..photos import scores as gaze_scores
from .models import FittedModels, staying_maps
from .stage import FramesStage, forced_scores, is_a_player, map_scores

_BLOCKS = 12
_GRID_SIDE = 48


class GameGazeSuite(Suite):
    """A player's gaze on each frame of a recorded game."""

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
        self._examples: list[list] = []

    def conditions(self, agent: Agent) -> Conditions:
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
        from ..photos.figures import predictions

        rows = defaultdict[str, list](list)
        models = FittedModels(
            self._recording,
            self._states,
            self._grid,
            self._fitting,
            self._combining,
            progress,
        )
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
                first = block[0]
                shown = {f"{title}, frame {first}": maps[title][0] for title in maps}
                frame = decode_frame(self._recording.frames[first])
                self._examples.append(predictions(frame, self._recording.gaze[[first]], shown))
        self._model = models.portable
        self.notes = [*self.notes, models.note]

        held_gaze = (self._recording.held_gaze + 1) / 2
        for frames in sorted(self._frames_a_look):
            staying = staying_maps(held_gaze, self._fitting, self._blocks, self._grid, frames)
            title = f"staying, {frames} frames" if len(self._frames_a_look) > 1 else "staying"
            for block, expected in zip(self._blocks, staying, strict=True):
                rows[title].append(forced_scores(expected, self._gaze[block]))

        scores = {}
        for title, blocks in rows.items():
            scores[title] = self._summary(table_of(enumerate(blocks)))
        return scores

    def write_files(self, folder: Path) -> None:
        self._model.save(folder / GAZE_MODEL)

    def sections(self, trials: TrialsByAgent, scores: ScoresByRow) -> list[Section]:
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
        return FramesStage(
            f"frames {block[0]}-{block[-1]}",
            recording.game,
            recording.frames[shown],
            recording.held_gaze[shown],
            block - first,
            [self._states[index] for index in block] if self._states else [],
            self._gaze[block],
            recording.size,
            self._grid,
        )
