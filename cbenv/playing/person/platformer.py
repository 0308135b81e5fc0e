"""A person plays the platformer."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from ...core import Array, Point
from ...platformer.game import Game
from ...platformer.physics import JUMP, LEFT, RIGHT, TICKS_A_SECOND, VIEW
from ...task.lookup import make_env
from ...task.registry import PLATFORMER_CONTROL
from .console import Console

_ZOOM = 3


def play_platformer(
    seed: int,
    env_kwargs: dict[str, Any],
    is_sharp: bool,
) -> Iterator[tuple[Array, Point, int, float, Game]]:
    """Play one level. Yield each tick's screen, pointer, button and real time, and the game after it."""
    settings = env_kwargs | {"ticks_per_step": 1, "observation": "screen"}
    env: Any = make_env(PLATFORMER_CONTROL, settings).unwrapped
    env.reset(seed=seed)
    env.step(np.zeros(3, int))  # Compiles the kernels now, and not during the first frames.
    observation, info = env.reset(seed=seed)

    console = Console(VIEW, env.display.pixels_per_degree, _ZOOM, TICKS_A_SECOND, is_sharp)
    with closing(console):
        keys = "A and D, or the arrows, walk. Space jumps, higher while it is held."
        seeing = "" if is_sharp else "You see sharply only around the pointer."
        console.wait_for_click("Reach the flag quickly, and avoid hits.", keys, seeing)
        began_ms = console.now_ms()
        while not console.closed and not info["outcome"]:
            controls = console.controls()
            button = JUMP if controls.jump else 0
            if controls.left != controls.right:
                button += LEFT if controls.left else RIGHT

            screen = observation["screen"]
            console.show(screen, controls.pointer)
            shown_ms = round(console.now_ms() - began_ms, 1)
            observation, *_, info = env.step(np.array([0, 0, button]))
            yield screen, controls.pointer, button, shown_ms, env.game
