"""A stretch of recorded frames as a benchmark trial."""

import hashlib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import cv2
import gymnasium as gym
import numpy as np

from ....core import Agent, Array, Display, InputError, Observation, Scanpath, Size
from ....core.agent import start_episode
from ....core.display import checked_gaze
from ....human.frames import decode_frame
from ....human.recorded_game import RecordedGame
from ....platformer.envs import BETA
from ....platformer.physics import VIEW
from ....playing.adapters import WrappedAgent, with_wrappers
from ....playing.environments import make_env_for
from ....playing.evaluation import blame_agent
from ....playing.games import game_conditions
from ....playing.rollout import rollout
from ....playing.teacher_forcing import checked_priority
from ....task.registry import PLATFORMER, is_our_id
from ....vision.retina import Retina
from ... import metrics
from ...engine.suite import Conditions, Played, task_of
from ..photos import next_fixation

_GAZE_BLUR_CELLS = 2.0

Watched = tuple[Array, list[Array | None]]
"""An agent's gaze and its map, for each scored frame."""


def is_a_player(agent: Agent) -> bool:
    """Whether an agent plays a game, as against one of our tasks or one that only looks."""
    if agent.env_id:
        return not is_our_id(agent.env_id)
    return isinstance(agent, WrappedAgent) and bool(agent.wrappers)


def map_scores(maps: Sequence[Array], gaze: Array) -> dict[str, float]:
    """The mean NSS and AUC of each frame's map, at its gaze from 0 to 1."""
    points = gaze * maps[0].shape[::-1]
    return {
        "nss": fmean(map(metrics.nss, maps, points)),
        "auc": fmean(map(metrics.auc, maps, points)),
    }


def forced_scores(maps: Array, gaze: Array) -> dict[str, float]:
    """The same for maps that were made under teacher forcing, by the metrics of the next fixation."""
    _, height, width = maps.shape
    columns, rows = (gaze * (width, height)).astype(int).T
    values = next_fixation.forced_scores(maps, rows * width + columns)
    means = values.mean(axis=1).tolist()
    return dict(zip(next_fixation.METRICS, means, strict=True))


