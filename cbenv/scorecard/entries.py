"""What a user enters, as the policies of each task."""

import inspect
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..core import Agent, InputError, arguments, describe
from ..core.plugins import plugins
from ..playing.adapters import Policy
from ..scoring.engine.agents import seeds_of
from .protocol import TASKS, Task
from .training import MODEL, WEIGHTS, planned_seeds

Entry = dict[Task, dict[str, Policy | None]]
"""For each task, each seed's policy. None stands for one that is missing."""


def read_entry(name: str, given: Any, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    if isinstance(given, os.PathLike):
        given = os.fspath(given)
    if isinstance(given, str):
        source = given if os.path.isdir(given) else arguments.without_settings(given)  # noqa: PTH112
        if _is_a_folder(source):
            return _from_folder(Path(source).expanduser(), given.removeprefix(source), tasks, seeds)
    if _takes_task_and_seed(given):
        return _from_function(name, given, tasks, seeds)
    policies: dict = {str(seed): spec.policy for seed, spec in enumerate(seeds_of(name, given))}
    return dict.fromkeys(tasks, policies)


def checked_seeds(seeds: Any) -> list[int] | None:
    """Read a count, or the seeds themselves."""
    if seeds is None:
        return None
    if not hasattr(seeds, "__iter__") or isinstance(seeds, str):
        return list(range(arguments.whole("seeds", seeds, 1, 1000)))
    listed = [arguments.whole("a seed", seed) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"seeds is {listed}; give their count, or each seed once")
    return listed


def runs_in(folder: Path) -> dict[tuple[str, str], Path]:
    """Find each run's file, by its task and seed."""
    runs = {}
    for name in (WEIGHTS, MODEL):
        for file in folder.glob(f"*/*/{name}"):
            if file.parts[-3] in TASKS:
                runs[file.parts[-3], file.parts[-2]] = file
    return runs


def _is_a_folder(text: str) -> bool:
    """A folder that happens to have an agent's name is no entry."""
    path = Path(text).expanduser()
    is_named = text.strip() in plugins("agents")
    if os.path.isdir(path):  # noqa: PTH112
        return not is_named or bool(runs_in(path))
    if not (is_named or ":" in text or path.suffix.lower() in (".zip", ".npz", ".py")):
        raise InputError(f"{text}: no such folder, and no agent's name; give TASK/SEED/{MODEL}, or see cbenv list")
    return False


def _from_folder(folder: Path, settings: str, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    runs = {key: f"{file}{settings}" for key, file in runs_in(folder).items()}
    if not runs:
        raise InputError(f"{folder}: has no TASK/SEED/{MODEL}, with TASK among {', '.join(TASKS)}; lay it out so")
    names = list(map(str, seeds or range(planned_seeds(folder))))
    if not seeds:  # A run that was begun and never finished is a missing seed.
        begun = [run.name for task in TASKS for run in (folder / task).glob("[0-9]*")]
        known = {*names, *begun, *(seed for _, seed in runs)}
        names = sorted(known, key=lambda seed: (len(seed), seed))
    return {task: {seed: runs.get((task, seed)) for seed in names} for task in tasks}


def _takes_task_and_seed(given: Any) -> bool:
    """A policy takes one observation."""
    if not callable(given) or isinstance(given, Agent | type) or hasattr(given, "predict"):
        return False
    try:
        parameters = inspect.signature(given).parameters
    except (TypeError, ValueError):
        return False
    needed = [part for part in parameters.values() if part.default is part.empty and "VAR" not in part.kind.name]
    return len(needed) == 2 or list(parameters)[1:2] == ["seed"]


def _from_function(name: str, make: Callable, tasks: Sequence[Task], seeds: Sequence[int] | None) -> Entry:
    if seeds is None:
        raise InputError(f"the entry {name!r} is a function of (task, seed); give seeds too, as seeds=3")

    def policy_for(task: Task, seed: int) -> Policy | None:
        try:
            policy = make(task, seed)
        except Exception as error:
            raise InputError(f"the entry {name!r} raised {describe(error)}, for {task} and seed {seed}") from error
        return os.fspath(policy) if isinstance(policy, os.PathLike) else policy

    return {task: {str(seed): policy_for(task, seed) for seed in seeds} for task in tasks}
