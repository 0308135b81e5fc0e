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


def play_platformer(
    seed: int, env_kwargs: dict[str, Any], is_sharp: bool
) -> Iterator[tuple[np.ndarray, Point, int, float, Game]]:
    """One level. Gives each tick's screen, pointer, button and real time, and the game after it."""
    env = gaze_env(make_env(PLATFORMER_CONTROL, {**env_kwargs, "ticks_per_step": 1, "observation": "screen"}))
    assert isinstance(env, PlatformerControlEnv)
    env.reset(seed=seed)
    env.step(np.zeros(3, int))  # Compiles the kernels now, and not during the first frames.
    observation, info = env.reset(seed=seed)
    with closing(Console(VIEW, env.display.pixels_per_degree, _ZOOM, TICKS_A_SECOND, is_sharp)) as console:
        keys = "A and D, or the arrows, walk. Space jumps, higher while it is held."
        seeing = "" if is_sharp else "You see sharply only around the pointer."
        console.wait_for_click("Reach the flag quickly, and avoid hits.", keys, seeing)
        began_ms = console.now_ms()
        while not console.closed and not info["outcome"]:
            now, screen = console.controls(), observation["screen"]
            button = JUMP * now.jump + (0 if now.left == now.right else LEFT if now.left else RIGHT)
            console.show(screen, now.pointer)
            shown_ms = round(console.now_ms() - began_ms, 1)
            observation, *_, info = env.step(np.array([0, 0, button]))
            yield screen, now.pointer, button, shown_ms, env.game
