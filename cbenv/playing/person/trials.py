"""A person does any task, trial by trial."""

import inspect
import math
import textwrap
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import cv2
import numpy as np

from ...core.agent import Observation
from ...core.display import Point
from ...core.errors import InputError
from ...core.scanpath import Scanpath
from ...flicker.envs import FlickerEnv
from ...task.factors import declared_factors
from ...task.gaze_env import GazeEnv
from .console import Console, Controls

_FPS = 120
_STILL_DEG = 0.5
_MOST_ANSWERS = 9
_SEEN_BY_THE_EYE = ("retina", "transients")


class PlayedTrial(NamedTuple):
    scene: int
    scanpath: Scanpath
    """Of the pointer, by the real clock."""
    rt_ms: float | None
    reward: float
    info: dict[str, Any]


def play_trials(env: GazeEnv, count: int, seed: int, is_sharp: bool) -> Iterator[PlayedTrial]:
    """Gives each trial as it ends, while the environment still holds it."""
    if len(env._answers) > _MOST_ANSWERS:
        raise InputError(f"the task has {len(env._answers)} answers, and there are keys for {_MOST_ANSWERS}")
    order, verdict = scene_order(env, count, seed), ""
    env.reset(seed=seed, options={"scene": order[0]})
    env.step(np.zeros(2, np.float32))  # Compiles the kernels now, and not during the first trial.
    with closing(Console(env.display.size, env.display.pixels_per_degree, 1, _FPS, is_sharp)) as console:
        for number, scene in enumerate(order, start=1):
            observation, info = env.reset(seed=seed + number, options={"scene": scene})
            lines = verdict, f"Trial {number} of {len(order)}", *_instructions(env)
            console.wait_for_click(*lines, pictures=_cues(observation))
            if (trial := _Trial(env, console, info).play(scene)) is None:
                return
            verdict = f"Last trial: {trial.info['outcome'].replace('_', ' ')}."
            yield trial


def scene_order(env: GazeEnv, count: int, seed: int) -> list[int]:
    """With factors, whole blocks that each hold every combination once, in an order of their own."""
    rng, block = np.random.default_rng(seed), math.prod(map(len, declared_factors(env).values()))
    if not (blocks := env.scene_count // block):
        return rng.permutation(env.scene_count).tolist()
    chosen = rng.choice(blocks, min(math.ceil(count / block), blocks), replace=False).tolist()
    return [block * first + place for first in chosen for place in range(block)]


class _Trial:
    """The task steps by the real clock, so a slow frame delays no screen."""

    def __init__(self, env: GazeEnv, console: Console, info: dict[str, Any]):
        self._env, self._console, self._info, self._reward = env, console, info, 0.0
        self._fixations = [(*env.display.to_pixels(env.gaze), 0.0)]
        self._answer: tuple[int, float] | None = None
        """Its number and its real time, until the next step takes it."""
        self._rt_ms: float | None = None
        self._screen = _screen_of(env)

    def play(self, scene: int) -> PlayedTrial | None:
        """None if the window was closed."""
        env, console = self._env, self._console
        console.show(self._screen, self._fixations[-1][:2])
        console.controls()  # What was pressed before the first screen is no answer.
        began_ms, now_ms = console.now_ms(), 0.0
        while not console.closed and not self._info["outcome"]:
            controls, now_ms = console.controls(), console.now_ms() - began_ms
            if not env._counts_looks:
                self._follow(controls, now_ms)
            elif "click" in controls.presses:
                self._fixations.append((*controls.pointer, now_ms))
                self._step()
                self._rt_ms = now_ms
            console.show(self._screen, self._fixations[-1][:2] if env._counts_looks else controls.pointer)
        if not self._info["outcome"]:
            return None
        rows = np.array(self._fixations)
        path = Scanpath(rows[:, :2], rows[:, 2], np.diff(rows[:, 2], append=now_ms))
        return PlayedTrial(scene, path, self._rt_ms and round(self._rt_ms, 1), self._reward, self._info)

    def _follow(self, controls: Controls, now_ms: float) -> None:
        env = self._env
        # The steps that are due began before this moment, so they do not get what has only now happened.
        while not self._info["outcome"] and now_ms >= env.time_ms + env.step_ms:
            self._step()
        if self._info["outcome"]:
            return
        # A hand is never quite still, so small moves belong to the fixation that is under way.
        if math.dist(controls.pointer, self._fixations[-1][:2]) > _STILL_DEG * env.display.pixels_per_degree:
            self._fixations.append((*controls.pointer, now_ms))
        keys = [str(number) for number in range(1, len(env._answers) + 1)]
        if not self._answer and (pressed := [keys.index(key) for key in controls.presses if key in keys]):
            self._answer = pressed[0], now_ms

    def _step(self) -> None:
        env, (answer, self._answer) = self._env, (self._answer, None)
        point: Point = self._fixations[-1][:2]
        given = [1 if answer and answer[0] == number else -1 for number in range(len(env._answers))]
        _, reward, _, _, self._info = env.step(np.array([*env.display.to_action(point), *given], np.float32))
        self._reward += reward
        if not np.array_equal(screen := _screen_of(env), self._screen):  # The console blurs each new one.
            self._screen = screen
        # The task says from when its times count. A key or a landing came a little before the step that took it.
        tasks_ms = self._info.get("rt_ms", env.time_ms)
        if answer:
            self._rt_ms = tasks_ms - (env.time_ms - answer[1]) if tasks_ms >= 0 else None
        elif self._info["is_success"] and not env._answers and tasks_ms >= 0:
            self._rt_ms = tasks_ms if "rt_ms" in self._info else self._fixations[-1][2]


def _screen_of(env: GazeEnv) -> np.ndarray:
    return cv2.resize(np.asarray(env.screen()), env.display.size, interpolation=cv2.INTER_NEAREST)


def _instructions(env: GazeEnv) -> list[str]:
    listed = ", ".join(f"{number} for {answer}" for number, answer in enumerate(env._answers, 1))
    keys = textwrap.wrap(f"Press {listed}.", 78) if listed else []
    if isinstance(env, FlickerEnv):
        report = "press its key there" if env.has_button else "rest the pointer on it until the trial ends"
        return [f"One object changes. Find it, and {report}.", "Doing so elsewhere is a false alarm.", *keys]
    summary = inspect.cleandoc(type(env).__doc__ or "").partition("\n\n")[0] or "Look with the pointer."
    clicks = ["Click where you want to look."] if env._counts_looks else []
    return [*textwrap.wrap(summary, 78)[:3], *clicks, *keys]


def _cues(observation: Observation) -> dict[str, np.ndarray]:
    """The pictures that an agent gets beside its retina, such as a target."""
    pictures = {name: own for name, own in observation.items() if own.shape[2:] == (3,) and own.dtype == np.uint8}
    return {name: own for name, own in pictures.items() if name not in _SEEN_BY_THE_EYE}
