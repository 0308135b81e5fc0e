"""Where data sets are kept."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from ..core.errors import InputError
from ..core.plugins import plugins
from .downloads import UNFINISHED


def candidate_folders(name: str) -> list[Path]:
    """List the usual places of a data set: `$CBENV_DATA/name` if that variable is set, and the user's cache."""
    roots = [os.environ.get("CBENV_DATA"), user_cache_path("cbenv")]
    return [Path(root, name).expanduser() for root in roots if root]


def data_folder(name: str, given: str | os.PathLike[str] | None = None) -> Path:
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
