"""A person plays the platformer."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ...core.display import Point
from ...platformer.envs import PlatformerControlEnv
from ...platformer.game import Game
from ...platformer.physics import JUMP, LEFT, RIGHT, TICKS_A_SECOND, VIEW
from ...task.gaze_env import gaze_env
from ...task.lookup import make_env
from ...task.registry import PLATFORMER_CONTROL
from .console import Console

_ZOOM = 3


def play_platformer(seed: int, env_kwargs: dict[str, Any]) -> Iterator[tuple[np.ndarray, Point, int, Game]]:
    """One level. Gives each tick's screen, pointer and button, and the game after it."""
    env = gaze_env(make_env(PLATFORMER_CONTROL, {**env_kwargs, "ticks_per_step": 1, "observation": "screen"}))
    assert isinstance(env, PlatformerControlEnv)
    env.reset(seed=seed)
    env.step(np.zeros(3, int))  # Compiles the kernels now, and not during the first frames.
    observation, info = env.reset(seed=seed)
    with closing(Console(VIEW, env.display.pixels_per_degree, _ZOOM, TICKS_A_SECOND)) as console:
        keys = "A and D, or the arrows, walk. Space jumps, higher while it is held."
        console.wait_for_click(
            "Reach the flag quickly, and avoid hits.", keys, "You see sharply only around the pointer."
        )
        while not console.closed and not info["outcome"]:
            now, screen = console.controls(), observation["screen"]
            button = JUMP * now.jump + (0 if now.left == now.right else LEFT if now.left else RIGHT)
            console.show(screen, now.pointer)
            observation, *_, info = env.step(np.array([0, 0, button]))
            yield screen, now.pointer, button, env.game
