"""What a user enters, as a policy for each task and seed."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core import arguments
from ..core.agent import Agent
from ..core.errors import InputError, describe
from ..core.plugins import plugins
from ..playing.adapters import Policy
from ..scoring.engine.rows import seeds_of
from .protocol import TASKS, Task
from .training import MODEL, planned_seeds


@dataclass
class Entry:
    seeds: int
    policies: Mapping[str, list[Policy]]
    """For each task, those of its seeds that are there."""
    gaps: list[str] = field(default_factory=list)
    """A phrase for each task with a missing seed."""


def read_entry(name: str, given: Any, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    if isinstance(given, str | os.PathLike) and _is_a_folder(given):
        return _from_folder(Path(given).expanduser(), tasks, seeds)
    if _takes_task_and_seed(given):
        return _from_function(name, given, tasks, seeds)
    policies = [own.policy for own in seeds_of(name, os.fspath(given) if isinstance(given, os.PathLike) else given)]
    return Entry(len(policies), dict.fromkeys(tasks, policies))


def checked_seeds(seeds: Any) -> list[int] | None:
    """A count, or the seeds themselves."""
    if seeds is None:
        return None
    if not hasattr(seeds, "__iter__") or isinstance(seeds, str):
        return list(range(arguments.whole("seeds", seeds, 1, 1000)))
    listed = [arguments.whole("a seed", seed) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"seeds is {listed}; give their count, or each seed once")
    return listed


def _is_a_folder(given: str | os.PathLike[str]) -> bool:
    """A folder that happens to have an agent's name is no entry."""
    path = Path(given).expanduser()
    if not os.path.isdir(path):  # noqa: PTH112
        if not path.suffix and len(path.parts) > 1 and ":" not in path.name and "," not in str(given):
            raise InputError(f"{given}: no such folder; give one that is laid out as TASK/SEED/{MODEL}")
        return False
    return given not in plugins("agents") or any((path / task).is_dir() for task in TASKS)


def _from_folder(folder: Path, tasks: Sequence[Task], asked: Sequence[int] | None) -> Entry:
    found = {task: {run.parent.name: run for run in (folder / task).glob(f"*/{MODEL}")} for task in TASKS}
    if not any(found.values()):
        raise InputError(f"{folder}: has no TASK/SEED/{MODEL}, with TASK among {', '.join(TASKS)}; lay it out so")
    begun = {run.name for task in TASKS for run in (folder / task).glob("*") if run.name.isdigit()}
    known = {*begun, *map(str, range(planned_seeds(folder))), *(seed for own in found.values() for seed in own)}
    seeds = sorted(known, key=lambda seed: (len(seed), seed)) if asked is None else list(map(str, asked))
    entry = Entry(len(seeds), {task: [str(found[task][s]) for s in seeds if s in found[task]] for task in tasks})
    for task in tasks:
        if missing := [seed for seed in seeds if seed not in found[task]]:
            entry.gaps.append(f"{task} is missing seed {', '.join(missing)}")
    return entry


def _takes_task_and_seed(given: Any) -> bool:
    """A policy takes one observation."""
    if not callable(given) or isinstance(given, Agent | type) or hasattr(given, "predict"):
        return False
    try:
        signature = inspect.signature(given)
    except (TypeError, ValueError):
        return False
    parameters = signature.parameters.values()
    needed = [own for own in parameters if own.default is own.empty and not own.kind.name.startswith("VAR")]
    return len(needed) == 2 or list(signature.parameters)[1:2] == ["seed"]


def _from_function(name: str, make: Callable, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    if seeds is None:
        raise InputError(f"the entry {name!r} is a function of (task, seed); give seeds too, as seeds=3")
    entry = Entry(len(seeds), {task: [] for task in tasks})
    for task in tasks:
        missing = []
        for seed in seeds:
            try:
                policy = make(task, seed)
            except Exception as error:
                raise InputError(f"the entry {name!r} raised {describe(error)}, for {task} and seed {seed}") from error
            if policy is None:
                missing.append(str(seed))
            else:
                text = os.fspath(policy) if isinstance(policy, os.PathLike) else policy
                entry.policies[task].append(seeds_of(name, text)[0].policy)
        if missing and entry.policies[task]:  # With none at all, it says that it does not play this task.
            entry.gaps.append(f"{task} is missing seed {', '.join(missing)}")
    return entry
