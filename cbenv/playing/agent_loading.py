"""From the text after `--agent` to an agent."""

import copy
import glob
import inspect
import os
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..core import Agent, InputError, loading, noting
from ..core.arguments import settings_in, without_settings
from ..core.digests import code_digest, digest, settings_digest, state_digest
from ..core.job_cache import once_per_job
from ..core.plugins import plugins
from ..core.user_code import import_name, is_our_code
from .adapters import as_agent, is_sb3_model


def load_agent(text: str) -> Agent:
    """A new agent from a registered name, `file.py:Name`, `module:Name` or `model.zip`, then any `,key=value`."""
    source, settings = _parse(text)
    with noting(f"agent {text!r}"), loading("the agent"):
        return as_agent(_build(_find(source), settings))


def matching_agents(text: str) -> list[str]:
    """The text for each file that a wildcard matches, as in `runs/*/model.zip`. Any other text stands for itself."""
    source = without_settings(text)
    is_file = source.lower().endswith((".zip", ".npz"))
    pattern = source if is_file else source.rpartition(":")[0]
    if not re.search(r"[*?[]", pattern) or os.path.exists(pattern):  # noqa: PTH110
        return [text]
    paths = glob.glob(os.path.expanduser(pattern))  # noqa: PTH111, PTH207
    if not paths:
        raise InputError(f"agent {text!r}: no file matches; check the folder")
    paths.sort(key=lambda path: (len(path), path))
    return [path + text.removeprefix(pattern) for path in paths]


def fresh_agent(text: str) -> Agent:
    """`load_agent` for each trial of a job. A user's class is made once and copied, where that comes to the same."""
    original = prepare_agent(text)
    return load_agent(text) if original is None else copy.deepcopy(original)


def agent_fingerprint(text: str) -> str:
    """Changes with the text, the agent's code, any file that a setting names, and what a user's agent has loaded."""
    source, settings = _parse(text)
    original = prepare_agent(text)
    state = state_digest(copy.deepcopy(original))
    # Our saved policies may find further files by themselves, such as a backbone.
    files = getattr(original or load_agent(text), "_files_digest", "")
    return digest(text, settings_digest(settings), code_digest(_find(source)), state, files)


@once_per_job
def prepare_agent(text: str) -> Agent | None:
    """Load an agent's code and weights. Gives an original to copy, if it is a user's and is made the same each time."""
    first = load_agent(text)
    if is_our_code(_find(_parse(text)[0])):  # Ours are quick to make again.
        return None
    second = load_agent(text)
    with suppress(Exception):  # Copying a user's object can raise anything.
        if state_digest(copy.deepcopy(first)) == state_digest(copy.deepcopy(second)):
            return first
    return None


def _parse(text: str) -> tuple[str, dict[str, Any]]:
    source = without_settings(text)
    settings = settings_in(text)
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
        raise InputError(f"{source} is a folder; give {Path(source, 'model.zip')}")
    if not owner:
        raise InputError(
            f"unknown name {source!r}; use one of {', '.join(plugins('agents'))} (settings follow as ,key=value), "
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
