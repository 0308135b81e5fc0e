"""Which agents play under the same rules, and so may be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core.agent import Agent
from ...core.errors import InputError
from ...playing.adapters import WrappedAgent
from ...playing.episode import unmet
from ...playing.referee import naming
from ...task.declarations import RULES
from ...task.gaze_env import gaze_env
from ...task.lookup import task_id
from .plan import Entrant
from .suite import Suite

RANDOM = "random"


@dataclass(frozen=True)
class Group:
    rules: dict[str, Any]
    agents: list[str]
    baseline: str
    """The name of the `random` that played under these rules."""


def under_rules(suite: Suite, name: str, entrants: Sequence[Entrant]) -> list[Entrant]:
    """Each with its own eye settings, and the named rules in place of any that it asks for."""
    env = suite.first_env(Entrant(RANDOM, RANDOM).build())
    known = {} if env is None else gaze_env(env).named_rules
    if name not in known:
        remedy = f"give {' or '.join(known)}" if known else "leave out --rules"
        raise InputError(f"this suite has no rules named {name!r}; {remedy}")
    wanted = _rules(suite, Entrant(RANDOM, RANDOM, {"env_kwargs": known[name]}).build())
    if clashes := unmet(known[name], wanted):
        raise InputError(f"--rules {name} {clashes[0]} from the suite or from --set; choose other rules")
    return [_held_to(suite, entrant, name, known[name], wanted) for entrant in entrants]


def _held_to(suite: Suite, entrant: Entrant, name: str, named: Mapping[str, Any], wanted: dict[str, Any]) -> Entrant:
    with naming(entrant.name, f" cannot play under --rules {name}"):
        agent = entrant.build()
        world = gaze_env(suite.first_env(agent))  # type: ignore[arg-type]
        eyes = {key: value for key, value in agent.env_kwargs.items() if world.role_of(key) != RULES}
        held = replace(entrant, imposed={"env_kwargs": {**eyes, **named}})
        if world.conditions_of(RULES).keys() != wanted.keys():
            raise InputError(f"it plays {task_id(world)}, which has other rules; score it without --rules")
        if clashes := unmet(agent.assumptions(task_id(world)), wanted) or unmet(_rules(suite, held.build()), wanted):
            raise InputError(f"it {clashes[0]}, and relies on that; score it without --rules")
    return held


def form_groups(suite: Suite, entrants: Sequence[Entrant], first: Entrant) -> tuple[list[Group], list[Entrant]]:
    """The groups, and a `random` for each but the first. That has the suite's own rules, and the baseline `first`."""
    groups, baselines = [Group(_rules(suite, first.build()), [], first.name)], []
    for entrant in entrants:
        with naming(entrant.name):
            agent = entrant.build()
            rules = _rules(suite, agent)
        group = next((group for group in groups if _are_equal(group.rules, rules)), None)
        if group is None:
            asked = {key: value for key, value in agent.env_kwargs.items() if key in rules}
            imposed = {"env_id": agent.env_id, "preferred_env_ids": agent.preferred_env_ids, "env_kwargs": asked}
            baselines.append(Entrant(f"{RANDOM}-{len(groups) + 1}", RANDOM, imposed))
            groups.append(group := Group(rules, [], baselines[-1].name))
        group.agents.append(entrant.name)
    return groups, baselines


def conditions_of(suite: Suite, agent: Agent) -> dict[str, Any]:
    """As results record them. Wrappers that cannot be put on are refused here, before any trial."""
    conditions = suite.conditions(agent)
    if isinstance(agent, WrappedAgent):
        if env := suite.first_env(agent):
            agent.put_on_wrappers(env)
        elif agent.wrappers and not suite.puts_on_wrappers:
            raise InputError("it needs wrappers, and this suite has no environment to put them on; choose another")
        conditions |= {"wrappers": agent.wrappers} if agent.wrappers else {}
    return conditions


def _rules(suite: Suite, agent: Agent) -> dict[str, Any]:
    env = suite.first_env(agent)
    # The suite may know better, as where a limit differs from trial to trial.
    rules, given = {} if env is None else gaze_env(env).conditions_of(RULES), suite.conditions(agent)
    return {key: given.get(key, value) for key, value in rules.items()}


def _are_equal(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return one.keys() == other.keys() and not unmet(one, other)
