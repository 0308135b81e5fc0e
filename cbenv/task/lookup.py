"""From a task's name to its environment. A name is a Gymnasium id, `file.py:Class` or `module:Class`."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ..core import InputError, Instructions, describe, loading
from ..core.digests import code_digest, digest, file_digest, settings_digest
from ..core.plugins import is_ours, plugins
from ..core.user_code import import_name, import_owner, is_our_code
from ..scenes.datasets import stimulus_files
from .declarations import NO_ROLE
from .gaze_env import GazeEnv, gaze_env
from .registry import ENVIRONMENTS, is_our_id, without_tier

TaskName = str | type | EnvSpec
Arguments = Mapping[str, Any]


class UnknownTaskError(InputError):
    """No registered id has this name."""


def find_task(name: TaskName) -> EnvSpec:
    """The task's spec. An id may leave out its namespace, and its version, which is then the newest."""
    if isinstance(name, EnvSpec):
        return name
    if not isinstance(name, str):
        return _spec_of_class(name)
    if name.endswith(".py"):
        raise InputError(f"say which class to take, as {name}:Class")

    owner, _, last = name.rpartition(":")
    if owner:
        with loading(f"task {name!r}"):
            module = import_owner(owner)
        # Gymnasium's own form, `module:Id`, names an id that the module registers.
        if last.isidentifier() and (hasattr(module, last) or not _matching(last)):
            return _spec_of_class(import_name(owner, last))
    return _registered(last)


def make_env(name: TaskName, arguments: Arguments) -> gym.Env:
    """`gym.make`, for names and arguments that a user typed."""
    spec = find_task(name)
    try:
        env = gym.make(spec, disable_env_checker=True, **arguments)
    except (InputError, OSError):
        raise
    except Exception as error:
        # Names are checked only now, since a user's constructor may take further ones out of its `**settings`.
        if isinstance(error, TypeError):
            _check_names(spec, arguments)
        raise InputError(f"{spec.id} cannot be made: {describe(error)}") from error
    gaze_env(env)
    return env


def task_fingerprint(name: TaskName, arguments: Arguments) -> str:
    """A digest of the task's code, its arguments, and the stimuli that they name.

    Our own tasks go by their ids, so that a checkpoint outlasts an upgrade.
    """
    spec = find_task(name)
    with make_env(name, arguments) as env:
        task = env.unwrapped
    makers = type(task), spec.entry_point
    code = [maker for maker in makers if callable(maker) and not is_our_code(maker)]
    files = [file_digest(path) for path in stimulus_files(task)]
    settings = settings_digest(spec.kwargs | dict(arguments))
    return digest(spec.id, code_digest(*code), files, settings)


def full_name(name: str) -> str:
    """The name that finds the same task from any folder, and after a newer version comes."""
    owner, _, last = name.rpartition(":")
    if not owner:
        return find_task(name).id
    if owner.endswith(".py"):
        return f"{Path(owner).expanduser().resolve()}:{last}"
    return name


def task_id(env: gym.Env) -> str:
    """The id that an environment was made by. For one made from its class, the id of that, or else its name."""
    task = gaze_env(env)
    if task.spec:
        return task.spec.id
    cls = type(task)
    for env_id, entry_point in ENVIRONMENTS.items():
        if entry_point == f"{cls.__module__}:{cls.__name__}":
            return env_id
    return cls.__name__


def instructions_for(env: gym.Env) -> Instructions:
    """What an agent is told of a task before it plays."""
    task = gaze_env(env)
    return Instructions(
        without_tier(task_id(env)),
        task._answers,
        task.step_ms,
        task.display,
        task.retina,
        task.conditions.get("dwell_ms") or 0,
        task._viewer.eye_settings,
    )


def task_class(spec: EnvSpec) -> type[GazeEnv] | None:
    """The spec's subclass of `GazeEnv`, or None if something else makes the environment."""
    creator: Any = spec.entry_point
    if isinstance(creator, str):
        with loading(f"{spec.id} ({creator})"):
            creator = load_env_creator(creator)
    return creator if _is_task_class(creator) else None


def is_task(env_id: str, cls: type, name: str) -> bool:
    """Whether an id and its class are the named task, or a subclass of it.

    Classes are told by their names and nothing is imported, since the name may come from a file of weights.
    """
    wanted = name.rpartition(":")[2]
    if env_id == wanted:
        return True
    specs = _matching(wanted)
    if specs:
        creator = specs[0].entry_point
        wanted = getattr(creator, "__name__", str(creator)).rpartition(":")[2]
    return any(parent.__name__ == wanted for parent in cls.__mro__)


def registered_tasks() -> list[EnvSpec]:
    """Our ids, and the tasks that installed plug-ins register."""
    _load_plugins()
    tasks = []
    for spec in list(gym.registry.values()):
        if str(spec.entry_point).startswith("gymnasium."):
            continue
        with suppress(InputError):  # Another library's id may need a package that is missing.
            if is_our_id(spec.id) or spec.id in plugins("tasks") or task_class(spec):
                tasks.append(spec)
    return tasks


def _check_names(spec: EnvSpec, arguments: Arguments) -> None:
    """Refuse an argument that is in none of the signatures of the task's constructors."""
    cls = task_class(spec)
    for name in arguments:
        if cls and name not in (*cls.defaults(), *NO_ROLE, "max_episode_steps"):
            raise InputError(f"{spec.id} has no argument {name!r}; cbenv list ENV shows its arguments") from None


def _registered(name: str) -> EnvSpec:
    if not _matching(name):
        _load_plugins()
    found = _matching(name)
    if not found:
        known = ", ".join(spec.id for spec in registered_tasks())
        raise UnknownTaskError(
            f"unknown environment {name!r}; choose from {known}, "
            "give file.py:Class or module:Class, or add --foveate for a game"
        )
    return found[0]


def _matching(name: str) -> list[EnvSpec]:
    """The specs that a name may stand for, the best first: the id itself, then ours, then the newest."""
    found = []
    for spec in gym.registry.values():
        short_id = spec.id.rpartition("/")[2]
        spellings = spec.id, short_id, spec.name, f"{spec.namespace}/{spec.name}"
        if name.casefold() in map(str.casefold, spellings):
            found.append(spec)

    def rank(spec: EnvSpec) -> tuple:
        return spec.id == name, spec.namespace == "cbenv", spec.version or 0

    return sorted(found, key=rank, reverse=True)


def _is_task_class(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, GazeEnv)


def _spec_of_class(cls: Any) -> EnvSpec:
    if isinstance(cls, gym.Env):
        raise InputError(
            "an environment was given where its task is needed; give its id or its class, "
            "and any wrappers to cbenv.as_agent as wrap="
        )
    if not _is_task_class(cls):
        raise InputError(f"{getattr(cls, '__name__', cls)!s:.60} is not a task; make it a subclass of cbenv.GazeEnv")
    return EnvSpec(cls.__name__, cls)


@cache
def _load_plugins() -> None:
    """Register the group `cbenv.tasks`. A package of agents or suites may also register ids when it is imported."""
    for group in ("agents", "suites", "tasks"):
        for name, entry in plugins(group).items():
            with suppress(Exception):  # Whoever asks for a broken one by its name is told why.
                if not is_ours(entry):
                    entry.load()
            if group == "tasks" and name not in gym.registry:
                gym.register(name, entry.value)
