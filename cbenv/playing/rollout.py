"""The one loop in which an agent plays an episode."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from ..core import Agent, Observation
from ..core.agent import start_episode
from ..task.gaze_env import Options, gaze_env
from ..task.lookup import instructions_for
from ..wrappers.foveate import Foveate, foveate_in
from ..wrappers.layout import Layout
from .adapters import WrappedAgent, lay_out, player_of, with_wrappers
from .episode import Episode
from .evaluation import EvaluationWrapper, blame_agent, check_action
from .games import PlayingAtRandom

_AGENT_STREAM = 1


@dataclass
class Rollout:
    """An episode that has been reset. Iterate over it to play it, and call `finish` for its `Episode`."""

    agent: Agent
    env: gym.Env
    seed: int | None
    wrapped: gym.Env
    """`env` under the evaluation wrapper, and then the agent's own."""
    evaluation: EvaluationWrapper
    viewer: Any
    """What has the retina and the gaze: the task, or a game's `Foveate`."""
    layout: Layout | None
    observation: Observation
    replayed: Iterator[Any]
    actions: list[Any] = field(default_factory=list)
    """The actions taken so far."""
    is_over: bool = False

    def __iter__(self) -> Iterator[tuple[Observation, Any]]:
        """Yield each observation and action, after the agent has chosen it and before the environment takes it."""
        evaluation = self.evaluation
        while not self.is_over:
            step = evaluation.steps
            if self.layout:
                self.layout.gaze = self.viewer.gaze
            with blame_agent(f"at step {step}"):
                action = self.agent.act(self.observation)
            action = next(self.replayed, action)
            self.actions.append(copy.copy(action))
            yield self.observation, action

            if self.wrapped is not evaluation:
                check_action(action, self.wrapped, step)
            with evaluation.blaming_wrappers(f"at step {step}"):
                self.observation, _, terminated, truncated, _ = self.wrapped.step(action)
            self.is_over = terminated or truncated or evaluation.is_over

    def finish(self) -> Episode:
        """Play any steps that are left, and sum up the episode."""
        for _ in self:
            pass
        viewer = self.viewer
        info = self.evaluation._info
        outcome = viewer.outcome if isinstance(viewer, Foveate) else info.get("outcome")
        return Episode(
            outcome or "unfinished",
            self.evaluation.reward,
            viewer.scanpath,
            self.evaluation.steps,
            dict(viewer.conditions),
            info,
        )


def rollout(
    agent: Agent,
    env: gym.Env,
    seed: int | None = None,
    options: Options = None,
    replayed: Iterable[Any] = (),
) -> Rollout:
    """Put the agent's wrappers on `env`, and reset both. Any `replayed` actions are taken in place of the agent's."""
    evaluation = EvaluationWrapper(env, seed, options)
    wrapped = with_wrappers(agent, evaluation)
    game = foveate_in(wrapped)
    actor = agent
    if not game:
        player_of(agent).take_instructions(instructions_for(env))
    elif not isinstance(agent, WrappedAgent):
        actor = PlayingAtRandom(agent, game)

    # With the environment's own seed, an agent's draws would echo the ones that hid the change.
    agent_seed = None
    if seed is not None:
        stream = np.random.SeedSequence([seed, _AGENT_STREAM])
        agent_seed = stream.generate_state(1).item()
    with evaluation.blaming_wrappers("in reset"):
        # A task's seed would tell a wrapper the scene. A game's Foveate needs the seed for its noise.
        observation, _ = wrapped.reset(seed=seed if game else agent_seed)
    with blame_agent("in reset"):
        start_episode(actor, agent_seed)

    layout = lay_out(agent, wrapped)  # After the reset, since a game's screen may have had no size before.
    viewer = game or gaze_env(env)
    return Rollout(
        actor,
        env,
        seed,
        wrapped,
        evaluation,
        viewer,
        layout,
        observation,
        iter(replayed),
    )
