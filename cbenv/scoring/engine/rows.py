"""From what a user gives as agents to the rows of a table. A row is one agent, or the training seeds of one method."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ...core.agent import Agent
from ...core.errors import InputError
from ...core.plugins import is_ours, plugins
from ...files.privacy import without_folders
from ...playing.adapters import Policy, as_agent, is_sb3_model
from ...playing.agent_loading import matching_agents
from .plan import Entrant

Rows = Mapping[str, Sequence[Entrant]]

_AGENTS = "agents must be a list of --agent texts, or a mapping from names to policies"


def rows_of(agents: Sequence[str] | Mapping[str, Policy] | Any) -> Rows:
    named = _named(agents)
    public = public_names(named)
    rows = {public[name]: seeds_of(public[name], given) for name, given in named.items()}
    names = [*rows, *(entrant.name for seeds in rows.values() if len(seeds) > 1 for entrant in seeds)]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two agents would be named {twice[0]!r}; give your policy another name")
    return rows


def public_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, one with no absolute path. It keeps as many folders as it takes to tell it from the others."""
    public = {name: without_folders(name) for name in names}
    depth = 1
    while len(set(public.values())) < len(public):
        depth += 1
        taken = list(public.values())
        for name in public:
            if taken.count(public[name]) > 1:
                parts = PurePath(name).parts
                public[name] = name if depth >= len(parts) else "/".join(parts[-depth:])
    return public


def seeds_of(name: str, given: Any) -> list[Entrant]:
    """From one policy, a list of them, or a text with a wildcard."""
    several = given if isinstance(given, list | tuple) else [given]
    policies = [own for one in several for own in (matching_agents(one) if isinstance(one, str) else [one])]
    if not policies:
        raise InputError(f"agent {name!r} is an empty list; give a policy for each seed")
    # A model holds its environments and its logger, which cannot be copied for each trial as its agent can.
    policies = [as_agent(policy) if is_sb3_model(policy) else policy for policy in policies]
    if len(policies) == 1:
        return [Entrant(name, policies[0])]
    return [Entrant(f"{name} #{number}", policy) for number, policy in enumerate(policies)]


def modules_of(agents: Any) -> list[str]:
    """Those of our own agents that are asked for by name."""
    texts = agents.values() if isinstance(agents, Mapping) else agents if isinstance(agents, list | tuple) else [agents]
    entries = (plugins("agents").get(text.partition(",")[0]) for text in texts if isinstance(text, str))
    return [entry.module for entry in entries if entry and is_ours(entry)]


def _named(agents: Any) -> Mapping[str, Any]:
    if is_sb3_model(agents) or isinstance(agents, Agent | str) or callable(agents):
        agents = [agents]
    if not isinstance(agents, Mapping | Sequence) or not agents:
        raise InputError(_AGENTS)
    if not isinstance(agents, Mapping):
        if any(isinstance(one, list | tuple) for one in agents):
            raise InputError("a list of seeds needs a name; give a mapping, as {'ppo': [first, second]}")
        names = [one if isinstance(one, str) else getattr(one, "__name__", type(one).__name__) for one in agents]
        if any(names.count(name) > 1 for name, one in zip(names, agents, strict=True) if not isinstance(one, str)):
            raise InputError(f"two of the agents {', '.join(names)} have one name; give a mapping from names to them")
        agents = dict(zip(names, agents, strict=True))
    if not all(isinstance(name, str) for name in agents):
        raise InputError(_AGENTS)
    return agents
