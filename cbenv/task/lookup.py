"""From a task's name to its environment. A name is a Gymnasium id, `file.py:Class` or `module:Class`."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ..core.agent import Instructions
from ..core.digests import code_digest, digest, file_digest, settings_digest
from ..core.errors import InputError, describe
from ..core.plugins import is_ours, plugins
from ..core.user_code import import_name, import_owner, is_our_code
from ..scenes.datasets import stimulus_files
from .gaze_env import GazeEnv, gaze_env
from .registry import ENVIRONMENTS

TaskName = str | type | EnvSpec


class UnknownTaskError(InputError):
    pass


def find_task(name: TaskName) -> EnvSpec:
    """An id may leave out its namespace and its version, which is then the newest."""
    if not isinstance(name, str):
        return name if isinstance(name, EnvSpec) else _spec_of_class(name)
    if name.endswith(".py"):
        raise InputError(f"say which class to take, as {name}:Class")
    owner, _, last = name.rpartition(":")
    if not owner:
        return _registered(name)
    try:
        module = import_owner(owner)
        # Gymnasium's own form, `module:Id`, names an id that the module registers.
        is_class = last.isidentifier() and (hasattr(module, last) or not _matching(last))
        return _spec_of_class(import_name(owner, last)) if is_class else _registered(last)
    except Exception as error:
        cause = error if isinstance(error, InputError) else describe(error)
        raise InputError(f"task {name!r} failed to load: {cause}") from error


def make_env(name: TaskName, arguments: Mapping[str, Any]) -> gym.Env:
    """`gym.make` for names and arguments that a user typed."""
    spec = find_task(name)
    try:
        env = gym.make(spec, disable_env_checker=True, **arguments)
    except (InputError, OSError):
        raise
    except Exception as error:
        if isinstance(error, TypeError) and "unexpected keyword argument" in str(error):
            unknown = str(error).split("'")[1]
            raise InputError(f"{spec.id} has no argument {unknown!r}; cbenv list ENV shows its arguments") from None
        raise InputError(f"{spec.id} cannot be made: {describe(error)}") from error
    gaze_env(env)
    return env


def task_fingerprint(name: TaskName, arguments: Mapping[str, Any]) -> str:
    """Changes when the task's code does, or its arguments, or the stimuli that they name.

    Our own tasks go by their ids, so that a checkpoint outlasts an upgrade.
    """
    spec = find_task(name)
    with make_env(name, arguments) as env:
        task = env.unwrapped
    code = [part for part in (type(task), spec.entry_point) if callable(part) and not is_our_code(part)]
    files = [file_digest(path) for path in stimulus_files(task)]
    return digest(spec.id, code_digest(*code), files, settings_digest(spec.kwargs | dict(arguments)))


def full_name(name: str) -> str:
    """The name that finds the same task from any folder, and after a newer version comes."""
    owner, _, last = name.rpartition(":")
    if not owner:
        return find_task(name).id
    return f"{Path(owner).expanduser().resolve()}:{last}" if owner.endswith(".py") else name


def task_id(env: gym.Env) -> str:
    """The id that an environment was made by. For one made from its class, the id of that, or else its name."""
    world = gaze_env(env)
    if world.spec:
        return world.spec.id
    address = f"{type(world).__module__}:{type(world).__name__}"
    return next((env_id for env_id, entry in ENVIRONMENTS.items() if entry == address), type(world).__name__)


def instructions_for(env: gym.Env) -> Instructions:
    world = gaze_env(env)
    return Instructions(task_id(env), world._answers, world.step_ms, world.display, world.retina)


def task_class(spec: EnvSpec) -> type[GazeEnv] | None:
    """None where a function makes the environment, or a class of another kind."""
    try:
        creator = load_env_creator(spec.entry_point) if isinstance(spec.entry_point, str) else spec.entry_point
    except Exception as error:
        raise InputError(f"{spec.id} failed to load {spec.entry_point}: {describe(error)}") from error
    return creator if isinstance(creator, type) and issubclass(creator, GazeEnv) else None


def is_task(env_id: str, kind: type, name: str) -> bool:
    """Whether an id and its class are the named task, or a subclass of it.

    Classes are told by their names and nothing is imported, since the name may come from a file of weights.
    """
    last = name.rpartition(":")[2]
    creator = next((spec.entry_point for spec in _matching(last)), None) or last
    wanted = creator.rpartition(":")[2] if isinstance(creator, str) else getattr(creator, "__name__", "")
    return env_id == last or any(parent.__name__ == wanted for parent in kind.__mro__)


def registered_tasks() -> list[EnvSpec]:
    """Our ids, and the tasks that installed plug-ins register."""
    _load_plugins()

    def is_listed(spec: EnvSpec) -> bool:
        if str(spec.entry_point).startswith("gymnasium."):
            return False
        with suppress(InputError):  # Another library's id may need a package that is missing.
            return spec.id in ENVIRONMENTS or spec.id in plugins("tasks") or task_class(spec) is not None
        return False

    return list(filter(is_listed, list(gym.registry.values())))


def _registered(name: str) -> EnvSpec:
    if not _matching(name):
        _load_plugins()
    if not (found := _matching(name)):
        raise UnknownTaskError(
            f"unknown environment {name!r}; choose from {', '.join(spec.id for spec in registered_tasks())}, "
            "give file.py:Class or module:Class, or add --foveate for a game"
        )
    return found[0]


def _matching(name: str) -> list[EnvSpec]:
    """The best match first: the id itself, then ours, then the newest."""

    def spellings(spec: EnvSpec) -> list[str]:
        return [spec.id, spec.id.rpartition("/")[2], spec.name, f"{spec.namespace}/{spec.name}"]

    found = [spec for spec in gym.registry.values() if name.casefold() in map(str.casefold, spellings(spec))]
    return sorted(found, key=lambda spec: (spec.id != name, spec.namespace != "cbenv", -(spec.version or 0)))


def _spec_of_class(kind: Any) -> EnvSpec:
    if isinstance(kind, gym.Env):
        raise InputError(
            "an environment was given where its task is needed; give its id or its class, "
            "and any wrappers to cbenv.as_agent as wrap="
        )
    if not (isinstance(kind, type) and issubclass(kind, GazeEnv)):
        raise InputError(f"{getattr(kind, '__name__', kind)!s:.60} is not a task; make it a subclass of cbenv.GazeEnv")
    return EnvSpec(kind.__name__, cast(Any, kind))


@cache
def _load_plugins() -> None:
    """Register the group `cbenv.tasks`. A package of agents or suites may also register ids when it is imported."""
    for entry in [*plugins("agents").values(), *plugins("suites").values()]:
        with suppress(Exception):  # Whoever asks for a broken one by its name is told why.
            if not is_ours(entry):
                entry.load()
    for env_id, entry in plugins("tasks").items():
        with suppress(Exception):
            entry.load()
        if env_id not in gym.registry:
            gym.register(env_id, entry.value)
