"""How a policy plays a task of the protocol: with which eye, on which track, or not at all."""

from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium as gym

from ..core import Agent, AgentError, InputError
from ..core.agent import Training
from ..playing.environments import is_same
from ..playing.rollout import rollout
from ..scoring.engine.agents import AgentSpec
from ..scoring.engine.groups import conditions_of
from ..scoring.engine.results import text_without_folders
from ..scoring.engine.suite import Suite
from ..task.declarations import EYES
from ..task.gaze_env import gaze_env
from ..task.lookup import make_env
from ..task.registry import CHANGE_BLINDNESS, FLICKER, without_tier
from .experiments import Experiment

_DWELL_MS = 3000


class Admission(NamedTuple):
    spec: AgentSpec | None = None
    """With the arguments that it plays under. None if it cannot play, or is missing."""
    refusal: str = ""
    own_eye: str = ""
    """A phrase, if it departs from the protocol. That puts it in the open track."""
    training: Training | None = None
    is_assumed: bool = False
    """Whether its training had to be guessed."""


def admit(spec: AgentSpec, experiment: Experiment, suite: Suite) -> Admission:
    """The rules are the protocol's. So is the eye, but for what the policy asks for or was trained with."""
    agent = spec.build()
    try:
        env_id, arguments, differences = _conditions(agent, experiment)
        spec = replace(spec, imposed={"env_id": env_id, "env_kwargs": arguments})
        _try_a_step(spec.build(), suite)
    except (InputError, AgentError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, InputError) else error
        return Admission(refusal=text_without_folders(str(cause).partition("; ")[0]))
    training = agent._training(env_id)
    own_eye = f"{'was trained with' if training else 'asks for'} {', '.join(differences)}" if differences else ""
    is_assumed = bool(getattr(agent, "assumed", "") or (training and not training.knows_its_eye))
    return Admission(spec, "", own_eye, training, is_assumed and not own_eye)


def _conditions(agent: Agent, experiment: Experiment) -> tuple[str, dict[str, Any], list[str]]:
    env_id, usual = experiment.task.id, experiment.arguments
    own_id, task = without_tier(agent.env_id) or env_id, gaze_env(make_env(env_id, usual))
    on_flicker = own_id == FLICKER and env_id in (FLICKER, CHANGE_BLINDNESS)
    if own_id != env_id and not on_flicker:
        raise InputError(f"it plays only {own_id}")
    training = agent._training(own_id)
    defaults = {name: value for name, value in task.defaults().items() if task.role_of(name) == EYES}
    asked = {name: defaults[name] for name in usual if name in defaults} if training and training.knows_its_eye else {}
    asked |= {name: value for name, value in agent.env_kwargs.items() if name in defaults}
    standard, given = (gaze_env(make_env(own_id, usual | more)).conditions_of(EYES) for more in ({}, asked))
    differences = [f"{name}={given.get(name)}" for name in asked if not is_same(given.get(name), standard.get(name))]
    if on_flicker and differences:
        return own_id, {"eye": None} | asked | _rules_for_a_searcher(agent, env_id), differences
    if own_id != env_id:
        raise InputError(f"it plays only {own_id}")
    return env_id, usual | asked, differences


def _rules_for_a_searcher(agent: Agent, env_id: str) -> dict[str, Any]:
    """One that needs Flicker and an eye of its own plays both tasks there, with just that eye."""
    if agent.env_kwargs.get("report") == "button":
        return {"report": "button"}
    if env_id == CHANGE_BLINDNESS:
        return {"dwell_ms": 0}
    if agent.env_kwargs.get("dwell_ms") == 0:
        raise InputError("it lands on changes, and has no way to report one")
    return {"dwell_ms": _DWELL_MS}


def _try_a_step(agent: Agent, suite: Suite) -> None:
    """A policy that fails at its first step cannot play the task. One that fails later stops the scoring."""
    conditions_of(suite, agent)
    rollout(agent, gym.wrappers.TimeLimit(suite.first_env(agent), 1), 0).finish()  # type: ignore[arg-type]
