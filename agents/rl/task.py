"""The environment that a priority-map policy was trained in, as it is recorded beside the weights."""

import json
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import gymnasium as gym

from cbenv.core.agent import CONTROL_GRID
from cbenv.core.errors import InputError
from cbenv.flicker.envs import FlickerEnv
from cbenv.platformer.envs import REWARD_A_PIXEL, PlatformerControlEnv
from cbenv.platformer.physics import WALK
from cbenv.task.batch import can_be_batched
from cbenv.task.gaze_env import Step, gaze_env
from cbenv.task.lookup import full_name, make_env
from cbenv.vision import Retina
from cbenv.wrappers import GazeGrid, HeldGaze, RetinalCells, vector

from .control.wrappers import FollowEachPlayer, FollowPlayer
from .memory.memory import grid_for
from .memory.wrappers import Remember, RememberEach

FORMAT = 2
"""Only a policy with memory needs 2, so the others stay at 1."""
NEEDS_RETINA = "a priority-map policy looks through the retina; leave observation at its default"


@dataclass(frozen=True)
class Task:
    env_id: str
    """Or `file.py:Class`, or `module:Class`."""
    arguments: dict[str, Any]
    """Those of `gym.make`."""
    env_kwargs: dict[str, Any]
    """The arguments that are viewing conditions."""
    wrappers: dict[str, dict[str, Any]]
    """Each one's arguments, from the innermost."""
    retina: dict[str, Any]

    @classmethod
    def of(cls, env_name: str, arguments: dict[str, Any], keeps: float | None = None) -> "Task":
        """`keeps` is for a policy with memory."""
        world, wrappers = gaze_env(make_env(env_name, arguments)), dict[str, dict[str, Any]]()
        if "retina" not in world.observation_space.spaces:
            raise InputError(NEEDS_RETINA)
        if world.conditions.get("report") == "button":
            raise InputError("a priority-map policy only looks, and would never press the button; leave out report")
        if isinstance(world, FlickerEnv):
            cycle_ms = 2 * (world.schedule.image_ms + world.schedule.blank_ms)
            wrappers["HeldGaze"] = {"steps": max(round(cycle_ms / world.step_ms), 2)}
        if isinstance(world, PlatformerControlEnv) and world._is_frozen_v0:
            wrappers["ProgressReward"] = {}
        if keeps is None:
            wrappers["RetinalCells"] = {}
        elif isinstance(world, PlatformerControlEnv):
            wrappers["FollowPlayer"] = {"stride_px": WALK * world.frames_per_step}
            wrappers["GazeGrid"] = {"grid": CONTROL_GRID}
        else:
            wrappers |= {"Remember": {"keeps": keeps}, "GazeGrid": {"grid": grid_for(world.retina)}}
        return cls(
            full_name(env_name), dict(arguments), world.viewing_arguments(), wrappers, retina_facts(world.retina)
        )

    @classmethod
    def from_json(cls, text: str) -> "Task":
        fields = json.loads(text)
        if (version := fields.pop("format")) > FORMAT:
            raise InputError(f"the policy has format {version}, which is newer than this cbenv; upgrade cbenv")
        return cls(**fields)

    def to_json(self) -> str:
        """Arguments that are objects, such as arrays of scenes, are only described."""
        return json.dumps(
            {"format": FORMAT if self.has_memory else 1, **vars(self)}, default=lambda value: f"{value}"[:200]
        )

    @property
    def spread(self) -> tuple[float, ...]:
        return tuple(self.retina["beta"] * side for side in self.retina["display_size"])

    @property
    def has_memory(self) -> bool:
        return "Remember" in self.wrappers or self.follows_player

    @property
    def follows_player(self) -> bool:
        return "FollowPlayer" in self.wrappers

    @property
    def held_steps(self) -> int:
        return self.wrappers.get("HeldGaze", {}).get("steps", 1)

    def make_retina(self) -> Retina:
        return Retina(**self.retina)

    def make_vec_env(self, count: int, threads: int = 1) -> Any:
        """A batch, unless the task has a wrapper or a `step` that has no batched form."""
        from stable_baselines3.common.env_util import make_vec_env as make_loop

        from .vec_env import make_vec_env

        if "ProgressReward" in self.wrappers or not can_be_batched(make_env(self.env_id, self.arguments)):
            return make_loop(self.make_env, count)
        wrappers = [partial(_WRAPPERS[name][1], **settings) for name, settings in self.wrappers.items()]
        return make_vec_env(self.env_id, count, wrappers=wrappers, num_threads=threads, **self.arguments)

    def make_env(self) -> gym.Env:
        env = make_env(self.env_id, self.arguments)
        for name, settings in self.wrappers.items():
            env = _WRAPPERS[name][0](env, **settings)
        return env


def retina_facts(retina: Retina) -> dict[str, Any]:
    """With no crowding they are what a checkpoint of format 1 holds, which must compare equal."""
    return {name: value for name, value in asdict(retina).items() if name != "crowding" or value}


class ProgressReward(gym.Wrapper):
    """Gives `PlatformerControl-v0` the reward that `-v1` has for each pixel to the right."""

    only_watches = True

    def reset(self, **settings: Any) -> Any:
        observation, info = self.env.reset(**settings)
        self._x = info["x"]
        return observation, info

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        gained, self._x = info["x"] - self._x, info["x"]
        return observation, float(reward) + REWARD_A_PIXEL * gained, terminated, truncated, info


_WRAPPERS: dict[str, tuple[Any, Any]] = {
    "FollowPlayer": (FollowPlayer, FollowEachPlayer),
    "GazeGrid": (GazeGrid, vector.GazeGrid),
    "HeldGaze": (HeldGaze, vector.HeldGaze),
    "ProgressReward": (ProgressReward, None),
    "Remember": (Remember, RememberEach),
    "RetinalCells": (RetinalCells, vector.RetinalCells),
}
"""The plain and the batched form of each."""
