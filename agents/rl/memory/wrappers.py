"""Memory as an observation, so that PPO can learn from shuffled steps."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import RecordConstructorArgs

from cbenv.core import Array, Observation
from cbenv.task.gaze_env import gaze_env
from cbenv.wrappers.chain import mark_as_wrapped
from cbenv.wrappers.vector import Batched

from ..predictor import stacked
from .memory import CHANNELS, Memory, alerts, grid_for


class Remember(gym.ObservationWrapper, RecordConstructorArgs):
    """The observation has `memory` in place of the views. If `alert`, it has `alerts` in place of any transients.

    A subclass with another memory writes `new_memory`, and `_spaces` for what that gives.
    """

    observation_space: Any
    cues: tuple = ()
    """A copy that release 0.2 stored has none."""

    def __init__(
        self,
        env: Any,
        keeps: float = 1.0,
        cues: tuple = (),
        alert: bool = False,
    ):
        RecordConstructorArgs.__init__(self, keeps=keeps, cues=cues, alert=alert)
        super().__init__(env)
        self.keeps = keeps
        self.cues = cues
        self._retina = gaze_env(env).retina
        self.memory_grid = grid_for(self._retina)

        inner = env.observation_space.spaces
        spaces = self._spaces() | self.kept(inner)
        if alert and "transients" in inner:
            spaces["alerts"] = Box(0, 1, self.memory_grid[::-1])
        self.observation_space = gym.spaces.Dict(spaces)
        mark_as_wrapped(self)

    def _spaces(self) -> dict:
        columns, rows = self.memory_grid
        return {"memory": byte_space(rows, columns, CHANNELS)}

    def new_memory(self) -> Any:
        return Memory(self._retina, self.keeps)

    def reset(self, **kwargs: Any) -> Any:
        self._memory = self.new_memory()
        return super().reset(**kwargs)

    def observation(self, observation: Observation) -> Observation:
        return self.made_from(self._memory, observation) | self.kept(observation)

    def made_from(self, memory: Any, observation: Observation) -> Observation:
        """Add a look to a memory, and give the keys that this wrapper makes."""
        made = {"memory": memory.see(observation)}
        if "alerts" in self.observation_space.spaces:
            made["alerts"] = alerts(self._retina, observation)
        return made

    def kept(self, parts: dict) -> dict:
        """Give the keys that pass through."""
        keys = "gaze", "time", "variant", *self.cues
        return {key: parts[key] for key in keys if key in parts}


class RememberEach(Batched):
    """`Remember`, for a batch."""

    plain: ClassVar[Any] = Remember

    def __init__(self, *args: Any, **kwargs: Any):
        super().__init__(*args, **kwargs)
        self._memories: list = [None] * self.num_envs
        self._made: list = [None] * self.num_envs

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        seen, info, is_new = self._reset_inner(seed, options)
        return self._observations(seen, is_new, np.flatnonzero(is_new)), info

    def step(self, actions: Any) -> Any:
        seen, rest, info, is_new = self._step_inner(actions)
        for index in np.flatnonzero(info.get("_final_obs", ())):
            finals = info["final_obs"]
            final = finals[index]
            made = self.single.made_from(self._memories[index], final)
            finals[index] = made | self.single.kept(final)
        return self._observations(seen, is_new, range(self.num_envs)), *rest, info

    def _observations(self, seen: Observation, is_new: Array, have_looked: Any) -> Observation:
        for index in have_looked:
            if is_new[index]:
                self._memories[index] = self.single.new_memory()
            observation = {key: seen[key][index] for key in seen}
            self._made[index] = self.single.made_from(self._memories[index], observation)
        return stacked(self._made) | self.single.kept(seen)


def byte_space(*shape: int) -> Box:
    return Box(-127, 127, shape, np.int8)
