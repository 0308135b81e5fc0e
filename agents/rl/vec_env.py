"""cbenv's batched environments, as Stable-Baselines3 wants them."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from cbenv.core.errors import InputError
from cbenv.core.lazy import needs_extra
from cbenv.task.batch import GazeBatch, can_be_batched
from cbenv.task.gaze_env import gaze_env
from cbenv.task.lookup import TaskName, make_env

with needs_extra("train"):
    from stable_baselines3.common.vec_env import VecEnv


def make_vec_env(
    id: TaskName,
    n_envs: int = 1,
    seed: int | None = None,
    *,
    wrappers: Sequence[Callable[[Any], Any]] = (),
    num_threads: int = 1,
    **arguments: Any,
) -> VecEnv:
    """What `gym.make_vec` gives, as SB3's `VecEnv`, with `terminal_observation` and each episode's statistics.

    `id` may also name a task of your own. `wrappers` are from `cbenv.wrappers.vector`, innermost first.
    """
    most_steps = arguments.pop("max_episode_steps", None)
    if not can_be_batched(env := make_env(id, arguments)):
        raise InputError(f"{id} has wrappers, or its own step or reset, so it has no batch; use SB3's make_vec_env")
    envs: Any = GazeBatch(
        gaze_env(env),
        n_envs,
        num_threads,
        AutoresetMode.SAME_STEP,
        most_steps or (env.spec.max_episode_steps if env.spec else None),
    )
    for wrapper in wrappers:
        envs = wrapper(envs)
    batch = BatchVecEnv(envs)
    if seed is not None:
        batch.seed(seed)
    return batch


class BatchVecEnv(VecEnv):
    def __init__(self, envs: Any):
        self._vector, self._batch, self._began = envs, envs.unwrapped, time.time()
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, int)

    @property
    def envs(self) -> list[gym.Env]:
        """The first has the plain forms of the wrappers, from which `cbenv.run` learns what a model trained on."""
        if not hasattr(self._vector, "single"):
            raise InputError(f"{type(self._vector).__name__} cannot be rebuilt; use those of cbenv.wrappers.vector")
        return [self._vector.single, *self._batch.envs[1:]]

    def reset(self) -> Any:
        observations, info = self._vector.reset(seed=self._seeds, options={"each": self._options})
        self._reset_seeds(), self._reset_options()
        self._returns[:], self._lengths[:], self.reset_infos = 0, 0, _rows(info, self.num_envs)
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self._vector.step(self._actions)
        infos, dones = _rows(info, self.num_envs), terminated | truncated
        self._returns += rewards
        self._lengths += 1
        finals = _rows(info["final_info"], self.num_envs) if dones.any() else []
        for index in np.flatnonzero(dones).tolist():
            seconds = round(time.time() - self._began, 6)
            episode = {"r": round(float(self._returns[index]), 6), "l": int(self._lengths[index]), "t": seconds}
            self.reset_infos[index], self._returns[index], self._lengths[index] = infos[index], 0, 0
            infos[index] = finals[index] | {"terminal_observation": info["final_obs"][index], "episode": episode}
        for own, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            own["TimeLimit.truncated"] = is_cut
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self._vector.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._batch.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._batch.envs[index], attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        for index in self._get_indices(indices):
            setattr(self._batch.envs[index], attr_name, value)

    def env_method(self, method_name: str, *values: Any, indices: Any = None, **named: Any) -> list[Any]:
        return [method(*values, **named) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """It keeps the statistics that a `Monitor` would."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]


def _rows(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Each environment's own `info`."""
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for key, values in info.items():
        if f"_{key}" in info and not key.startswith("final_"):
            column = _rows(values, count) if isinstance(values, dict) else values.tolist()
            for row, value, is_there in zip(rows, column, info[f"_{key}"].tolist(), strict=True):
                if is_there:
                    row[key] = value
    return rows
