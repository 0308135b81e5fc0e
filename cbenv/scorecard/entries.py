"""What a user enters, as a policy for each task and seed."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core import Agent, InputError, arguments, describe
from ..core.plugins import plugins
from ..playing.adapters import Policy
from ..scoring.engine.agents import seeds_of
from .protocol import TASKS, Task
from .training import CHECKPOINT, MODEL, planned_seeds


@dataclass
class Entry:
    seeds: int
    policies: Mapping[str, list[Policy | None]]
    """For each task, each seed's. None stands for one that is missing."""
    gaps: list[str] = field(default_factory=list)
    """A phrase for each task with a missing seed."""


def read_entry(name: str, given: Any, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    given = os.fspath(given) if isinstance(given, os.PathLike) else given
    if isinstance(given, str):
        source = given if os.path.isdir(given) else arguments.without_settings(given)  # noqa: PTH112
        if _is_a_folder(source):
            return _from_folder(Path(source).expanduser(), given.removeprefix(source), tasks, seeds)
    if _takes_task_and_seed(given):
        return _from_function(name, given, tasks, seeds)
    policies = [spec.policy for spec in seeds_of(name, given)]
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


def _is_a_folder(text: str) -> bool:
    """A folder that happens to have an agent's name is no entry."""
    path, is_named = Path(text).expanduser(), text.strip() in plugins("agents")
    if os.path.isdir(path):  # noqa: PTH112
        return not is_named or any((path / task).is_dir() for task in TASKS)
    if not (is_named or ":" in text or path.suffix.lower() in (".zip", ".npz", ".py")):
        raise InputError(f"{text}: no such folder, and no agent's name; give TASK/SEED/{MODEL}, or see cbenv list")
    return False


def _from_folder(folder: Path, settings: str, tasks: Sequence[Task], asked: Sequence[int] | None) -> Entry:
    found = {
        task: {run.parent.name: f"{run}{settings}" for run in (folder / task).glob(f"*/{MODEL}")} for task in TASKS
    }
    if not any(found.values()):
        raise InputError(f"{folder}: has no TASK/SEED/{MODEL}, with TASK among {', '.join(TASKS)}; lay it out so")
    begun = {run.name for task in TASKS for run in (folder / task).glob("*") if run.name.isdigit()}
    known = {*begun, *map(str, range(planned_seeds(folder))), *(seed for runs in found.values() for seed in runs)}
    seeds = sorted(known, key=lambda seed: (len(seed), seed)) if asked is None else list(map(str, asked))
    entry = Entry(len(seeds), {task: [found[task].get(seed) for seed in seeds] for task in tasks})
    entry.gaps += _gaps(entry.policies, seeds)
    others = (file for file in sorted(folder.glob("*/*/*.zip")) if file.parts[-3] not in TASKS or file.name != MODEL)
    if entry.gaps and (other := next((file for file in others if file.name != CHECKPOINT), None)):
        entry.gaps.append(f"{other.relative_to(folder).as_posix()} was not read, as it is no TASK/SEED/{MODEL}")
    return entry


def _gaps(policies: Mapping[str, Sequence[Policy | None]], seeds: Sequence[object]) -> list[str]:
    missing = {
        task: [str(seed) for seed, policy in zip(seeds, seeded, strict=True) if policy is None]
        for task, seeded in policies.items()
    }
    return [f"{task} is missing seed {', '.join(absent)}" for task, absent in missing.items() if absent]


def _takes_task_and_seed(given: Any) -> bool:
    """A policy takes one observation."""
    if not callable(given) or isinstance(given, Agent | type) or hasattr(given, "predict"):
        return False
    try:
        signature = inspect.signature(given)
    except (TypeError, ValueError):
        return False
    parameters = signature.parameters.values()
    needed = [part for part in parameters if part.default is part.empty and not part.kind.name.startswith("VAR")]
    return len(needed) == 2 or list(signature.parameters)[1:2] == ["seed"]


def _from_function(name: str, make: Callable, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    if seeds is None:
        raise InputError(f"the entry {name!r} is a function of (task, seed); give seeds too, as seeds=3")

    def policy_for(task: Task, seed: int) -> Policy | None:
        try:
            policy = make(task, seed)
        except Exception as error:
            raise InputError(f"the entry {name!r} raised {describe(error)}, for {task} and seed {seed}") from error
        return os.fspath(policy) if isinstance(policy, os.PathLike) else policy

    policies = {str(task): [policy_for(task, seed) for seed in seeds] for task in tasks}
    # With none at all for a task, it says that it does not play that.
    played = {task: seeded for task, seeded in policies.items() if any(policy is not None for policy in seeded)}
    return Entry(len(seeds), policies, _gaps(played, seeds))
