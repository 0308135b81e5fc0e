"""From the text after `--agent` to an agent."""

import copy
import hashlib
import importlib
import inspect
import os
import re
import sys
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from .agent import Agent, as_agent
from .arguments import parse_setting
from .errors import InputError, describe

_BEFORE_A_SETTING = re.compile(r",(?=\s*\w+\s*=)")


@cache
def registered_agents() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group="cbenv.agents")}


def load_agent(text: str) -> Agent:
    """A new agent from a registered name, `file.py:Name`, `module:Name` or `model.zip`, then any `,key=value`."""
    source, settings = _parse(text)
    try:
        return as_agent(_build(_find(source), settings))
    except InputError as error:
        raise InputError(f"agent {text!r}: {error}") from error
    except Exception as error:
        raise InputError(f"agent {text!r} failed to load: {describe(error)}") from error


def agent_target(text: str) -> Any:
    """The class, function or object that the text names."""
    return _find(_parse(text)[0])


def agent_fingerprint(text: str) -> str:
    """Changes when the text does, or the file that defines the agent, or a file that a setting names."""
    source, settings = _parse(text)
    return text + source_digest(_find(source), source.rpartition(":")[0], *settings.values())


def source_digest(target: Any, *other_files: Any) -> str:
    digest = hashlib.sha256()
    for name in (getattr(inspect.getmodule(target), "__file__", None), *other_files):
        if isinstance(name, str) and os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on long text)
            with Path(name).open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    source, *written = _BEFORE_A_SETTING.split(text)
    settings = dict(map(parse_setting, written))
    if source.lower().endswith(".zip"):
        return "sb3", {"path": source, **settings}
    if source.lower().endswith(".npz"):
        return "ppo", {"weights": source, **settings}
    return source.strip(), settings


def _find(source: str) -> Any:
    if source in registered_agents():
        return registered_agents()[source].load()
    owner, _, name = source.rpartition(":")
    if source.endswith(".py"):
        raise InputError(f"say which class or function to take, as {source}:Name")
    if os.path.isfile(Path(source, "model.zip")):  # noqa: PTH113
        raise InputError(f"is a folder; give {Path(source, 'model.zip')}")
    if not owner:
        raise InputError(
            f"unknown name; use one of {', '.join(sorted(registered_agents()))} (settings follow as ,key=value), "
            "file.py:Name, module:Name or model.zip"
        )
    module = _import_file(Path(owner).expanduser().resolve()) if owner.endswith(".py") else _import_module(owner)
    if not hasattr(module, name):
        raise InputError(f"{owner} defines no {name!r}; check the name after the colon")
    return getattr(module, name)


def _import_module(name: str) -> ModuleType:
    _make_importable(Path.cwd())
    return importlib.import_module(name)


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"there is no file {path}; check the path")
    source = path.read_bytes()
    # Named for its content, so that a file is run once, and again after an edit.
    name = f"cbenv_policy_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        _make_importable(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _make_importable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _build(target: Any, settings: dict[str, Any]) -> Any:
    if isinstance(target, type):
        return target(**settings)
    if not settings:
        return copy.deepcopy(target)
    if not inspect.isfunction(target):
        raise InputError("settings need a class or a function, not an instance")
    policy = partial(target, **settings)
    policy.__dict__.update(target.__dict__)
    return policy
