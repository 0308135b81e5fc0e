"""The folder that `cbenv play` writes, and finding people's gaze in a folder."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

from ..core.errors import InputError
from ..files.atomic import write_text
from ..files.migrate import refuse_newer
from ..files.text import read_text

FORMAT = 1
DESCRIPTION, POINTER, TRIALS = "recording.json", "pointer.csv", "trials.csv"

_GAZE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".asc", ".gz", ".json")


def write_description(folder: Path, **facts: Any) -> None:
    description = {"format": FORMAT, "gaze_source": "pointer", **facts}
    write_text(folder / DESCRIPTION, json.dumps(description, default=str) + "\n")


def read_description(folder: Path) -> dict[str, Any]:
    """Empty for a folder that `cbenv play` did not write."""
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
    table: Path
    task: str
    stimuli: dict[str, Any]
    """The task's arguments that chose them."""
    notes: list[str]


def played_trials(folder: Path | None) -> PlayedTrials | None:
    """If `cbenv play` wrote a table of trials in this folder."""
    if folder is None or not (folder / TRIALS).is_file() or not (facts := read_description(folder)):
        return None
    if not isinstance(facts.get("task"), str) or not isinstance(facts.get("stimuli"), dict):
        raise InputError(f"{folder / DESCRIPTION}: is damaged; restore it, or give {TRIALS} as --data")
    return PlayedTrials(folder / TRIALS, facts["task"], facts["stimuli"], [_what_was_seen(facts)])


def _what_was_seen(facts: dict[str, Any]) -> str:
    seen = "the whole screen sharply" if facts.get("sharp") else "sharply only around a mouse pointer"
    return f"The people saw {seen}."


def task_name(env: gym.Env) -> str:
    """The same whichever way the task was named."""
    return type(env.unwrapped).__name__


def find_gaze(folder: Path) -> tuple[list[Path], str]:
    """The files of gaze in a folder, and a sentence on where it came from. A tracker's take the pointer's place."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give the one that holds the stimuli and the gaze")
    files = sorted(
        path for path in folder.iterdir() if path.suffix.lower() in _GAZE_SUFFIXES and path.name[0] not in ".~"
    )
    others = [path for path in files if path.name != POINTER and path.name != DESCRIPTION and path.stem != "pairs"]
    named = [
        path for path in others if path.name.lower().startswith(("gaze", "fixations")) or ".asc" in path.name.lower()
    ]
    if not named and (folder / POINTER).is_file():
        seen = _what_was_seen(read_description(folder))
        return [folder / POINTER], f"People's gaze here is a mouse pointer. It is not eye tracking. {seen}"
    if not named and len(others) != 1:
        raise InputError(f"{folder}: cannot tell which file holds the gaze; begin its name with gaze")
    return named or others, f"People's gaze is from {', '.join(path.name for path in named or others)}."
