"""Finding a file whose name was written on another system, or by a spreadsheet."""

import os
import re
from pathlib import Path

from ..core import canonical


def unpadded(name: str) -> str:
    """Remove the zeros that lead a name's numbers. A spreadsheet turns 007 into 7."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", name)


def existing_file(folder: Path, written: str) -> Path | None:
    """Find the file that a path means, though it has backslashes, other letter case, or accents stored apart."""
    # Unlike os.path, the methods of Path raise on long text.
    path = folder / written
    if os.path.isfile(path):  # noqa: PTH113
        return path

    path = Path("/") if written.startswith("/") else folder
    for part in written.replace("\\", "/").split("/"):
        if not os.path.exists(path / part):  # noqa: PTH110
            part = _spelled_as_in(path, part)
        path /= part
    return path if os.path.isfile(path) else None  # noqa: PTH113


def _spelled_as_in(folder: Path, part: str) -> str:
    try:
        entries = {canonical(entry.name): entry.name for entry in folder.iterdir()}
    except (OSError, ValueError):
        return part
    wanted = canonical(part)
    alike = [name for name in entries if name.casefold() == wanted.casefold()]
    if len(alike) == 1:
        wanted = alike[0]
    return entries.get(wanted, part)
