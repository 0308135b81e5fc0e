"""What `Foveate` must find out about other libraries' games: how long a step lasts, and how a batch of them is set."""

from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from ..core import InputError

_USUAL_FPS = 20
_ATARI_FPS = 60
"""Its `render_fps` is 30, which is only a pace for videos."""
_AS_A_SINGLE_GAME = {
    "img_width": 160,
    "img_height": 210,
    "grayscale": False,
    "stack_num": 1,
    "maxpool": False,
    "noop_max": 0,
    "use_fire_reset": False,
    "reward_clipping": False,
}
"""The arguments that turn off the preprocessing of ALE's vector environment."""


def real_step_ms(env: gym.Env) -> float:
    """A step's length, with the frame skips of Atari's emulator and of Gymnasium's and Stable-Baselines3's wrappers."""
    fps = env.metadata.get("render_fps") or _USUAL_FPS
    if hasattr(env.unwrapped, "ale"):
        fps = _ATARI_FPS
    frames: Any = getattr(env.unwrapped, "_frameskip", 1)
    if isinstance(frames, tuple):  # Atari draws from this range, and never draws its end.
        frames = float(np.mean(range(*frames)))
    while isinstance(env, gym.Wrapper):
        for name in ("frame_skip", "_skip", "num_repeats"):
            frames *= vars(env).get(name, 1)
        env = env.env
    return 1000 / fps * frames


def batch_step_ms(envs: Any) -> float | None:
    """`real_step_ms` for the games of a vector environment, if it tells."""
    if hasattr(envs, "envs"):
        return real_step_ms(envs.envs[0])
    if hasattr(envs, "env_fns"):  # The games are in other processes.
        with envs.env_fns[0]() as game:
            return real_step_ms(game)
    if hasattr(envs, "ale"):
        return 1000 / _ATARI_FPS * envs.spec.kwargs.get("frameskip", 4)
    return None


def without_preprocessing(envs: VectorEnv) -> VectorEnv:
    """Make ALE's vector environment again, since by default it shrinks, greys and stacks frames, and clips rewards."""
    spec = envs.unwrapped.spec
    if spec and _AS_A_SINGLE_GAME.keys() <= spec.kwargs.keys():
        return envs
    if not spec or envs is not envs.unwrapped:
        raise InputError(
            "ALE's vector environment preprocesses frames and clips rewards, so it is another game; "
            'put Foveate straight on what gym.make_vec gives, or give that vectorization_mode="sync"'
        )
    return gym.make_vec(replace(spec, kwargs=_AS_A_SINGLE_GAME | spec.kwargs))


def autoreset_mode_of(envs: VectorEnv) -> AutoresetMode:
    # ALE writes its mode into the metadata of `VectorEnv` itself, so that says nothing of these environments.
    if envs.metadata is not VectorEnv.metadata and "autoreset_mode" in envs.metadata:
        return AutoresetMode(envs.metadata["autoreset_mode"])
    return AutoresetMode(getattr(envs.unwrapped, "autoreset_mode", AutoresetMode.NEXT_STEP))
