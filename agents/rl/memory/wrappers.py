"""Memory as an observation, so that PPO can learn from shuffled steps."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from cbenv.core.agent import Observation
from cbenv.task.gaze_env import gaze_env
from cbenv.wrappers.chain import mark_as_wrapped
from cbenv.wrappers.vector import Batched

from .memory import PLANES, Memory, alerts, grid_for

_KEPT = ("gaze", "time", "variant")


class Remember(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """The observation has `memory` in place of the views. If `alert`, it has `alerts` in place of any transients."""

    cues: tuple[str, ...] = ()

    def __init__(self, env: gym.Env, keeps: float = 1.0, cues: tuple[str, ...] = (), alert: bool = False):
        gym.utils.RecordConstructorArgs.__init__(self, keeps=keeps, cues=cues, alert=alert)
        gym.ObservationWrapper.__init__(self, env)
        self.keeps, self.cues, inner = keeps, cues, getattr(env.observation_space, "spaces", {})
        self._retina, spaces = gaze_env(env).retina, {"memory": self._memory_space()}
        if alert and "transients" in inner:
            spaces["alerts"] = gym.spaces.Box(0, 1, grid_for(self._retina)[::-1], np.float32)
        self.observation_space = gym.spaces.Dict(spaces | self.kept(inner))
        mark_as_wrapped(self)

    def _memory_space(self) -> gym.Space:
        return gym.spaces.Box(-127, 127, (*grid_for(gaze_env(self).retina)[::-1], PLANES), np.int8)

    def new_memory(self) -> Any:
        return Memory(gaze_env(self).retina, self.keeps)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        self._memory = self.new_memory()
        return super().reset(seed=seed, options=options)

    def observation(self, observation: Observation) -> Observation:
        return self.remembered(self._memory, observation)

    def remembered(self, memory: Any, observation: Observation) -> Observation:
        return self.made_from(memory, observation) | self.kept(observation)

    def made_from(self, memory: Any, observation: Observation) -> Observation:
        is_alert = "alerts" in self.observation_space.spaces  # type: ignore[attr-defined]
        return {"memory": memory.see(observation)} | ({"alerts": alerts(self._retina, observation)} if is_alert else {})

    def kept(self, parts: dict[str, Any]) -> dict[str, Any]:
        return {key: parts[key] for key in (*_KEPT, *self.cues) if key in parts}


class RememberEach(Batched):
    """`Remember`, for a batch."""

    plain: ClassVar[Any] = Remember

    def __init__(self, env: Any, *values: Any, **named: Any):
        super().__init__(env, *values, **named)
        self._memories: list[Any] = [None] * self.num_envs
        self._planes: list[Any] = [None] * self.num_envs

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        seen, info, is_new = self._reset_inner(seed, options)
        return self._observations(seen, is_new, have_looked=is_new), info

    def step(self, actions: Any) -> Any:
        seen, rest, info, is_new = self._step_inner(actions)
        for index in np.flatnonzero(info.get("_final_obs", ())):
            info["final_obs"][index] = self.single.remembered(self._memories[index], info["final_obs"][index])
        return self._observations(seen, is_new, have_looked=np.ones_like(is_new)), *rest, info

    def _observations(self, seen: Observation, is_new: np.ndarray, have_looked: np.ndarray) -> Observation:
        for index in np.flatnonzero(have_looked):
            if is_new[index]:
                self._memories[index] = self.single.new_memory()
            self._planes[index] = self.single.made_from(self._memories[index], {key: seen[key][index] for key in seen})
        made = {key: np.stack([own[key] for own in self._planes]) for key in self._planes[0]}
        return made | self.single.kept(seen)
