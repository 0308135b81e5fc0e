"""Where data sets are kept."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from ..errors import InputError


def data_folder(name: str, given: Path | None = None) -> Path:
    """The given folder, or else `$CBENV_DATA/name`, or else the one in the user's cache."""
    roots = [Path(root) for root in [os.environ.get("CBENV_DATA")] if root] + [user_cache_path("cbenv")]
    candidates = [given] if given else [root / name for root in roots]
    for folder in candidates:
        if folder.expanduser().exists():
            return folder.expanduser()
    raise InputError(f"the {name} data is not in {' or '.join(map(str, candidates))}; give its folder with --data")
