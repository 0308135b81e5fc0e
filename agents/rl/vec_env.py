"""cbenv's batched environments, as Stable-Baselines3 wants them."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from cbenv.core import Array, InputError, needs_extra
from cbenv.task.batch import GazeBatch, can_be_batched
from cbenv.task.gaze_env import GazeEnv, gaze_env
from cbenv.task.lookup import TaskName, make_env
from cbenv.wrappers.vector import plain_form

with needs_extra("train"):
    from stable_baselines3.common.vec_env import VecEnv

_OF_THE_TASK = ("render_mode", "metadata", "np_random", "spec")
"""Every wrapper passes these attributes on."""


def make_vec_env(
    id: TaskName,
    n_envs: int = 1,
    seed: int | None = None,
    *,
    wrappers: Sequence[Callable] = (),
    num_threads: int = 1,
    **arguments: Any,
) -> VecEnv:
    """Make what `gym.make_vec` gives, as SB3's `VecEnv`, with `terminal_observation` and each episode's statistics.

    `id` may also name a task of your own. `wrappers` are from `cbenv.wrappers.vector`, innermost first.
    """
    most_steps = arguments.pop("max_episode_steps", None)
    env = make_env(id, arguments)
    if not can_be_batched(env):
        raise InputError(f"{id} has wrappers, or its own step or reset, so it has no batch; use SB3's make_vec_env")
    if env.spec and not most_steps:
        most_steps = env.spec.max_episode_steps

    envs = GazeBatch(
        gaze_env(env),
        n_envs,
        num_threads,
        gym.vector.AutoresetMode.SAME_STEP,
        most_steps,
    )
    for wrapper in wrappers:
        envs = wrapper(envs)
    batch = BatchVecEnv(envs)
    if seed is not None:
        batch.seed(seed)
    return batch


class BatchVecEnv(VecEnv):
    """A Gymnasium batch that resets within the step, as a `VecEnv`. It keeps the statistics that a `Monitor` would."""

    def __init__(self, envs: Any):
        self._vector = envs
        self._began = time.time()
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    @property
    def envs(self) -> list[gym.Env]:
        """Each task under single-environment wrappers. A model's `PolicyCard` is read from these."""
        return [plain_form(self._vector, index) for index in range(self.num_envs)]

    def reset(self) -> Any:
        observations, info = self._vector.reset(seed=self._seeds, options={"each": self._options})
        self._reset_seeds()
        self._reset_options()
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, int)
        self.reset_infos = self._rows(info)
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        observations, rewards, terminated, truncated, info = self._vector.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        infos = self._rows(info)
        dones = terminated | truncated

        finals = self._rows(info["final_info"]) if dones.any() else []
        for index in np.flatnonzero(dones).tolist():
            final = finals[index]
            final["terminal_observation"] = info["final_obs"][index]
            final["episode"] = {
                "r": round(float(self._returns[index]), 6),
                "l": int(self._lengths[index]),
                "t": round(time.time() - self._began, 6),
            }
            self.reset_infos[index] = infos[index]
            infos[index] = final
            self._returns[index] = 0
            self._lengths[index] = 0

        for row, is_cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            row["TimeLimit.truncated"] = is_cut
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self._vector.close()

    def get_images(self) -> Any:
        return self._vector.unwrapped.render()

    def get_attr(self, attr_name: str, indices: Any = None) -> list:
        return [self._owner(attr_name, index).get_wrapper_attr(attr_name) for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        chosen = set(self._get_indices(indices))
        for index in chosen:
            owner = self._owner(attr_name, index)
            if isinstance(owner, gym.Wrapper) and len(chosen) < self.num_envs:
                raise InputError(f"{attr_name} belongs to a wrapper of the whole batch; set it for every environment")
            if isinstance(owner, GazeEnv) and attr_name in owner.defaults():
                owner.set_wrapper_attr(attr_name, value)
            else:
                setattr(owner, attr_name, value)

    def env_method(
        self,
        method_name: str,
        *args: Any,
        indices: Any = None,
        **kwargs: Any,
    ) -> list:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """A vector wrapper counts as its plain form too."""
        is_wrapped = wrapper_class.__name__ == "Monitor"  # This class keeps a Monitor's statistics itself.
        envs = self._vector
        while envs is not envs.unwrapped:
            namesake = getattr(gym.wrappers, type(envs).__name__, object)
            plain = getattr(envs, "plain", namesake)
            if isinstance(envs, wrapper_class) or issubclass(plain, wrapper_class):
                is_wrapped = True
            envs = envs.env
        return [is_wrapped for _ in self._get_indices(indices)]

    def _owner(self, attr_name: str, index: int) -> gym.Env:
        """Find the outermost wrapper that has the attribute, or else the task."""
        env = plain_form(self._vector, index)
        while isinstance(env, gym.Wrapper) and (attr_name in _OF_THE_TASK or not hasattr(env, attr_name)):
            env = env.env
        return env

    def _rows(self, info: dict) -> list[dict]:
        """Split a batch's `info` into that of each environment."""
        rows: list[dict] = [{} for _ in range(self.num_envs)]
        for key, values in info.items():
            mask = info.get(f"_{key}")  # Gymnasium marks there which environments have the key.
            if mask is None or key.startswith("final_"):
                continue
            column = self._rows(values) if isinstance(values, dict) else values.tolist()
            for row, value, is_there in zip(rows, column, mask.tolist(), strict=True):
                if is_there:
                    row[key] = value
        return rows
