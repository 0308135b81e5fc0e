"""From the text after `--agent` to an agent."""

import copy
import inspect
import os
import re
from functools import partial
from pathlib import Path
from typing import Any

from ..core.agent import Agent
from ..core.arguments import parse_setting
from ..core.digests import code_digest, digest, inputs_of, settings_digest
from ..core.errors import InputError, describe
from ..core.plugins import plugins
from ..core.user_code import import_name
from .adapters import as_agent, is_sb3_model

_BEFORE_A_SETTING = re.compile(r",(?=\s*\w+\s*=)")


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
    """Changes with the text, the agent's code, and any file that a setting names or that it reads as it is made."""
    source, settings = _parse(text)
    with inputs_of(target := _find(source)) as read:
        agent = load_agent(text)
    named = settings_digest(settings | {"": source} if ":" in source else settings, read)
    return digest(text, named, sorted(read.values()), code_digest(target, agent))


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    source, *written = _BEFORE_A_SETTING.split(text)
    settings = dict(map(parse_setting, written))
    if source.lower().endswith(".zip"):
        return "sb3", {"path": source, **settings}
    if source.lower().endswith(".npz"):
        return "ppo", {"weights": source, **settings}
    return source.strip(), settings


def _find(source: str) -> Any:
    if source in plugins("agents"):
        return plugins("agents")[source].load()
    owner, _, name = source.rpartition(":")
    if source.endswith(".py"):
        raise InputError(f"say which class or function to take, as {source}:Name")
    if os.path.isfile(Path(source, "model.zip")):  # noqa: PTH113
        raise InputError(f"is a folder; give {Path(source, 'model.zip')}")
    if not owner:
        raise InputError(
            f"unknown name; use one of {', '.join(plugins('agents'))} (settings follow as ,key=value), "
            "file.py:Name, module:Name or model.zip"
        )
    return import_name(owner, name)


def _build(target: Any, settings: dict[str, Any]) -> Any:
    if isinstance(target, type):
        return target(**settings)
    if not settings:
        return target if is_sb3_model(target) else copy.deepcopy(target)  # A model's agent is a copy already.
    if not inspect.isfunction(target):
        raise InputError("settings need a class or a function, not an instance")
    policy = partial(target, **settings)
    policy.__dict__.update(target.__dict__)
    return policy
