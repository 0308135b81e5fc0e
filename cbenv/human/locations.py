"""Where data sets come from, and where they are kept."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from ..core import InputError, PathLike
from ..core.plugins import plugins

UNFINISHED = ".unfinished"
"""A file that lies in a data set's folder until its download is complete."""


@dataclass(frozen=True)
class Source:
    """A commit of a GitHub repository that holds a data set."""

    repository: str
    commit: str
    folder: str = ""
    wanted: tuple[str, ...] = ("",)
    """The beginnings of the paths to fetch, within that folder."""
    terms: str = ""

    @property
    def prefix(self) -> str:
        """What stands before a file's name in its path in the repository."""
        return f"{self.folder}/".lstrip("/")


def candidate_folders(name: str) -> list[Path]:
    """List the usual places of a data set: `$CBENV_DATA/name` if that variable is set, and the user's cache."""
    roots = [os.environ.get("CBENV_DATA"), user_cache_path("cbenv")]
    return [Path(root, name).expanduser() for root in roots if root]


def data_folder(name: str, given: PathLike | None = None) -> Path:
    """Find the folder of a data set: the one given, or else the first of the usual places that exists."""
    candidates = [Path(given).expanduser()] if given else candidate_folders(name)
    for folder in candidates:
        if (folder / UNFINISHED).exists():
            raise InputError(f"{folder}: its download is not complete; run cbenv data fetch {name} again")
        if folder.exists():
            return folder

    remedy = "give its folder with --data"
    entry = plugins("datasets").get(name)
    if entry and entry.load().source:
        remedy = f"run cbenv data fetch {name}, or {remedy}"
    raise InputError(f"the {name} data is not in {' or '.join(map(str, candidates))}; {remedy}")
