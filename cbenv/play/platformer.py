"""A person plays the platformer."""

import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import atomic_path
from ..display import Point
from ..gaze_env import gaze_env
from ..human.frames import encode_frame
from ..human.recordings import FORMAT, POINTER, write_description
from ..platformer.envs import PlatformerControlEnv
from ..platformer.physics import JUMP, LEFT, RIGHT, TICKS_A_SECOND, VIEW
from ..registry import PLATFORMER_CONTROL, make_env
from ..tables import write_csv
from .console import Console

_ZOOM = 3


def play_platformer(out: Path, seed: int, env_kwargs: dict[str, Any]) -> int:
    """One level. What was played is saved even if the person stops early. Returns the number of frames."""
    env = gaze_env(make_env(PLATFORMER_CONTROL, {**env_kwargs, "ticks_per_step": 1, "observation": "screen"}))
    assert isinstance(env, PlatformerControlEnv)
    env.reset(seed=seed)
    env.step(np.zeros(3, int))  # Compiles the kernels now, and not during the first frames.
    observation, info = env.reset(seed=seed)
    ticks: list[tuple[bytes, Point, int]] = []
    with closing(Console(VIEW, env.display.pixels_per_degree, _ZOOM, TICKS_A_SECOND)) as console:
        keys = "A and D, or the arrows, walk. Space jumps, higher while it is held."
        console.wait_for_click(
            "Reach the flag quickly, and avoid hits.", keys, "You see sharply only around the pointer."
        )
        try:
            while not console.closed and "outcome" not in info:
                now = console.controls()
                button = JUMP * now.jump + (0 if now.left == now.right else LEFT if now.left else RIGHT)
                console.show(observation["screen"], now.pointer)
                ticks.append((encode_frame(observation["screen"]), now.pointer, button))
                observation, *_, info = env.step(np.array([0, 0, button]))
        finally:
            if ticks:
                _save(out, ticks, env)
    return len(ticks)


def _save(out: Path, ticks: list[tuple[bytes, Point, int]], env: PlatformerControlEnv) -> None:
    frames, pointers, buttons = zip(*ticks, strict=True)
    with atomic_path(out / "frames.zip") as partial, zipfile.ZipFile(partial, "w") as archive:
        for number, frame in enumerate(frames):
            archive.writestr(f"{number}.png", frame)
    rows = ({"frame": number, "x": round(x, 2), "y": round(y, 2)} for number, (x, y) in enumerate(pointers))
    write_csv(out / POINTER, rows, FORMAT)
    game = {"level": str(env.game.level), "variant": env.variant, "score": env.game.score}
    write_description(out, task="platformer", fps=TICKS_A_SECOND, buttons=buttons, **game)
