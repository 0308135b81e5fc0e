"""Which agents play under the same rules and with the same eye, and so may be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core import Agent, InputError, noting
from ...playing.adapters import WrappedAgent
from ...playing.environments import asked_by, is_same, unmet
from ...playing.games import split_settings
from ...task.declarations import RULES
from ...task.gaze_env import gaze_env
from ...task.lookup import task_id
from ...task.registry import without_tier
from .agents import AgentSpec
from .suite import Conditions, Suite

RANDOM = "random"


@dataclass(frozen=True)
class Group:
    """Agents that played under the same conditions."""

    rules: Conditions
    agents: list[str]
    baseline: str
    """The name of the `random` that played under these rules, with these agents' eye."""
    further_baselines: list[str]
    """The suite's other baselines that played so too."""

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys([self.baseline, *self.further_baselines, *self.agents]))


def under_rules(suite: Suite, name: str, spec: AgentSpec) -> AgentSpec:
    """Put the named rules in place of any that an agent asks for. It keeps its eye settings."""
    env = suite.first_env(random_agent())
    known = gaze_env(env).named_rules if env else {}
    if name not in known:
        remedy = f"give {' or '.join(known)}" if known else "leave out --rules"
        raise InputError(f"this suite has no rules named {name!r}; {remedy}")
    rules = known[name]
    wanted = _rules(suite, random_agent(env_kwargs=rules))
    clashes = unmet(rules, wanted)
    if clashes:
        raise InputError(f"--rules {name} {clashes[0]} from the suite or from --set; choose other rules")

    with noting(f"agent {spec.name!r}"):
        agent = spec.build()
        task = gaze_env(suite.first_env(agent))  # type: ignore[arg-type]
    refusal = f"agent {spec.name!r} cannot play under --rules {name}"
    if task.conditions_of(RULES).keys() != wanted.keys():
        raise InputError(f"{refusal}: it plays {task_id(task)}, which has other rules; score it without --rules")

    eye = {key: value for key, value in agent.env_kwargs.items() if task.role_of(key) != RULES}
    spec = replace(spec, imposed={"env_kwargs": {**eye, **rules}})
    assumed = agent.assumptions(without_tier(task_id(task)))
    clashes = unmet(assumed, wanted) or unmet(_rules(suite, spec.build()), wanted)
    if clashes:
        raise InputError(f"{refusal}: it {clashes[0]}, and relies on that; score it without --rules")
    return spec


def form_groups(
    suite: Suite,
    agents: Mapping[str, Agent],
    random: Agent,
    others: Sequence[AgentSpec],
) -> tuple[list[Group], list[AgentSpec]]:
    """Sort agents into groups, and give the baselines that the new groups need.

    The first group has the conditions of `random`. Each further one gets a `random` of its own, and a copy of each of
    the `others` that asks for no conditions.
    """
    repeated = [AgentSpec(RANDOM, RANDOM)]
    for other in others:
        agent = other.build()
        if other.name != RANDOM and not agent.env_id and not agent.env_kwargs:
            repeated.append(other)

    first = Group(_rules(suite, random), [], RANDOM, [])
    groups = [(first, suite.conditions(random))]
    baselines = []
    for name, agent in agents.items():
        with noting(f"agent {name!r}"):
            imposed = _to_play_like(suite, agent)
            conditions = suite.conditions(random_agent(**imposed))
        for group, known in groups:
            if known.keys() == conditions.keys() and not unmet(known, conditions):
                group.agents.append(name)
                break
        else:
            copies = [AgentSpec(f"{spec.name}-{len(groups) + 1}", spec.policy, imposed) for spec in repeated]
            baseline, *further = (spec.name for spec in copies)
            group = Group(_rules(suite, agent), [name], baseline, further)
            groups.append((group, conditions))
            baselines += copies
    return [group for group, _ in groups], baselines


def _to_play_like(suite: Suite, agent: Agent) -> dict[str, Any]:
    """What to impose on a baseline, so that it gets this agent's task, rules and eye."""
    asked = dict(agent.env_kwargs)
    imposed: dict[str, Any] = {"preferred_env_ids": agent.preferred_env_ids, "env_id": agent.env_id}
    conditions = dict(suite.conditions(agent))
    env = suite.first_env(agent)
    if env:
        # An agent for another task may have been let in, with only the arguments that this one takes.
        task = gaze_env(env)
        known = task.defaults() | task.conditions
        asked = asked_by(agent, task_id(env), task.conditions)
        asked = {key: asked[key] for key in asked if key in known}
        if agent.env_id:
            imposed["env_id"] = task_id(env)
        # The suite may have chosen some rules for this agent.
        usual = _rules(suite, random_agent(**imposed, env_kwargs=asked))
        for key, value in _rules(suite, agent).items():
            if not is_same(value, usual.get(key)):
                asked[key] = value
    elif isinstance(agent, WrappedAgent) and "gaze_every" in conditions:
        # In a game, its `Foveate` may be among its wrappers.
        imposed["env_id"] = conditions.pop("env")
        if agent.env_id != imposed["env_id"]:
            asked = {}
        asked |= split_settings(conditions)[1]
    return imposed | {"env_kwargs": asked}


def conditions_of(suite: Suite, agent: Agent) -> Conditions:
    """An agent's conditions as results record them. Wrappers that cannot be put on are refused before any trial."""
    conditions = suite.conditions(agent)
    if isinstance(agent, WrappedAgent):
        env = suite.first_env(agent)
        if env:
            agent.put_on_wrappers(env)
        elif agent.wrappers and not suite.puts_on_wrappers:
            raise InputError("it needs wrappers, and this suite has no environment to put them on; choose another")
        if agent.wrappers:
            return conditions | {"wrappers": agent.wrappers}
    return conditions


def _rules(suite: Suite, agent: Agent) -> Conditions:
    """Those of an agent's conditions that say what counts as success."""
    env = suite.first_env(agent)
    rules = gaze_env(env).conditions_of(RULES) if env else {}
    conditions = suite.conditions(agent)  # The suite may know better, as where a limit differs from trial to trial.
    return {key: conditions.get(key, rules[key]) for key in rules}


def random_agent(**imposed: Any) -> Agent:
    """Build the `random` baseline, with any attributes imposed on it."""
    return AgentSpec(RANDOM, RANDOM, imposed).build()
