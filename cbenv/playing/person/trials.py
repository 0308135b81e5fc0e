"""A person does any task, trial by trial."""

import inspect
import math
import textwrap
from collections.abc import Iterator
from contextlib import closing

import cv2
import numpy as np

from ...core import Array, InputError, Observation, Point, Scanpath
from ...flicker.envs import FlickerEnv
from ...task.factors import declared_factors
from ...task.gaze_env import GazeEnv, Info
from .console import Console, Controls

_FPS = 120
_STILL_DEG = 0.5
_MOST_ANSWERS = 9


def play_trials(env: GazeEnv, count: int, seed: int, is_sharp: bool) -> Iterator["PlayedTrial"]:
    """Yield each trial as it ends, while the environment still holds it."""
    if len(env._answers) > _MOST_ANSWERS:
        raise InputError(f"the task has {len(env._answers)} answers, and there are keys for {_MOST_ANSWERS}")
    order = scene_order(env, count, seed)
    env.reset(seed=seed, options={"scene": order[0]})
    env.step(np.zeros(2, np.float32))  # Compiles the kernels now, and not during the first trial.

    verdict = ""
    console = Console(env.display.size, env.display.pixels_per_degree, 1, _FPS, is_sharp)
    with closing(console):
        for number, scene in enumerate(order, start=1):
            observation, info = env.reset(seed=seed + number, options={"scene": scene})
            progress = f"Trial {number} of {len(order)}"
            console.wait_for_click(verdict, progress, *_instructions(env), pictures=_cues(observation))
            trial = PlayedTrial(env, console, scene, info)
            if not trial.play():
                return
            verdict = f"Last trial: {trial.info['outcome'].replace('_', ' ')}."
            yield trial


def scene_order(env: GazeEnv, count: int, seed: int) -> list[int]:
    """Choose the scenes. With factors, they come in whole blocks that each hold every combination once."""
    rng = np.random.default_rng(seed)
    block_size = math.prod(map(len, declared_factors(env).values()))
    blocks = env.scene_count // block_size
    if not blocks:
        return rng.permutation(env.scene_count).tolist()

    wanted = min(math.ceil(count / block_size), blocks)
    order: list[int] = []
    for block in rng.choice(blocks, wanted, replace=False).tolist():
        order += range(block * block_size, (block + 1) * block_size)
    return order


class PlayedTrial:
    """One trial. The task steps by the real clock, so a slow frame delays no screen."""

    def __init__(self, env: GazeEnv, console: Console, scene: int, info: Info):
        self.scene = scene
        self._env = env
        self._console = console
        self.info = info
        self.reward = 0.0
        self._screen = _screen_of(env)
        self._points = [env.display.to_pixels(env.gaze)]
        self._starts_ms = [0.0]
        self.rt_ms: float | None = None
        self._answer: int | None = None
        """The number of an answer that the next step will take."""
        self._answered_ms = 0.0

    def play(self) -> bool:
        """Return whether the trial came to its end before the window was closed."""
        console = self._console
        console.show(self._screen, self._points[-1])
        console.controls()  # What was pressed before the first screen is no answer.
        began_ms = console.now_ms()
        while not self.info["outcome"]:
            if console.closed:
                return False
            controls = console.controls()
            now_ms = console.now_ms() - began_ms
            if self._env._counts_looks:
                if "click" in controls.presses:
                    self._fixate(controls.pointer, now_ms)
                    self._step()
                    self.rt_ms = now_ms
                console.show(self._screen, self._points[-1])
            else:
                self._follow_pointer(controls, now_ms)
                console.show(self._screen, controls.pointer)

        starts_ms = np.array(self._starts_ms)
        durations_ms = np.diff(starts_ms, append=now_ms)
        self.scanpath = Scanpath(np.array(self._points), starts_ms, durations_ms)
        """The pointer's path, timed by the real clock."""
        if self.rt_ms is not None:
            self.rt_ms = round(self.rt_ms, 1)
        return True

    def _follow_pointer(self, controls: Controls, now_ms: float) -> None:
        env = self._env
        # The steps that are due began before this moment, so they do not get what has only now happened.
        while now_ms >= env.time_ms + env.step_ms:
            self._step()
            if self.info["outcome"]:
                return

        # A hand is never quite still, so small moves belong to the fixation that is under way.
        moved_px = math.dist(controls.pointer, self._points[-1])
        if moved_px > _STILL_DEG * env.display.pixels_per_degree:
            self._fixate(controls.pointer, now_ms)
        keys = list("123456789"[: len(env._answers)])
        for key in controls.presses:
            if key in keys and self._answer is None:
                self._answer = keys.index(key)
                self._answered_ms = now_ms

    def _fixate(self, point: Point, now_ms: float) -> None:
        self._points.append(point)
        self._starts_ms.append(now_ms)

    def _step(self) -> None:
        env = self._env
        gaze = env.display.to_action(self._points[-1])
        answers = [-1] * len(env._answers)
        if self._answer is not None:
            answers[self._answer] = 1
        action = np.array([*gaze, *answers], np.float32)
        _, reward, _, _, self.info = env.step(action)
        self.reward += reward
        screen = _screen_of(env)
        if not np.array_equal(screen, self._screen):  # The console blurs each new one.
            self._screen = screen

        # The task says from when its times count. A key or a landing came a little before the step that took it.
        tasks_ms = self.info.get("rt_ms", env.time_ms)
        if self._answer is not None:
            self._answer = None
            early_ms = env.time_ms - self._answered_ms
            self.rt_ms = tasks_ms - early_ms if tasks_ms >= 0 else None
        elif self.info["is_success"] and not env._answers and tasks_ms >= 0:
            self.rt_ms = self.info.get("rt_ms", self._starts_ms[-1])


def _screen_of(env: GazeEnv) -> Array:
    return cv2.resize(env.screen(), env.display.size, interpolation=cv2.INTER_NEAREST)


def _instructions(env: GazeEnv) -> list[str]:
    if isinstance(env, FlickerEnv):
        report = "press its key there" if env.has_button else "rest the pointer on it until the trial ends"
        lines = [f"One object changes. Find it, and {report}.", "Doing so elsewhere is a false alarm."]
    else:
        summary = inspect.cleandoc(type(env).__doc__ or "").partition("\n\n")[0]
        lines = textwrap.wrap(summary or "Look with the pointer.", 78)[:3]
    if env._counts_looks:
        lines.append("Click where you want to look.")
    if env._answers:
        keys = ", ".join(f"{number} for {answer}" for number, answer in enumerate(env._answers, 1))
        lines += textwrap.wrap(f"Press {keys}.", 78)
    return lines


def _cues(observation: Observation) -> dict[str, Array]:
    """The pictures that an agent gets beside its retina, such as a target."""
    cues = {}
    for name, values in observation.items():
        is_picture = values.shape[2:] == (3,) and values.dtype == np.uint8
        if is_picture and name not in ("retina", "transients"):
            cues[name] = values
    return cues
