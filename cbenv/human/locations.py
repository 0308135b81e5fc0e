"""Where data sets are kept."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from ..core.errors import InputError
from ..core.plugins import plugins
from .downloads import UNFINISHED


def candidate_folders(name: str) -> list[Path]:
    """`$CBENV_DATA/name` if that variable is set, and the folder in the user's cache."""
    roots = [Path(root).expanduser() for root in [os.environ.get("CBENV_DATA")] if root]
    return [root / name for root in [*roots, user_cache_path("cbenv")]]


def data_folder(name: str, given: str | os.PathLike[str] | None = None) -> Path:
    """The folder of a data set: the one given, or else the first of the usual places that exists."""
    candidates = [Path(given).expanduser()] if given else candidate_folders(name)
    for folder in candidates:
        if (folder / UNFINISHED).exists():
            raise InputError(f"{folder}: its download is not complete; run cbenv data fetch {name} again")
        if folder.exists():
            return folder
    places = " or ".join(map(str, candidates))
    can_fetch = name in plugins("datasets") and plugins("datasets")[name].load().source
    fetching = f"run cbenv data fetch {name}, or " if can_fetch else ""
    raise InputError(f"the {name} data is not in {places}; {fetching}give its folder with --data")
