"""From what a user gives as agents to the rows of a table. A row is one agent, or the training seeds of one method."""

import copy
import pickle
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from ...core import Agent, InputError
from ...core.digests import code_digest, digest, state_digest
from ...files.privacy import without_folders
from ...playing.adapters import Policy, as_agent, is_sb3_model
from ...playing.agent_loading import agent_fingerprint, fresh_agent, matching_agents


@dataclass(frozen=True)
class AgentSpec:
    """How to build an agent, and the name that results give it."""

    name: str
    policy: Policy
    """The text after `--agent`, or a policy itself."""
    imposed: Mapping[str, Any] = field(default_factory=dict)
    """Attributes, such as `env_id` and `env_kwargs`, that take the place of the agent's."""

    def build(self) -> Agent:
        """Make a new agent, so that no trial inherits anything from another."""
        policy = self.policy
        agent = fresh_agent(policy) if isinstance(policy, str) else as_agent(copy.deepcopy(policy))
        vars(agent).update(self.imposed)  # A frozen dataclass would refuse an assignment.
        return agent

    def fingerprint(self) -> str:
        """A digest that changes with the agent's code, weights and settings."""
        policy = self.policy
        if isinstance(policy, str):
            return digest(self.name, agent_fingerprint(policy), self.imposed)
        return digest(self.name, state_digest(policy), code_digest(policy), self.imposed)


Rows = dict[str, list[AgentSpec]]
"""The training seeds of each row, by the row's name."""


def rows_of(agents: Any) -> Rows:
    """Read the `agents` of `cbenv.bench`."""
    named = _named(agents)
    rows = {}
    for name, public in public_names(named).items():
        rows[public] = seeds_of(public, named[name])

    names = Counter(spec.name for seeds in rows.values() for spec in seeds)
    names.update(name for name in rows if len(rows[name]) > 1)
    name, count = names.most_common()[0]
    if count > 1:
        raise InputError(f"two agents would be named {name!r}; give your policy another name")
    return rows


def _named(agents: Any) -> Mapping[str, Any]:
    if is_sb3_model(agents) or isinstance(agents, Agent | str) or callable(agents):
        agents = [agents]
    if isinstance(agents, Sequence):
        listed = agents
        agents = {}
        for policy in listed:
            if isinstance(policy, list | tuple):
                raise InputError("a list of seeds needs a name; give a mapping, as {'ppo': [first, second]}")
            name = policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)
            if name in agents and not isinstance(policy, str):
                raise InputError(f"two of the agents have one name, {name}; give a mapping from names to them")
            agents[name] = policy
    if not isinstance(agents, Mapping) or not agents or not all(isinstance(name, str) for name in agents):
        raise InputError("agents must be a list of --agent texts, or a mapping from names to policies")
    return agents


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


def seeds_of(name: str, given: Any) -> list[AgentSpec]:
    """Read one row, from a policy, a list of them, or a text with a wildcard."""
    policies: list[Policy] = []
    for policy in given if isinstance(given, list | tuple) else [given]:
        if isinstance(policy, str):
            policies += matching_agents(policy)
        else:
            policies.append(_copyable(name, policy))

    if not policies:
        raise InputError(f"agent {name!r} is an empty list; give a policy for each seed")
    if len(policies) == 1:
        return [AgentSpec(name, policies[0])]
    return [AgentSpec(f"{name} #{number}", policy) for number, policy in enumerate(policies)]


def _copyable(name: str, policy: Policy) -> Policy:
    if is_sb3_model(policy):  # A model holds its environments and its logger, and its agent does not.
        return as_agent(policy)
    try:
        state_digest(copy.deepcopy(policy))
    except (TypeError, RuntimeError, pickle.PicklingError) as error:
        raise InputError(
            f"agent {name!r} cannot be copied ({error!s:.120}); "
            "give it as 'file.py:Name', or give a Stable-Baselines3 model itself"
        ) from None
    return policy
