"""A stretch of recorded frames as a benchmark trial."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ....core.agent import Agent, Observation, start_episode
from ....core.arguments import Size
from ....core.display import Display, checked_gaze
from ....core.errors import InputError
from ....core.scanpath import Scanpath
from ....human.frames import decode_frame
from ....platformer.envs import BETA
from ....platformer.physics import VIEW
from ....playing.adapters import WrappedAgent
from ....playing.evaluation import blame_agent
from ....playing.teacher_forcing import checked_priority
from ....task.registry import PLATFORMER
from ....vision.retina import Retina
from ... import metrics
from ...engine.suite import Played, task_of
from ..photos import next_fixation
from .players import Stretch, is_a_player

_GAZE_BLUR_CELLS = 2.0


def map_scores(maps: Sequence[np.ndarray], gaze: np.ndarray) -> dict[str, float]:
    points = [share * values.shape[::-1] for values, share in zip(maps, gaze, strict=True)]
    return {metric.__name__: float(np.mean(list(map(metric, maps, points)))) for metric in (metrics.nss, metrics.auc)}


def forced_scores(maps: Sequence[np.ndarray], gaze: np.ndarray) -> dict[str, float]:
    columns, rows = (gaze * maps[0].shape[::-1]).astype(int).T
    values = next_fixation.forced_scores(
        np.reshape(maps, (len(maps), -1)), (rows * maps[0].shape[1] + columns).tolist()
    )
    return dict(zip(next_fixation.METRICS, values.mean(axis=1).tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class FramesStage:
    """An agent watches these through its retina: from its own gaze, and then from the person's if it has a map."""

    name: str
    frames: Sequence[tuple[bytes, bytes]]
    """Each frame, and the one before it."""
    states: Sequence[dict[str, np.ndarray]]
    gaze: np.ndarray
    size: Size
    grid: Size
    stretch: Stretch
    """The same frames, with a lead-in and those that have no gaze, for a game's own policy."""

    def fingerprint(self) -> str:
        return hashlib.sha256(
            b"".join([self.gaze.tobytes(), self.stretch.gaze.tobytes(), *self.stretch.frames])
        ).hexdigest()

    def retina(self, agent: Agent) -> Retina:
        task_of(agent, PLATFORMER)
        asked = agent.env_kwargs
        if isinstance(agent, WrappedAgent) and agent.wrappers:
            raise InputError("it needs the platformer beneath its wrappers, and this suite has frames; choose another")
        if asked.get("observation") == "state" and not self.states:
            raise InputError("it reads the game's state; give it a recording from cbenv play")
        if asked.get("eye"):
            raise InputError("it asks for an eye that takes time to move, and this suite has frames; choose another")
        shape = asked.get("retina_size", Retina.size), asked.get("beta", BETA)
        return Retina(*shape, asked.get("retina_noise", 0), VIEW, asked.get("crowding", 0))

    def play(self, agent: Agent, seed: int) -> Played:
        watch = self.stretch.watch if is_a_player(agent) else self._watch
        gazes, maps = watch(agent, seed, False)
        points = np.array(list(map(Display(self.size).to_pixels, gazes)))
        on_grid = list(map(self._on_grid, maps, points))
        measures: dict[str, Any] = {"frames": len(points), **map_scores(on_grid, self.gaze)}
        if has_map := any(own is not None for own in maps):
            forced = [self._on_grid(np.ones((1, 1)) if own is None else own) for own in watch(agent, seed, True)[1]]
            measures |= forced_scores(forced, self.gaze)
        else:
            measures |= dict.fromkeys(next_fixation.METRICS)
        unknown = np.full(len(points), np.nan)
        return Played(measures, Scanpath(points, unknown, unknown), on_grid[-1] if has_map else None)

    def _on_grid(self, values: np.ndarray | None, point: Any = None) -> np.ndarray:
        """With no map, the blurred point of gaze stands for one."""
        if values is None:
            return metrics.fixation_map(np.divide(point, self.size) * self.grid, self.grid, _GAZE_BLUR_CELLS)
        return cv2.resize(np.asarray(values, float), self.grid, interpolation=cv2.INTER_AREA)

    def _watch(self, agent: Agent, seed: int, is_forced: bool) -> tuple[np.ndarray, list[np.ndarray | None]]:
        """As `Stretch.watch`, for an agent that takes the frames for the platformer's."""
        retina, rng = self.retina(agent), np.random.default_rng([seed, 1])
        gazes, maps = [np.zeros(2, np.float32)], list[np.ndarray | None]()
        with blame_agent("in reset"):
            start_episode(agent, seed)
        for step, frame in enumerate(self.stretch.scored):
            gaze = self.stretch.gaze[frame - 1].copy() if is_forced else gazes[-1]
            observation = self._seen(agent, step, retina, gaze, rng)
            with blame_agent(f"at step {step}"):
                time = np.array([step / len(self.frames)], np.float32)
                gazes.append(checked_gaze(agent.act(observation | {"gaze": gaze, "time": time})))
                maps.append(checked_priority(agent))
        return np.array(gazes[1:]), maps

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
