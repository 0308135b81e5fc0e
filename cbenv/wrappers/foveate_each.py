"""`Foveate`, over a vector environment."""

from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from ..core.errors import InputError
from . import foveate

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


class Foveate(gym.vector.VectorWrapper):
    """Any vector environment whose observations have pixels, such as ALE's own, with a retina for each game.

    It takes the arguments of the plain `Foveate`, and gives what that would on each game. So ALE's own vector
    environment is made again, without any preprocessing that was not asked for by name.
    """

    def __init__(self, env: gym.vector.VectorEnv, **settings: Any):
        if not isinstance(env, gym.vector.VectorEnv) or getattr(env, "batch_size", env.num_envs) != env.num_envs:
            raise InputError(f"vector.Foveate needs a vector environment that steps all its games, not {env!s:.60}")
        if {"retina", "gaze"} <= getattr(env.single_observation_space, "spaces", {}).keys():
            raise InputError("these environments have a retina and a gaze action already; leave out Foveate")
        if settings.get("pixels") == "render":
            raise InputError("vector.Foveate reads only observations; for a rendering, wrap each game and then batch")
        if hasattr(env.unwrapped, "ale"):
            env = _without_preprocessing(env)
        super().__init__(env)
        if settings.get("step_ms") is None:
            settings["step_ms"] = _step_ms(env.unwrapped)
        if settings["step_ms"] is None and settings.get("eye") is not None:
            raise InputError("an eye needs the length of a step, which these environments do not tell; give step_ms")
        self.envs = [foveate.Foveate(_OneGame(env), **settings) for _ in range(self.num_envs)]
        self.autoreset_mode = _autoreset_mode(env)
        self.metadata = {**env.metadata, "autoreset_mode": self.autoreset_mode}
        first = self.envs[0]
        self.single_observation_space, self.single_action_space = first.observation_space, first.action_space
        self.observation_space = batch_space(first.observation_space, self.num_envs)
        self.action_space = batch_space(first.action_space, self.num_envs)
        self._is_over, self._seen = np.zeros(self.num_envs, bool), list[Any]()

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        is_new = np.array((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        observations, info = self.env.reset(seed=seed, options=options)
        seeds = [seed + n for n in range(self.num_envs)] if isinstance(seed, int) else seed
        self._seen, self._is_over = self._seen or [None] * self.num_envs, self._is_over & ~is_new
        for index, shown in enumerate(iterate(self.env.observation_space, observations)):
            if is_new[index]:
                own = seeds[index] if seeds is not None and len(seeds) == self.num_envs else None
                self._seen[index] = self.envs[index]._begin(shown, None if own is None else int(own))
        return _stacked(self.single_observation_space, self._seen), info

    def step(self, actions: Any) -> Any:
        if not self._seen:
            raise gym.error.ResetNeeded("there is no episode in progress; call reset")
        if len(actions) != self.num_envs:
            raise ValueError(f"give an action for each of the {self.num_envs} games, not {len(actions)}")
        gazes, own = zip(*(game._split(action) for game, action in zip(self.envs, actions, strict=True)), strict=True)
        observations, rewards, terminated, truncated, info = self.env.step(_stacked(self.env.single_action_space, own))
        has_ended, finals = terminated | truncated, np.full(self.num_envs, None)
        begins_at_once = self.autoreset_mode is AutoresetMode.SAME_STEP
        for index, shown in enumerate(iterate(self.env.observation_space, observations)):
            game, outcome = self.envs[index], (rewards[index], terminated[index], truncated[index])
            if begins_at_once and has_ended[index]:
                finals[index] = game._go_on(gazes[index], info["final_obs"][index], *outcome)
            is_new = has_ended[index] if begins_at_once else self._is_over[index]
            self._seen[index] = game._begin(shown) if is_new else game._go_on(gazes[index], shown, *outcome)
        self._is_over = has_ended & (not begins_at_once)
        if begins_at_once and has_ended.any():
            info = info | {"final_obs": finals, "_final_obs": has_ended}
        return _stacked(self.single_observation_space, self._seen), rewards, terminated, truncated, info


class _OneGame(gym.Env):
    """Stands for one of the games, as far as its spaces go."""

    def __init__(self, envs: gym.vector.VectorEnv):
        self.observation_space, self.action_space = envs.single_observation_space, envs.single_action_space
        self.metadata, self.spec = (
            {"render_fps": envs.metadata.get("render_fps"), "render_modes": []},
            envs.unwrapped.spec,
        )


def _stacked(space: gym.Space, each: Any) -> Any:
    empty: Any = create_empty_array(space, len(each))
    return concatenate(space, each, empty)


def _without_preprocessing(envs: Any) -> gym.vector.VectorEnv:
    """By default, ALE's vector environment shrinks, greys and stacks its frames, and clips its rewards."""
    spec = envs.unwrapped.spec
    if spec and _AS_A_SINGLE_GAME.keys() <= spec.kwargs.keys():
        return envs
    if not spec or envs is not envs.unwrapped:
        raise InputError(
            "ALE's vector environment preprocesses frames and clips rewards, so it is another game; "
            'put Foveate straight on what gym.make_vec gives, or give that vectorization_mode="sync"'
        )
    return gym.make_vec(replace(spec, kwargs=_AS_A_SINGLE_GAME | spec.kwargs))


def _autoreset_mode(envs: Any) -> AutoresetMode:
    """ALE writes its mode into the metadata of `VectorEnv` itself, so that says nothing of these environments."""
    if envs.metadata is not gym.vector.VectorEnv.metadata and "autoreset_mode" in envs.metadata:
        return AutoresetMode(envs.metadata["autoreset_mode"])
    return AutoresetMode(getattr(envs.unwrapped, "autoreset_mode", AutoresetMode.NEXT_STEP))


def _step_ms(envs: Any) -> float | None:
    if hasattr(envs, "envs"):
        return foveate.real_step_ms(envs.envs[0])
    if hasattr(envs, "env_fns"):  # The games are in other processes.
        with envs.env_fns[0]() as game:
            return foveate.real_step_ms(game)
    if hasattr(envs, "ale"):
        return 1000 / foveate.ATARI_FPS * envs.spec.kwargs.get("frameskip", 4)
    return None
