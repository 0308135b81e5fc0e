"""The text form of a level."""

import re

import numpy as np

from ..core import Array, InputError
from ..files.migrate import refuse_newer
from .enemies import Kind
from .physics import ROWS

FORMAT = 1
MAX_COLUMNS = 2000

AIR, TERRAIN, START, GOAL, CANNON = ".#PGC"
BLOCKS = {
    "B": "",
    CANNON: "",
    "L": "wall_lower",
    "U": "wall_upper",
    "R": "raised_ledge",
    "T": "tunnel",
}
"""Each solid symbol other than terrain, with its class of test object."""
ENEMIES = {
    "w": (Kind.WALKER, "reachable_enemy"),
    "s": (Kind.SPIKY, "reachable_enemy"),
    "f": (Kind.FLYER, "reachable_enemy"),
    "b": (Kind.BOUNCER, "reachable_enemy"),
    CANNON: (Kind.SHOT, "reachable_enemy"),
    "F": (Kind.FLYER, "flying_enemy"),
    "e": (Kind.BOUNCER, "enclosed_enemy"),
}
SYMBOLS = "".join(dict.fromkeys([AIR, TERRAIN, START, GOAL, *BLOCKS, *ENEMIES]))


def parse_grid(text: str, source: str) -> Array:
    """Return the symbols as (15, columns). Rows are aligned at the bottom, and short ones are filled with air."""
    rows = []
    seen = set()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        line = line.replace("\N{NO-BREAK SPACE}", " ").rstrip()
        header = re.fullmatch(r"\s*format\s*:\s*(\d+)", line, re.IGNORECASE)
        if header:
            refuse_newer(source, int(header[1]), FORMAT)
        if header or line.lstrip().startswith(";"):
            continue
        row = line.replace(" ", AIR)
        for column, symbol in enumerate(row, start=1):
            place = f"{source}, line {number}, column {column}"
            if symbol not in SYMBOLS:
                raise InputError(f"{place}: unknown symbol {symbol!r}; use a space or one of {SYMBOLS}")
            if symbol in seen and symbol in (START, GOAL):
                raise InputError(f"{place}: a second {symbol}; keep only one")
            seen.add(symbol)
        rows.append(row)
    if START not in seen:
        raise InputError(f"{source}: has no start; put a {START} where the player begins")

    rows = "\n".join(rows).strip().split("\n")  # Blank lines count only between rows.
    width = max(map(len, rows))
    if len(rows) > ROWS or width > MAX_COLUMNS:
        raise InputError(f"{source}: is {width} by {len(rows)} tiles; keep it within {MAX_COLUMNS} by {ROWS}")
    sky = [""] * (ROWS - len(rows))
    return np.array([list(row.ljust(width, AIR)) for row in sky + rows])
