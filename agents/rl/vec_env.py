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
from cbenv.wrappers.vector import plain_form

with needs_extra("train"):
    from stable_baselines3.common.vec_env import VecEnv

_OF_THE_TASK = ("render_mode", "metadata", "np_random", "spec")
"""Every wrapper passes these on."""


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
        """Each under the plain forms of the wrappers, from which `cbenv.run` learns what a model trained on."""
        return [plain_form(self._vector, index) for index in range(self.num_envs)]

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
        return [getattr(self._owner(attr_name, index), attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        owners = [self._owner(attr_name, index) for index in set(self._get_indices(indices))]
        if 0 < len(owners) < self.num_envs and isinstance(owners[0], gym.Wrapper):
            raise InputError(f"{attr_name} belongs to a wrapper of the whole batch; set it for every environment")
        for owner in owners:
            setattr(owner, attr_name, value)

    def env_method(self, method_name: str, *values: Any, indices: Any = None, **named: Any) -> list[Any]:
        return [method(*values, **named) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """A vector wrapper counts as its plain form too. The batch keeps the statistics that a `Monitor` would."""
        kinds, envs = list[type](), self._vector
        while envs is not self._batch:
            kinds += [type(envs), getattr(envs, "plain", getattr(gym.wrappers, type(envs).__name__, object))]
            envs = envs.env
        is_wrapped = wrapper_class.__name__ == "Monitor" or any(issubclass(kind, wrapper_class) for kind in kinds)
        return [is_wrapped for _ in self._get_indices(indices)]

    def _owner(self, attr_name: str, index: int) -> gym.Env:
        """The outermost wrapper that has the attribute, or else the task."""
        env = plain_form(self._vector, index)
        while isinstance(env, gym.Wrapper) and (attr_name in _OF_THE_TASK or not hasattr(env, attr_name)):
            env = env.env
        return env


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
