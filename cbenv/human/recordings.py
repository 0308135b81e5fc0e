"""The folder that `cbenv play` writes, and finding people's gaze in a folder."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

from ..core import InputError
from ..files.atomic import write_text
from ..files.migrate import refuse_newer
from ..files.text import read_text

FORMAT = 1
DESCRIPTION = "recording.json"
POINTER = "pointer.csv"
TRIALS = "trials.csv"

_TEXT_OR_TABLE = r"(?i).*\.(csv|tsv|txt|xlsx?|ods|asc|gz|json)"
_NAMED_AS_GAZE = r"(?i)^gaze|^fixations|\.asc"


def write_description(folder: Path, **facts: Any) -> None:
    description = {"format": FORMAT, "gaze_source": "pointer", **facts}
    write_text(folder / DESCRIPTION, json.dumps(description, default=str) + "\n")


def read_description(folder: Path) -> dict[str, Any]:
    """Read what `cbenv play` wrote of a recording. Any other folder gives an empty dictionary."""
    path = folder / DESCRIPTION
    if not path.is_file():
        return {}
    try:
        facts = json.loads(read_text(path, 50_000_000))
        version = int(facts["format"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged; restore it, or remove it") from None
    refuse_newer(path, version, FORMAT)
    return facts


class PlayedTrials(NamedTuple):
    """The table of a person's trials that `cbenv play` wrote, and what they were of."""

    table: Path
    task: str
    stimuli: dict[str, Any]
    """The task's arguments that chose them."""
    notes: list[str]


def played_trials(folder: Path | None) -> PlayedTrials | None:
    """Describe the trials in a folder, if `cbenv play` wrote them."""
    if not (folder and (folder / TRIALS).is_file()):
        return None
    facts = read_description(folder)
    if not facts:
        return None
    if not isinstance(facts.get("task"), str) or not isinstance(facts.get("stimuli"), dict):
        raise InputError(f"{folder / DESCRIPTION}: is damaged; restore it, or give {TRIALS} as --data")
    return PlayedTrials(folder / TRIALS, facts["task"], facts["stimuli"], [_what_was_seen(facts)])


def _what_was_seen(facts: dict[str, Any]) -> str:
    seen = "the whole screen sharply" if facts.get("sharp") else "sharply only around a mouse pointer"
    return f"The people saw {seen}."


def task_name(env: gym.Env) -> str:
    """Return a name for a task that is the same however the task was asked for."""
    return type(env.unwrapped).__name__


def find_gaze(folder: Path) -> tuple[list[Path], str]:
    """Find a folder's files of gaze, with a sentence on where it came from. A tracker's outrank the pointer's."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give the one that holds the stimuli and the gaze")
    files = []
    for path in sorted(folder.glob("[!.~]*")):
        if re.fullmatch(_TEXT_OR_TABLE, path.name) and path.name != DESCRIPTION and path.stem != "pairs":
            files.append(path)

    named = [path for path in files if re.search(_NAMED_AS_GAZE, path.name)]
    pointer = folder / POINTER
    if named:
        files = named
    elif pointer.is_file():
        seen = _what_was_seen(read_description(folder))
        return [pointer], f"People's gaze here is a mouse pointer. It is not eye tracking. {seen}"
    elif len(files) != 1:
        raise InputError(f"{folder}: cannot tell which file holds the gaze; begin its name with gaze")
    return files, f"People's gaze is from {', '.join(path.name for path in files)}."
