"""Which trials a benchmark consists of, and playing those that are not saved yet."""

import random
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import product
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ...core import limited_threads, noting
from ...core.digests import digest
from ...playing.agent_loading import prepare_agent
from .agents import AgentSpec
from .database import TrialDatabase
from .suite import Played, Stage
from .workers import as_finished

_PLAY_TO_SAVE_RATIO = 20
"""Between two saves, trials are played for this many times as long as a save takes."""


class TrialSpec(NamedTuple):
    """One agent's run on one stage. To call it is to play it."""

    key: str
    """Its key in the database."""
    agent: AgentSpec
    stage_index: int
    stage: Stage
    run: int
    seed: int

    def __call__(self) -> Played:
        if isinstance(self.agent.policy, str):
            prepare_agent(self.agent.policy)  # Code and weights load once in a process, so not from a trial's seed.

        with noting(str(self)), seeded_globals(self.seed), limited_threads():
            played = self.stage.play(self.agent.build(), self.seed)
            measure_once = getattr(self.stage, "measure_once", None)
            if measure_once and self.run == 0:
                with seeded_globals(self.seed):  # So that it starts from the trial's own random state.
                    played.measures.update(measure_once(self.agent.build(), self.seed))
        return played

    def __str__(self) -> str:
        return f"agent {self.agent.name!r}, scene {self.stage.name!r}, run {self.run} (seed {self.seed})"


class Plan(NamedTuple):
    """Every agent plays every stage `runs` times."""

    id: str
    """A digest of everything that the results depend on."""
    stages: Sequence[Stage]
    agents: Sequence[AgentSpec]
    runs: int
    seed: int

    @property
    def size(self) -> int:
        return len(self.stages) * len(self.agents) * self.runs

    def trials(self, *agents: AgentSpec) -> Iterator[TrialSpec]:
        """Some agents' trials, stage by stage so that each stimulus is read once. All agents meet the same seeds."""
        for index, stage in enumerate(self.stages):
            for agent, run in product(agents, range(self.runs)):
                seed = int(digest(self.seed, stage.name, run)[:8], 16)
                key = digest(self.id, agent.name, index, run)
                yield TrialSpec(key, agent, index, stage, run, seed)


def play_missing(plan: Plan, database: TrialDatabase, bar: tqdm) -> None:
    """Play and save each trial that the database lacks. Trials that ended before a failure are saved too."""
    saved = database.keys()

    def missing() -> Iterator[TrialSpec]:
        for trial in plan.trials(*plan.agents):
            if trial.key in saved:
                bar.update()
            else:
                yield trial

    unsaved = {}
    next_save = 0.0
    with closing(as_finished(missing())) as finished:
        try:
            for trial, played in finished:
                unsaved[trial.key] = played
                bar.update()
                now = time.monotonic()
                if now >= next_save:
                    database.add(unsaved)
                    unsaved.clear()
                    next_save = now + _PLAY_TO_SAVE_RATIO * (time.monotonic() - now)
        finally:
            database.add(unsaved)


def trials_bar(total: int, is_shown: bool) -> tqdm:
    return tqdm(total=total, unit=" trials", disable=not is_shown, mininterval=0.5)


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed `random`, `numpy.random` and torch, so that a policy which draws from them plays the same in any process."""
    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        random.seed(seed)
        stack.callback(np.random.set_state, np.random.get_state())
        np.random.seed(seed)
        torch = sys.modules.get("torch")
        if torch:
            stack.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        yield
