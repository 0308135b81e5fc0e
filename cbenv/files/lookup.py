"""Finding a file whose name was written on another system, or by a spreadsheet."""

import os
import re
from pathlib import Path

from ..core.names import canonical


def unpadded(name: str) -> str:
    """A name without the zeros that lead its numbers. A spreadsheet turns 007 into 7."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", name)


def existing_file(folder: Path, written: str) -> Path | None:
    """Windows writes backslashes and ignores letter case, and any part of a path may store its accents apart."""
    if os.path.isfile(path := folder / written):  # noqa: PTH113 (Path.is_file raises on long text)
        return path
    path = Path("/") if written.startswith("/") else folder
    for part in filter(None, written.replace("\\", "/").split("/")):
        if not os.path.exists(path / part):  # noqa: PTH110
            try:
                names = {canonical(entry.name): entry.name for entry in path.iterdir()}
            except (OSError, ValueError):
                return None
            alike = [entry for name, entry in names.items() if name.casefold() == canonical(part).casefold()]
            part = names.get(canonical(part), alike[0] if len(alike) == 1 else part)
        path /= part
    return path if os.path.isfile(path) else None  # noqa: PTH113
