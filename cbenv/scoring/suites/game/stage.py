"""A stretch of recorded frames as a benchmark trial."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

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
from ....playing.referee import blame_agent
from ....task.registry import PLATFORMER
from ....vision.retina import Retina
from ... import metrics
from ...engine.suite import Played, task_of

_GAZE_BLUR_CELLS = 2.0


def map_scores(maps: Sequence[np.ndarray], gaze: np.ndarray) -> dict[str, float]:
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
        measures = {"frames": len(points), **map_scores(maps, self.gaze)}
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
