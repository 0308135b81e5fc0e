"""The agent interface."""

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .display import Display, cell_at
from .eye import Eye
from .types import Array

Observation = dict[str, Array]

CONTROL_GRID = (20, 15)
"""The gaze cells of `PlatformerControl`."""


class Instructions(NamedTuple):
    """What a person would know before a trial. It says nothing of the condition or the stimulus."""

    env_id: str
    """Without any tier: `cbenv/Flicker-v1` stands for `cbenv/FlickerEasy-v1` too."""
    answers: tuple[str, ...]
    step_ms: float
    display: Display
    retina: Any
    dwell_ms: float = 0
    """How long gaze must stay on a place to report it."""
    eye: Eye | None = None


class Training(NamedTuple):
    """What a trained policy's file records of how it learned."""

    steps: int | None = None
    """How many steps of the environment it took."""
    track: str | None = None
    """Its track on the scorecard, if that is known."""
    curve: Sequence[tuple[float, float]] = ()
    """The mean return after so many of those steps."""


class Agent(ABC):
    """A gaze policy. It sees observations and nothing else.

    Write `act`. Write `reset` if the agent remembers, and `action_probabilities` or `priority_map` if it has either.
    Draw random numbers from `self.rng`, which is seeded for each episode.
    """

    env_id: str | None = None
    """The environment that this agent needs, if it needs a particular one."""
    preferred_env_ids: Collection[str] = ()
    """The environments that it would choose, where a suite gives a choice."""

    _other_env_ids: Collection[str] = ()
    """Tasks that it plays besides `env_id`. There it gets only those of its `env_kwargs` that the task takes."""
    _own_eye: Collection[str] = ()
    """Those of its `env_kwargs` that it does without, where the task has an `eye` or is one of those others."""
    _track: str | None = None
    """Its track on the scorecard, if it is one of ours and was not trained."""
    _layout: Any = None
    """Where its choices lie on the display. Whoever plays it keeps that up to date."""
    _trained_on: Collection[str] = ()
    """The ids of the stimuli that it trained on, as far as they were recorded."""
    _misled_by: Mapping[str, Any] = MappingProxyType({})
    """Conditions under which it is known to do worse than chance. A run warns of them."""

    @cached_property
    def env_kwargs(self) -> Mapping[str, Any]:
        """The viewing conditions that this agent needs, as arguments of `gym.make`. Assign to it to state them."""
        return {}

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The agent's parameters, which results record. By default, its public numbers and strings."""
        # Read statically, so that no property runs. Slots alone need a real look-up.
        settings = {}
        for name, value in inspect.getmembers_static(self):
            if name.startswith("_") or name == "env_id":
                continue
            if inspect.ismemberdescriptor(value):
                value = getattr(self, name, None)
            if isinstance(value, bool | int | float | str):
                settings[name] = value
        return settings

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng()

    def assumptions(self, env_id: str) -> Mapping[str, Any]:
        """The defaults of an environment that this agent relies on. A run warns if they were changed."""
        return {}

    def _training(self, env_id: str) -> Training | None:
        """How the agent was trained for this task, or None if it was not."""
        return None

    def take_instructions(self, instructions: Instructions) -> None:  # noqa: B027
        """Called before `reset`, for an agent that plays several tasks."""

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode."""
        if seed is not None:
            self.__dict__["rng"] = np.random.default_rng(seed)  # A frozen dataclass would refuse an assignment.

    @abstractmethod
    def act(self, observation: Observation) -> Any:
        """The next action."""

    def action_probabilities(self) -> Any:
        """The probability of each cell in its last `act`, or None. The wrappers lay them on the display as its map."""
        return None

    def priority_map(self) -> Array | None:
        """Where the agent most wanted to look in its last `act`: a 2-D array of any size, laid over the display."""
        if self._layout is None:
            return None
        probabilities = self.action_probabilities()
        if probabilities is None:
            return None
        return self._layout.priority_map(probabilities)

    def duration_cdf(self, times_ms: Array) -> Array | None:
        """After `act`: the probability that the present fixation lasts at most each of these times, or None."""
        return None

    def maps(self) -> dict[str, Array | None]:
        """The maps that recordings show, by title. The titles must not change within an episode."""
        return {"Priority": self.priority_map()} if self._may_have_a_map() else {}

    def _may_have_a_map(self) -> bool:
        """Whether either method that gives a map was overridden."""
        for default in (Agent.priority_map, Agent.action_probabilities):
            method = getattr(self, default.__name__)
            if getattr(method, "__func__", None) is not default:
                return True
        return False

    def predict(
        self,
        observation: Observation,
        state: Any = None,
        episode_start: Array | None = None,
        deterministic: bool = False,
    ) -> tuple[Array, Any]:
        """Stable-Baselines3's interface, for one observation or a batch. `deterministic` has no effect."""
        vectors = observation["time" if "time" in observation else "gaze"]
        if np.ndim(vectors) == 1:
            return self._act_in_stream(observation, episode_start), state
        actions = []
        for index, agent in enumerate(self._copies(len(vectors))):
            single = {key: batch[index] for key, batch in observation.items()}
            start = None if episode_start is None else episode_start[index]
            actions.append(agent._act_in_stream(single, start))
        return np.stack(actions), state

    def _act_in_stream(self, observation: Observation, episode_start: Any) -> Array:
        is_first_step = "time" in observation and observation["time"][0] == 0
        if is_first_step or (episode_start is not None and np.any(episode_start)):
            start_episode(self, int(self.rng.integers(2**32)))
        return np.asarray(self.act(observation))

    def _copies(self, count: int) -> list["Agent"]:
        """One agent for each environment of a batch, so that their memories stay apart."""
        copies = self.__dict__.pop("_batch", [])
        while len(copies) < count:
            copies.append(copy.deepcopy(self))
            start_episode(copies[-1], int(self.rng.integers(2**32)))
        self.__dict__["_batch"] = copies
        return copies[:count]


def gaze_action(gaze: Array, observation: Observation, buttons: int) -> Array:
    """Gaze as it is, or as a cell beside `buttons` where the observation shows that the agent has buttons too."""
    return control_action(gaze, buttons) if "buttons" in observation else gaze


def control_action(gaze: Array, buttons: int) -> Array:
    return np.array([*cell_at(gaze, CONTROL_GRID), buttons])


def start_episode(agent: Agent, seed: int | None) -> None:
    """Seed and reset an agent, whether or not its `reset` takes a seed or calls the base class's."""
    Agent.reset(agent, seed)
    parameters = inspect.signature(agent.reset).parameters.values()
    if any(parameter.name == "seed" or parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        agent.reset(seed=seed)
    else:
        agent.reset()
