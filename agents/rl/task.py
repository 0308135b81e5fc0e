"""The environment that a priority-map policy was trained in, as it is recorded beside the weights."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import gymnasium as gym

from cbenv.errors import InputError
from cbenv.gaze_env import Step, gaze_env
from cbenv.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER, PLATFORMER_CONTROL, VISUAL_SEARCH, make_env
from cbenv.vision import Retina
from cbenv.wrappers import HeldGaze, RetinalCells

FORMAT = 1
NEEDS_RETINA = "a priority-map policy looks through the retina; leave observation at its default"

_TELLTALE_KEYS = {"target": VISUAL_SEARCH, "earlier_retina": PLATFORMER, "buttons": PLATFORMER_CONTROL}
_REWARD_A_PIXEL = 0.01
_NOT_FOR_PLAY = ("catch_rate", "time_limit_ms", "time_cost_per_s", "max_saccades", "saccade_cost", "variant", "pilot")
"""Conditions that shape the training task. The policy does not ask for them when it plays."""


@dataclass(frozen=True)
class Task:
    env_id: str
    arguments: dict[str, Any]
    """Those of `gym.make`."""
    env_kwargs: dict[str, Any]
    """The arguments that are viewing conditions."""
    wrappers: dict[str, dict[str, Any]]
    """Each one's arguments, from the innermost."""
    retina: dict[str, Any]

    @classmethod
    def of(cls, env_name: str, arguments: dict[str, Any]) -> "Task":
        env = make_env(env_name, arguments)
        assert env.spec
        world, wrappers = gaze_env(env), dict[str, dict[str, Any]]()
        if world.conditions.get("observation", "retina") != "retina":
            raise InputError(NEEDS_RETINA)
        if env.spec.id == FLICKER:
            cycle_ms = 2 * (world.conditions["image_ms"] + world.conditions["blank_ms"])
            wrappers["HeldGaze"] = {"steps": max(round(cycle_ms / world.step_ms), 2)}
        if env.spec.id == PLATFORMER_CONTROL:
            wrappers["ProgressReward"] = {}
        wrappers["RetinalCells"] = {}
        viewing = {key: world.conditions[key] for key in arguments if key in world.conditions.keys() - _NOT_FOR_PLAY}
        return cls(env.spec.id, dict(arguments), viewing, wrappers, asdict(world.retina))

    @classmethod
    def from_json(cls, text: str) -> "Task":
        fields = json.loads(text)
        if (version := fields.pop("format")) > FORMAT:
            raise InputError(f"the policy has format {version}, which is newer than this cbenv; upgrade cbenv")
        return cls(**fields)

    def to_json(self) -> str:
        """Arguments that are objects, such as arrays of scenes, are only described."""
        return json.dumps({"format": FORMAT, **vars(self)}, default=lambda value: f"{value}"[:200])

    @property
    def spread(self) -> tuple[float, ...]:
        return tuple(self.retina["beta"] * side for side in self.retina["display_size"])

    @property
    def held_steps(self) -> int:
        return self.wrappers.get("HeldGaze", {}).get("steps", 1)

    def make_retina(self) -> Retina:
        return Retina(**self.retina)

    def make_env(self) -> gym.Env:
        env = make_env(self.env_id, self.arguments)
        for name, settings in self.wrappers.items():
            env = _WRAPPERS[name](env, **settings)
        return env


def env_of(shapes: Mapping[str, tuple[int, ...]]) -> str | None:
    """The environment whose retinal observations have these shapes, with the channels first or last."""
    if "retina" not in shapes:
        return None
    flicker = CHANGE_BLINDNESS if min(shapes["retina"]) == 6 else FLICKER
    return next((env_id for key, env_id in _TELLTALE_KEYS.items() if key in shapes), flicker)


class ProgressReward(gym.Wrapper):
    """Rewards each pixel to the right. The score alone says nothing until the flag, which chance never reaches."""

    def reset(self, **settings: Any) -> Any:
        observation, info = self.env.reset(**settings)
        self._x = info["x"]
        return observation, info

    def step(self, action: Any) -> Step:
        observation, reward, terminated, truncated, info = self.env.step(action)
        gained, self._x = info["x"] - self._x, info["x"]
        return observation, float(reward) + _REWARD_A_PIXEL * gained, terminated, truncated, info


_WRAPPERS: dict[str, Any] = {"HeldGaze": HeldGaze, "ProgressReward": ProgressReward, "RetinalCells": RetinalCells}
