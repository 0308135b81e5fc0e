"""A person does the flicker task."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...flicker.envs import FlickerEnv
from ...task.gaze_env import gaze_env
from ...task.lookup import make_env
from ...task.registry import FLICKER
from .console import Console

_STEP_MS = 25
_STILL_DEG = 0.5


def play_flicker(trials: int, seed: int, env_kwargs: dict[str, Any]) -> Iterator[tuple[int, FlickerEnv]]:
    """Gives the scene's number and the environment as each trial ends."""
    if "catch_rate" in env_kwargs:
        raise InputError("play has no catch_rate; put two identical images among the --scenes")
    env = gaze_env(make_env(FLICKER, {"step_ms": _STEP_MS, "retina_size": 1, "retina_noise": 0, **env_kwargs}))
    assert isinstance(env, FlickerEnv)
    order = np.random.default_rng(seed).choice(env.scenes.count, min(trials, env.scenes.count), replace=False).tolist()
    verdict = ""
    with closing(Console(env.display.size, env.display.pixels_per_degree, 1, 1000 / env.step_ms)) as console:
        for number, scene in enumerate(order, start=1):
            task = "One object changes. Find it, and rest the pointer on it until the trial ends."
            console.wait_for_click(
                verdict, f"Trial {number} of {len(order)}", task, "Resting elsewhere is a false alarm."
            )
            info = env.reset(seed=seed, options={"scene": scene})[1]
            while not console.closed and not info["outcome"]:
                pointer = console.controls().pointer
                console.show(env.screen(), pointer)
                # A hand is never quite still, so small moves belong to the fixation that is under way.
                has_moved = (
                    math.dist(pointer, env.display.to_pixels(env.gaze)) > _STILL_DEG * env.display.pixels_per_degree
                )
                info = env.step(env.display.to_action(pointer) if has_moved else env.gaze)[4]
            if not info["outcome"]:
                break
            verdict = f"Last trial: {info['outcome'].replace('_', ' ')}."
            yield scene, env
