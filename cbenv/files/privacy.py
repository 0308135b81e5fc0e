"""Keeping a user's folders out of the files that they pass on."""

import os
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

# It may stand alone, or within a name such as `photos:FOLDER`, `FILE.py:Class` or `ppo,weights=FILE`.
_ABSOLUTE_PATH = re.compile(r"(?:^|(?<=[:=]))(?:/(?!/)|[A-Za-z]:[\\/]|\\\\).*?(?=:\w+(?:$|,)|,\s*\w+\s*=|$)")


def without_folders(value: Any) -> Any:
    """Shorten every absolute path in a value that is to be stored, and in the lists and mappings that it holds.

    A path within the working folder becomes relative to that, so the same command finds it again. Any other keeps only
    its last part.
    """
    if isinstance(value, str | os.PathLike):
        return _ABSOLUTE_PATH.sub(_shortened, os.fspath(value))
    if isinstance(value, Mapping):
        return {without_folders(key): without_folders(part) for key, part in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(without_folders, value))
    return value


def _shortened(match: re.Match[str]) -> str:
    path = Path(match[0])
    folder = Path.cwd()
    would_name_the_user = Path.home().parent.is_relative_to(folder)
    if path.is_relative_to(folder) and not would_name_the_user:
        return path.relative_to(folder).as_posix()
    return PureWindowsPath(match[0]).name  # It splits at either kind of slash.
