"""A person does the flicker task."""

import math
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from ..atomic import atomic_path
from ..errors import InputError
from ..flicker.envs import FlickerEnv
from ..gaze_env import gaze_env
from ..human.gaze_table import GazeTable, TrialKey
from ..human.recordings import POINTER, write_description
from ..registry import FLICKER, make_env
from .console import Console

_STEP_MS = 25
_STILL_DEG = 0.5


def play_flicker(out: Path, subject: str, trials: int, seed: int, env_kwargs: dict[str, Any]) -> int:
    """Each finished trial is saved at once. Returns how many there are."""
    if "catch_rate" in env_kwargs:
        raise InputError("play has no catch_rate; put two identical images among the --scenes")
    env = gaze_env(make_env(FLICKER, {"step_ms": _STEP_MS, "retina_size": 1, "retina_noise": 0, **env_kwargs}))
    assert isinstance(env, FlickerEnv)
    order = np.random.default_rng(seed).choice(env.scenes.count, min(trials, env.scenes.count), replace=False).tolist()
    table, verdict = GazeTable({}), ""
    with closing(Console(env.display.size, env.display.pixels_per_degree, 1, 1000 / env.step_ms)) as console:
        for number, scene in enumerate(order, start=1):
            task = "One object changes. Find it, and rest the pointer on it until the trial ends."
            console.wait_for_click(
                verdict, f"Trial {number} of {len(order)}", task, "Resting elsewhere is a false alarm."
            )
            info = env.reset(seed=seed, options={"scene": scene})[1]
            while not console.closed and "outcome" not in info:
                pointer = console.controls().pointer
                console.show(env.screen(), pointer)
                # A hand is never quite still, so small moves belong to the fixation that is under way.
                has_moved = math.dist(pointer, env.trial.gaze) > _STILL_DEG * env.display.pixels_per_degree
                info = env.step(env.display.to_action(pointer) if has_moved else env.gaze)[4]
            if "outcome" not in info:
                break
            verdict, name = f"Last trial: {info['outcome'].replace('_', ' ')}.", f"pair{scene}"
            for role, image in (("a", env.pair.a), ("b", env.pair.b), ("mask", env.pair.mask)):
                with atomic_path(out / "pairs" / f"{name}_{role}.png") as partial:
                    Image.fromarray(image).save(partial)
            table.scanpaths[TrialKey(subject, name, str(number))] = env.scanpath
            table.save(out / POINTER)
            write_description(out, task="flicker", conditions=env.conditions)
    return len(table.scanpaths)
