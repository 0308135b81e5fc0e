"""The environment ids."""

import multiprocessing
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym

from .errors import InputError

CHANGE_BLINDNESS = "cbenv/ChangeBlindness-v0"
FLICKER = "cbenv/Flicker-v0"
VISUAL_SEARCH = "cbenv/VisualSearch-v0"
PLATFORMER = "cbenv/Platformer-v0"
PLATFORMER_CONTROL = "cbenv/PlatformerControl-v0"


class Entry(NamedTuple):
    entry_point: str
    summary: str


ENVIRONMENTS = {
    CHANGE_BLINDNESS: Entry("cbenv.flicker.envs:ChangeBlindnessEnv", "Find the change; a step sees both images."),
    FLICKER: Entry("cbenv.flicker.envs:FlickerEnv", "Find the change; a step sees one image or the blank."),
    VISUAL_SEARCH: Entry("cbenv.search.envs:VisualSearchEnv", "Find a patch in a still image."),
    PLATFORMER: Entry("cbenv.platformer.envs:PlatformerEnv", "Look around; a pilot plays on what gaze reveals."),
    PLATFORMER_CONTROL: Entry("cbenv.platformer.envs:PlatformerControlEnv", "Look around, and work the buttons too."),
}


def register_environments() -> None:
    for env_id, entry in ENVIRONMENTS.items():
        gym.register(env_id, entry.entry_point)
    # SB3's subprocesses call gym.make with a bare id, and a spawned one has not imported cbenv unless the main script
    # does, as a notebook cannot. A child unpickles its parent's configuration, so this reference imports it there.
    getattr(multiprocessing.current_process(), "_config", {})["cbenv"] = register_environments


def full_env_id(name: str) -> str:
    """Complete a name that may leave out `cbenv/` and the version."""
    wanted = name.casefold().removeprefix("cbenv/")
    for env_id in reversed(ENVIRONMENTS):
        short = env_id.casefold().removeprefix("cbenv/")
        if wanted in (short, short.rpartition("-v")[0]):
            return env_id
    raise InputError(f"unknown environment {name!r}; choose from {', '.join(ENVIRONMENTS)}")


def make_env(name: str, arguments: Mapping[str, Any]) -> gym.Env:
    """`gym.make` for names and arguments that a user typed."""
    env_id = full_env_id(name)
    try:
        return gym.make(env_id, disable_env_checker=True, **arguments)
    except TypeError as error:
        if "unexpected keyword argument" not in str(error):
            raise InputError(f"{env_id} cannot take these arguments: {error}") from error
        unknown = str(error).split("'")[1]
        raise InputError(f"{env_id} has no argument {unknown!r}; the docs list its arguments") from None
