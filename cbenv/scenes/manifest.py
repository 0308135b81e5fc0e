"""Pairs listed in a table."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ..core import InputError, canonical
from ..files.lookup import existing_file
from ..files.tables import Row, Table, plain, read_table
from ..vision.images import EXTENSIONS
from .files import Box, PairFiles

_COLUMNS = {
    "a": ["image_a", "before", "image_1", "a_path", "path_a", "a_file"],
    "b": ["image_b", "after", "image_2", "b_path", "path_b", "b_file"],
    "mask": ["mask_path", "mask_file", "mask_image", "change_mask", "masks"],
    "name": [],
    "box": ["bbox"],
    "x": ["left", "x0", "x_min", "box_x"],
    "y": ["top", "y0", "y_min", "box_y"],
    "width": ["w", "box_width", "box_w"],
    "height": ["h", "box_height", "box_h"],
    "right": ["x1", "x_max"],
    "bottom": ["y1", "y_max"],
}
_BOX_COLUMNS = ("x", "y", "width", "height")
_PLACE_TITLE = re.compile(
    r"mask|box|^[ar]oi|region|truth|^gt|^(change|target|object|cent(er|re)|pos|loc|c)?[xy]\d?(px)?$"
)


def manifest_pairs(path: Path) -> list[PairFiles]:
    """Read a manifest's pairs. Those that share a name get their row's number after it."""
    rows = list(read_table(path, _COLUMNS, required=["a", "b"]))
    pairs = [_pair(row) for row in rows]
    if not pairs:
        raise InputError(f"{path}: lists no pairs; add a row for each under the header")
    if not any(pair.mask or pair.box for pair in pairs):
        _refuse_unread(rows[0].table)

    uses = Counter(pair.name for pair in pairs)
    for index, pair in enumerate(pairs):
        if uses[pair.name] > 1:
            pairs[index] = replace(pair, name=f"{pair.name} #{index + 1}")
    return pairs


def _refuse_unread(table: Table) -> None:
    """Refuse a mask or a box under an unknown title, since the images' difference would silently take its place."""
    known = set(map(plain, chain(_COLUMNS, *_COLUMNS.values())))
    for place, title in enumerate(table.header):
        cell = next(filter(None, table.first_cells(place)), "")
        if not cell or plain(title) in known:
            continue
        is_image = cell.lower().endswith(EXTENSIONS) and existing_file(table.path.parent, cell)
        if is_image or _PLACE_TITLE.search(plain(title)):
            raise InputError(
                f"{table.path}: the column {title!r} may say where the change is; title it mask, box, or x, y, width "
                "and height, or remove it"
            )


def _pair(row: Row) -> PairFiles:
    a = _file(row, "a")
    b = _file(row, "b")
    name = canonical(row.cells.get("name", a.stem))
    if "mask" in row.cells:
        return PairFiles(name, a, b, _file(row, "mask"))
    return PairFiles(name, a, b, box=_box(row))


def _file(row: Row, column: str) -> Path:
    if column not in row.cells:
        raise row.error(f"column {column} is empty; name an image")
    written = row.cells[column]
    path = existing_file(row.table.path.parent, written)
    if not path:
        raise row.error(f"there is no file {written!r}; paths start from the manifest's folder")
    return path


def _box(row: Row) -> Box | None:
    if "box" in row.cells:
        parts = re.split(r"[\s,;]+", row.cells["box"].strip("()[] "))
        if len(parts) != len(_BOX_COLUMNS):
            raise row.error(f"the box is {row.cells['box']!r}; write four numbers: x y width height")
        row = replace(row, cells=dict(zip(_BOX_COLUMNS, parts, strict=True)))
    if not row.cells.keys() & {*_BOX_COLUMNS, "right", "bottom"}:
        return None

    x = row.number("x")
    y = row.number("y")
    width = row.number("right") - x if "right" in row.cells else row.number("width")
    height = row.number("bottom") - y if "bottom" in row.cells else row.number("height")
    if width < 1 or height < 1 or max(x + width, y + height) <= 1:
        raise row.error(f"the box is {width:g} by {height:g}; give it in pixels, at least 1 by 1")
    return x, y, width, height
