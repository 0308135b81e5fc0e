"""Whether a policy can play a task of the protocol, and what its files record."""

from dataclasses import replace
from typing import NamedTuple

import gymnasium as gym

from ..core import AgentError, InputError
from ..playing.adapters import player_of
from ..playing.environments import asked_by, make_env_for
from ..playing.rollout import rollout
from ..scoring.engine.agents import AgentSpec
from ..scoring.engine.results import text_without_folders
from ..task.declarations import EYES
from ..task.gaze_env import gaze_env
from ..task.registry import without_tier
from .protocol import Task


class Admission(NamedTuple):
    spec: AgentSpec | None
    """The policy under the protocol's rules, or None if it cannot play."""
    refusal: str = ""
    steps: int | None = None
    track: str | None = None


def admit(spec: AgentSpec, task: Task) -> Admission:
    """Try a policy for one step. It keeps any eye that it asks for, and loses any rules."""
    agent = spec.build()
    env = gaze_env(task.make())
    eye = {}
    for name, value in asked_by(agent, task.id, env.conditions).items():
        if name in env.defaults() and env.role_of(name) == EYES:
            eye[name] = value
    spec = replace(spec, imposed={"env_kwargs": eye})

    try:
        trial = spec.build()
        rollout(trial, gym.wrappers.TimeLimit(make_env_for(trial, task.id), 1), 0).finish()
        training = agent._training(without_tier(task.id))
    except (InputError, AgentError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, InputError) else error
        return Admission(None, text_without_folders(str(cause)).replace(task.id, "this task"))
    if training is None:
        return Admission(spec, track=player_of(agent)._track)
    return Admission(spec, "", training.steps, training.track)