@dataclass(frozen=True, eq=False)
class FramesStage:
    """Frames that an agent watches: first from its own gaze, and then from the person's if it has a map."""

    name: str
    game: str | None
    frames: Sequence[bytes]
    """Consecutive frames, with a lead-in and with those that have no gaze."""
    held_gaze: Array
    """The person's gaze on each of those, from -1 to 1."""
    scored: Array
    """The indices of the frames that count."""
    states: Sequence[dict[str, Array]]
    """The game's state on each scored frame, if the recording is from `cbenv play`."""
    gaze: Array
    """The person's gaze on each scored frame, from 0 to 1."""
    size: Size
    grid: Size

    def fingerprint(self) -> str:
        parts = [self.gaze.tobytes(), self.held_gaze.tobytes(), *self.frames]
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def retina(self, agent: Agent) -> Retina:
        """The retina of an agent that is no game's player. One that needs more than frames is refused."""
        task_of(agent, PLATFORMER)
        asked = agent.env_kwargs
        if isinstance(agent, WrappedAgent) and agent.wrappers:
            raise InputError("it needs the platformer beneath its wrappers, and this suite has frames; choose another")
        if asked.get("observation") == "state" and not self.states:
            raise InputError("it reads the game's state; give it a recording from cbenv play")
        if asked.get("eye"):
            raise InputError("it asks for an eye that takes time to move, and this suite has frames; choose another")
        return Retina(
            asked.get("retina_size", Retina.size),
            asked.get("beta", BETA),
            asked.get("retina_noise", 0),
            VIEW,
            asked.get("crowding", 0),
        )

    def play(self, agent: Agent, seed: int) -> Played:
        watch = self._watch_as_player if is_a_player(agent) else self._watch
        gazes, maps = watch(agent, seed, False)
        display = Display(self.size)
        points = np.array([display.to_pixels(gaze) for gaze in gazes])
        on_grid = list(map(self._on_grid, maps, points))
        measures = {"frames": len(points)} | map_scores(on_grid, self.gaze)
        unknown = np.full(len(points), np.nan)
        scanpath = Scanpath(points, unknown, unknown)
        if all(values is None for values in maps):
            return Played(measures | dict.fromkeys(next_fixation.METRICS), scanpath)

        _, maps = watch(agent, seed, True)
        uniform = np.ones((1, 1))
        forced = [self._on_grid(uniform if values is None else values) for values in maps]
        return Played(measures | forced_scores(np.array(forced), self.gaze), scanpath, on_grid[-1])

    def _on_grid(self, values: Array | None, point: Any = None) -> Array:
        """With no map, the blurred point of gaze stands for one."""
        if values is None:
            cell = np.divide(point, self.size) * self.grid
            return metrics.fixation_map(cell, self.grid, _GAZE_BLUR_CELLS)
        return cv2.resize(values, self.grid, interpolation=cv2.INTER_AREA)

    def _watch(self, agent: Agent, seed: int, is_forced: bool) -> Watched:
        """Show the frames to an agent that takes them for the platformer's."""
        retina = self.retina(agent)
        rng = np.random.default_rng([seed, 1])
        gaze = np.zeros(2, np.float32)
        gazes = []
        maps = []
        with blame_agent("in reset"):
            start_episode(agent, seed)

        for step, frame in enumerate(self.scored):
            if is_forced:
                gaze = self.held_gaze[frame - 1].copy()
            observation = self._observe(agent, step, retina, gaze, rng)
            time = np.array([step / len(self.gaze)], np.float32)
            with blame_agent(f"at step {step}"):
                gaze = checked_gaze(agent.act(observation | {"gaze": gaze, "time": time}))
            gazes.append(gaze)
            maps.append(checked_priority(agent))
        return np.array(gazes), maps

    def _observe(
        self,
        agent: Agent,
        step: int,
        retina: Retina,
        gaze: Array,
        rng: Any,
    ) -> Observation:
        wanted = agent.env_kwargs.get("observation")
        if wanted == "state":
            return self.states[step]
        frame = self.scored[step]
        if wanted == "screen":
            return {"screen": decode_frame(self.frames[frame])}

        point = Display(VIEW).to_pixels(gaze)
        views = {}
        earlier = max(frame - 1, 0)
        for key, index in (("retina", frame), ("earlier_retina", earlier)):
            image = decode_frame(self.frames[index])
            # Frames of any shape fill the platformer's screen, so that the retina is the one that agents know.
            image = cv2.resize(image, VIEW, interpolation=cv2.INTER_AREA)
            views[key] = retina.view(image, point, rng)
        return views

    def players_conditions(self, agent: Agent) -> Conditions:
        """The game's conditions, with `frames_a_look`: the frames from one choice of gaze to the next."""
        with self._make_game(agent, is_forced=False) as env:
            conditions = game_conditions(agent, env)
            recorded: Any = env.unwrapped
            wrapped = with_wrappers(agent, env)
            wrapped.reset(seed=0)
            first = recorded.frame
            space = wrapped.action_space
            action = np.zeros(space.shape or (), space.dtype)
            wrapped.step(action[()])  # A Discrete action must be a scalar.
        conditions["frames_a_look"] = (recorded.frame - first) * conditions["gaze_every"]
        return conditions

    def _watch_as_player(self, agent: Agent, seed: int, is_forced: bool) -> Watched:
        """A game's own policy watches through its wrappers, eye and frame skip. A choice holds until its next one."""
        frames = []
        gazes = []
        maps = []
        with self._make_game(agent, is_forced) as env:
            recorded: Any = env.unwrapped
            steps = rollout(agent, env, seed)
            for _ in steps:
                if steps.viewer._moves_gaze:
                    frames.append(recorded.frame)
                    gazes.append(steps.viewer.gaze)
                    maps.append(checked_priority(agent))
        gazes.append(steps.viewer.gaze)

        choices = (np.searchsorted(frames, self.scored) - 1).clip(0)
        return np.array(gazes)[choices + 1], [maps[index] for index in choices]

    def _make_game(self, agent: Agent, is_forced: bool) -> gym.Env:
        game = agent.env_id or self.game
        if not game:
            raise InputError("it names no game, and nor does the recording's folder; give the game's id as its env_id")

        def replace_with_recording(env: gym.Env) -> gym.Env:
            with closing(env):
                recorded = RecordedGame(env, self.frames)
            return recorded.with_gaze(self.held_gaze) if is_forced else recorded

        return make_env_for(agent, game, foveate=True, beneath=replace_with_recording)
