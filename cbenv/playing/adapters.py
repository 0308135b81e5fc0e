"""Any policy as an agent."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Agent, Array, InputError, Observation, PathLike
from ..core.agent import Training, start_episode
from ..core.plugins import plugins
from ..wrappers.chain import Wrap, wrapped_by
from ..wrappers.layout import Layout, layout_of


class _Adapter(Agent):
    """An agent around a policy that is no `Agent`. It passes on what the policy declares."""

    def __init__(self, policy: Any):
        self.policy = policy
        self.env_id = getattr(policy, "env_id", None)
        self.env_kwargs = getattr(policy, "env_kwargs", {})
        if isinstance(policy, partial):
            self.settings = dict(policy.keywords)

    def action_probabilities(self) -> Any:
        return self.policy.action_probabilities() if self._may_have_a_map() else None

    def _may_have_a_map(self) -> bool:
        return hasattr(self.policy, "action_probabilities")


class FunctionAgent(_Adapter):
    def act(self, observation: Observation) -> Any:
        return self.policy(observation)


class PredictorAgent(_Adapter):
    """Anything with Stable-Baselines3's `predict`, recurrent or not."""

    def __init__(self, policy: Any, deterministic: bool = True):
        super().__init__(policy)
        self.deterministic = deterministic
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self._state: Any = None
        self._starting = True

    def act(self, observation: Observation) -> Any:
        action, self._state = self.policy.predict(
            observation,
            state=self._state,
            episode_start=np.array([self._starting]),
            deterministic=self.deterministic,
        )
        self._starting = False
        return action


Policy = Agent | Callable[[Observation], Any] | Any
"""An `Agent`, a function from observation to action, or anything with `predict`."""


def is_sb3_model(policy: Policy) -> bool:
    """Whether it is a Stable-Baselines3 model, told without importing that library."""
    return any(cls.__module__ == "stable_baselines3.common.base_class" for cls in type(policy).__mro__)


class WrappedAgent(Agent):
    """A player that sees and acts through wrappers, which `cbenv.run` puts on the environment for it."""

    assumed = ""
    """What had to be guessed of its training. Its `env_id` is then only the likeliest."""
    wrappers = ""
    """The names of its wrappers, for results."""

    def __init__(self, player: Agent, wrap: Wrap):
        self.player = player
        self._wrap = wrap
        self.env_id = player.env_id
        self.env_kwargs = player.env_kwargs
        self.settings = player.settings
        self.wrappers = f"{getattr(wrap, '__name__', 'wrap')}(env)"

    def put_on_wrappers(self, env: gym.Env) -> gym.Env:
        return wrapped_by(self._wrap, env)

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        return self.player.assumptions(env_id)

    def _training(self, env_id: str) -> Training | None:
        return self.player._training(env_id)

    def reset(self, seed: int | None = None) -> None:
        start_episode(self.player, seed)

    def act(self, observation: Observation) -> Any:
        return self.player.act(observation)

    def action_probabilities(self) -> Any:
        return self.player.action_probabilities()

    def priority_map(self) -> Array | None:
        return self.player.priority_map()

    def duration_cdf(self, times_ms: Array) -> Array | None:
        return self.player.duration_cdf(times_ms)

    def _may_have_a_map(self) -> bool:
        return self.player._may_have_a_map()

    def maps(self) -> dict[str, Array | None]:
        return self.player.maps()


def as_agent(policy: Policy, wrap: Wrap | None = None) -> Agent:
    """A function, an object with `predict` or a Stable-Baselines3 model, as an agent that plays bare environments.

    `wrap` is a function from a bare environment to the one that the policy trained on. A live Stable-Baselines3 model
    needs none: its task, eye settings, wrappers and statistics are read from `model.get_env()` now.
    """
    if wrap is not None and (not callable(wrap) or isinstance(wrap, gym.Env)):
        raise InputError(f"wrap must be a function from a bare environment to a wrapped one, not {wrap!s:.60}")
    if is_sb3_model(policy):
        return plugins("agents")["sb3"].load()(policy, wrap=wrap)
    agent = _plain_agent(policy)
    return agent if wrap is None else WrappedAgent(agent, wrap)


def save_agent(
    model: Any,
    path: PathLike,
    wrap: Wrap | None = None,
    *,
    overwrite: bool = False,
) -> Path:
    """Write a live Stable-Baselines3 model as a zip with its task, eye settings, wrappers and statistics.

    `--agent` and `cbenv.load_agent` take the file, and so does the algorithm's own `load`. `wrap` is as in `as_agent`.
    """
    if not is_sb3_model(model):
        raise InputError(
            f"save_agent takes a Stable-Baselines3 model, not {model!r:.60}; name other policies as file.py:Name"
        )
    return plugins("agents")["sb3"].load().save(model, path, wrap, overwrite)


def _plain_agent(policy: Policy) -> Agent:
    if isinstance(policy, Agent):
        return policy
    if isinstance(policy, str):
        raise InputError(f"{policy!r} is text; make the agent with cbenv.load_agent({policy!r})")
    if isinstance(policy, type):
        raise InputError(f"{policy.__name__} is a class; pass an instance, {policy.__name__}()")
    if hasattr(policy, "predict"):
        return PredictorAgent(policy)
    if callable(policy):
        return FunctionAgent(policy)
    raise InputError(
        f"{policy!r:.60} is not a policy; give a function of the observation, a cbenv.Agent, or an object with predict"
    )


def player_of(agent: Agent) -> Agent:
    """The agent that acts within any wrappers."""
    return player_of(agent.player) if isinstance(agent, WrappedAgent) else agent


def with_wrappers(agent: Agent, env: gym.Env) -> gym.Env:
    """The environment as the agent acts in it, under any wrappers that it trained with."""
    return agent.put_on_wrappers(env) if isinstance(agent, WrappedAgent) else env


def lay_out(agent: Agent, env: gym.Env) -> Layout | None:
    """Tell an agent where its choices lie in the environment that it acts in, if it has a use for that."""
    player = player_of(agent)
    vars(player)["_layout"] = layout_of(env) if player._may_have_a_map() else None
    return player._layout
