"""Which trials a benchmark consists of."""

import copy
import pickle
import random
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from ...core.agent import Agent
from ...core.digests import code_digest, digest, state_digest, users_code_digest
from ...core.errors import AgentError, InputError
from ...core.threads import limited_threads
from ...core.version import __version__
from ...playing.adapters import Policy, as_agent
from ...playing.agent_loading import agent_fingerprint, fresh_agent, prepare_agent
from .suite import Played, Stage

_MOST_TRIALS = 10_000_000
"""Their journal alone would take tens of gigabytes."""


@dataclass(frozen=True)
class Entrant:
    """An agent under the name that results give it."""

    name: str
    policy: Policy
    """`--agent` text, or a policy itself."""
    imposed: Mapping[str, Any] = field(default_factory=dict)
    """An `env_id` and `env_kwargs` that take the place of the agent's own."""

    @property
    def source(self) -> str:
        """For messages."""
        return self.policy if isinstance(self.policy, str) else self.name

    def build(self) -> Agent:
        """A new agent, so that no trial inherits anything from another."""
        if isinstance(self.policy, str):
            agent = fresh_agent(self.policy)
        else:
            with self._copying():
                agent = as_agent(copy.deepcopy(self.policy))
        vars(agent).update(self.imposed)  # A frozen dataclass would refuse an assignment.
        return agent

    def preload(self) -> None:
        """Import the agent's code, and load its weights. That happens once in a process, so not from a trial's seed."""
        if isinstance(self.policy, str):
            prepare_agent(self.policy)

    def fingerprint(self) -> str:
        if isinstance(self.policy, str):
            return agent_fingerprint(self.policy) + repr(self.imposed)
        # By value where it can be, so that an edited function or new weights are not taken for the old ones.
        with self._copying():
            return digest(self.name, state_digest(self.policy), code_digest(self.policy), self.imposed)

    @contextmanager
    def _copying(self) -> Iterator[None]:
        try:
            yield
        except (TypeError, RuntimeError, pickle.PicklingError) as error:
            raise InputError(
                f"agent {self.name!r} cannot be copied ({error!s:.120}); "
                "give it as 'file.py:Name', or give a Stable-Baselines3 model itself"
            ) from None

    def __reduce__(self) -> tuple:
        # Plain pickle cannot send a lambda, or a class defined in a notebook, to another process.
        return _unpickle_entrant, (self.name, cloudpickle.dumps(self.policy), self.imposed)


def _unpickle_entrant(name: str, policy: bytes, imposed: Mapping[str, Any]) -> Entrant:
    return Entrant(name, pickle.loads(policy), imposed)


class Task(NamedTuple):
    key: str
    """Names everything that the trial's result depends on."""
    entrant: Entrant
    stage_index: int
    stage: Stage
    run: int
    seed: int

    def play(self) -> Played:
        self.entrant.preload()
        try:
            with seeded_globals(self.seed), limited_threads():
                played = self.stage.play(self.entrant.build(), self.seed)
                once = getattr(self.stage, "measure_once", None) if self.run == 0 else None
                return (
                    played._replace(measures=played.measures | once(self.entrant.build(), self.seed))
                    if once
                    else played
                )
        except AgentError as error:
            raise AgentError(f"{self}: {error}") from error

    def __str__(self) -> str:
        return f"agent {self.entrant.name!r}, scene {self.stage.name!r}, run {self.run} (seed {self.seed})"


class Plan:
    def __init__(self, stages: Sequence[Stage], entrants: Sequence[Entrant], runs: int, seed: int, people: str):
        self.stages, self.entrants, self.runs, self.seed = stages, entrants, runs, seed
        if (count := len(stages) * len(entrants) * runs) > _MOST_TRIALS:
            raise InputError(
                f"these are {count:,} trials, and a benchmark takes {_MOST_TRIALS:,}; lower --runs or --limit"
            )
        self._stage_prints = [stage.fingerprint() for stage in stages]
        self._agent_prints: Mapping[str, str] = {entrant.name: entrant.fingerprint() for entrant in entrants}
        self._code = digest(__version__, users_code_digest())
        self.id = digest(self._code, self._stage_prints, self._agent_prints, runs, seed, people)

    def __len__(self) -> int:
        return len(self.stages) * len(self.entrants) * self.runs

    def tasks(self, only: str | None = None) -> Iterator[Task]:
        """Stage by stage, so that each stimulus is read once. Every agent meets the same seeds."""
        for index, stage in enumerate(self.stages):
            for entrant in self.entrants:
                for run in range(self.runs) if only in (None, entrant.name) else ():
                    seed = int(digest(self.seed, stage.name, run)[:8], 16)
                    key = digest(self._code, self._stage_prints[index], self._agent_prints[entrant.name], seed)
                    yield Task(key, entrant, index, stage, run, seed)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """A policy that draws from `random`, `numpy.random` or torch still plays a trial the same way in any process."""
    torch = sys.modules.get("torch")
    python_state, numpy_state, torch_state = random.getstate(), np.random.get_state(), torch and torch.get_rng_state()
    random.seed(seed)
    np.random.seed(seed)
    if torch:
        torch.default_generator.manual_seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        if torch:
            torch.set_rng_state(torch_state)
