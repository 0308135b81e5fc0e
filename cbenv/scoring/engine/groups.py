"""Which agents play under the same rules and with the same eye, and so may be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...core.agent import Agent
from ...core.errors import InputError
from ...playing.adapters import WrappedAgent
from ...playing.episode import is_same, unmet
from ...playing.games import split_settings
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
    """The name of the `random` that played under these rules, with these agents' eye."""
    further_baselines: list[str] = field(default_factory=list)
    """The suite's other baselines that played so too."""

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys([self.baseline, *self.further_baselines, *self.agents]))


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


def form_groups(
    suite: Suite, entrants: Sequence[Entrant], first: Entrant, others: Mapping[str, str]
) -> tuple[list[Group], list[Entrant]]:
    """The groups, and the baselines of all but the first, which has the suite's own conditions and `first`.

    Each further group gets a `random`, and those of the `others` that ask for no conditions of their own.
    """
    groups = [Group(_rules(suite, first.build()), [], first.name)]
    conditions = [suite.conditions(first.build())]
    baselines = list[Entrant]()
    repeated = {name: text for name, text in others.items() if name != RANDOM and _asks_for_nothing(text)}
    for entrant in entrants:
        number = len(groups) + 1
        with naming(entrant.name):
            agent = entrant.build()
            baseline = Entrant(f"{RANDOM}-{number}", RANDOM, _to_play_like(suite, agent))
            given = suite.conditions(baseline.build())
        group = next((group for group, known in zip(groups, conditions, strict=True) if _are_equal(known, given)), None)
        if group is None:
            further = [Entrant(f"{name}-{number}", text, baseline.imposed) for name, text in repeated.items()]
            group = Group(_rules(suite, agent), [], baseline.name, [other.name for other in further])
            groups.append(group)
            conditions.append(given)
            baselines += [baseline, *further]
        group.agents.append(entrant.name)
    return groups, baselines


def _asks_for_nothing(text: str) -> bool:
    agent = Entrant(text, text).build()
    return not (agent.env_id or agent.env_kwargs)


def _to_play_like(suite: Suite, agent: Agent) -> dict[str, Any]:
    """What to impose on a baseline, so that it gets this agent's task, rules and eye."""
    env_id = agent.env_id
    asked = dict(agent.env_kwargs)
    imposed = {"preferred_env_ids": agent.preferred_env_ids}
    env = suite.first_env(agent)
    if env is not None:
        # An agent for another task may have been let in, with only the arguments that this one takes.
        world = gaze_env(env)
        env_id = env_id and task_id(env)
        asked = {key: value for key, value in asked.items() if key in world.defaults() or key in world.conditions}
        # The suite may have chosen some rules for this agent.
        plain = _rules(suite, Entrant(RANDOM, RANDOM, {**imposed, "env_id": env_id, "env_kwargs": asked}).build())
        asked |= {key: value for key, value in _rules(suite, agent).items() if not is_same(value, plain.get(key))}
    elif isinstance(agent, WrappedAgent) and "gaze_every" in suite.conditions(agent):
        # In a game, its `Foveate` may be among its wrappers.
        given = dict(suite.conditions(agent))
        game = given.pop("env")
        asked = (asked if env_id == game else {}) | split_settings(given)[1]
        env_id = game
    return {**imposed, "env_id": env_id, "env_kwargs": asked}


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
