"""The `game-gaze` suite: predict a player's gaze on each frame of recorded play."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from tqdm import tqdm

from ....core.agent import Agent
from ....core.errors import InputError
from ....human.frames import decode_frame
from ....human.game_recording import GAME_GAZE, load_game_recording
from ....human.locations import data_folder
from ....human.recorded_game import LEAD_IN_FRAMES
from ....human.recordings import DESCRIPTION
from ....platformer.replay import replayed_states
from ....rendering.embedding import image_url
from ....rendering.marks import GAZE, draw_ring, heat_colors
from ...bootstrap import pooled_mean
from ...engine.outputs import GAZE_MODEL
from ...engine.suite import Picture, Scores, Section, Suite, SuiteOptions, Trials
from ..photos import next_fixation
from ..photos import scores as gaze_scores
from .models import FittedModels
from .players import Stretch, is_a_player
from .stage import FramesStage, forced_scores, map_scores
from .staying import Staying

_BLOCKS = 12
_GRID_SIDE = 48
_BAR = "{l_bar}{bar}| [{elapsed}<{remaining}]"


class GameGazeSuite(Suite):
    """A player's gaze on each frame of a recorded game."""

    default_runs = 1
    reads_gaze = puts_on_wrappers = True
    metrics = {name: gaze_scores.METRICS[name] for name in ("nss", "auc")} | next_fixation.METRICS
    stages: Sequence[FramesStage]

    def __init__(self, options: SuiteOptions):
        if options.env_kwargs:
            raise InputError("game-gaze replays frames, and has no environment; leave out --set")
        folder = data_folder(GAME_GAZE, options.data)
        self._recording = recording = load_game_recording(folder, options.reading)
        facts, count = recording.facts, len(recording.frames)
        self._states = replayed_states(facts, count, str(folder / DESCRIPTION)) if "buttons" in facts else []
        self._gaze = recording.gaze / recording.size
        self.people_fingerprint = hashlib.sha256(self._gaze.tobytes()).hexdigest()
        self._fitting, self._combining, scored = splits = recording.splits(options.limit)
        self._frames_a_look = set[int]()
        """Of the agents that have maps. Each gets a baseline that knows the person's gaze as often."""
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
                self._stretch(block),
            )
            for block in self._blocks
        ]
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
        if is_a_player(agent):
            self._recording.check_game(agent.env_id or self._recording.game or "")
            conditions = self.stages[0].stretch.conditions(agent)
            self._frames_a_look |= {conditions["frames_a_look"]} if agent._may_have_a_map() else set()
            return conditions
        retina = self.stages[0].retina(agent)
        self._frames_a_look |= {1} if agent._may_have_a_map() else set()
        eye = {"retina_size": retina.size, "beta": retina.beta, "retina_noise": retina.noise}
        return {"env": "recorded frames", **eye, "crowding": retina.crowding}

    def score(self, trials: Trials) -> Scores:
        return self._summary((index, played.measures) for index, played in trials())

    def references(self, progress: bool) -> dict[str, Scores]:
        steps = self._blocks[-1][-1] + 1
        with tqdm(desc="Fitting gaze models", total=1.0, bar_format=_BAR, disable=not progress) as bar:
            models = FittedModels(self._recording, self._states, self._grid, bar, steps)
            models.fit(self._fitting, self._combining)
            fixed = {
                "uniform": np.ones(self._grid[::-1]),
                "center bias": gaze_scores.center_bias(self._grid),
                "mean gaze": models.portable.parts.top_down.mean_map,
            }
            rows: dict[str, list[dict[str, float]]] = {}
            for number, block in enumerate(self._blocks):
                maps = models.maps(block)
                if number % 4 == 0:
                    self._examples.append([self._picture(block[0], title, own[0]) for title, own in maps.items()])
                for title, own in ({title: [values] * len(block) for title, values in fixed.items()} | maps).items():
                    rows.setdefault(title, []).append(map_scores(own, self._gaze[block]))
        for frames in sorted(self._frames_a_look):
            staying = Staying((self._recording.held_gaze + 1) / 2, self._fitting, self._grid, frames)
            title = f"staying, {frames} frames" if len(self._frames_a_look) > 1 else "staying"
            rows[title] = [forced_scores(list(staying.maps(block)), self._gaze[block]) for block in self._blocks]
        self._model, self.notes = models.portable, [*self.notes, models.note]
        return {title: self._summary(enumerate(own)) for title, own in rows.items()}

    def write_files(self, folder: Path) -> None:
        self._model.save(folder / GAZE_MODEL)

    def sections(self, trials: Mapping[str, Trials], scores: Mapping[str, Scores]) -> list[Section]:
        return [
            Section(
                "What do the models predict?",
                "Each model's map over a frame. The ring is the person's gaze.",
                self._examples,
            )
        ]

    def _summary(self, rows: Iterator[tuple[int, Mapping[str, float]]]) -> Scores:
        sums = {name: np.zeros((2, len(self._blocks))) for name in self.metrics}
        for index, row in rows:
            for name in (name for name in sums if row.get(name) is not None):
                sums[name][:, index] += len(self._blocks[index]) * np.array([row[name], 1])
        return {name: pooled_mean(*own) for name, own in sums.items()}

    def _stretch(self, block: np.ndarray) -> Stretch:
        recording, first = self._recording, max(block[0] - LEAD_IN_FRAMES, 0)
        chosen = slice(first, block[-1] + 1)
        return Stretch(recording.frames[chosen], recording.held_gaze[chosen], block - first, recording.game)

    def _picture(self, index: int, title: str, values: np.ndarray) -> Picture:
        scale = 400 / max(self._recording.size)
        frame = cv2.resize(
            decode_frame(self._recording.frames[index]), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
        )
        heat = heat_colors(cv2.resize((values - values.min()) / (np.ptp(values) or 1), frame.shape[1::-1]))
        picture = cv2.addWeighted(frame, 0.4, heat, 0.75, 0)
        draw_ring(picture, scale * self._recording.gaze[index], 12, GAZE)
        return Picture(f"{title}, frame {index}", image_url(picture))
