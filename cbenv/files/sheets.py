"""A file as rows of cells: a workbook's sheets, or a text split at each usual separator."""

import csv
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import InputError
from .text import Text, check_size

MAX_BYTES = 500_000_000

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
_FAR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{3}\d{5,})"[^>]*[^/>]>|<(?:\w+:)?c r="([A-Z]{3}\d{5,})">')

Rows = Iterator[tuple[int, list[str]]]
"""Each with the number of its line."""


class Sheet(NamedTuple):
    name: str
    rows: Rows


def is_workbook(path: Path) -> bool:
    """EyeLink's Data Viewer names its tab-separated reports .xls."""
    check_size(path, MAX_BYTES)
    with path.open("rb") as file:
        is_binary = file.read(4).startswith((b"\xd0\xcf\x11\xe0", b"PK", b"<"))
    return path.suffix.lower() in _WORKBOOKS and (is_binary or path.suffix.lower() != ".xls")


def text_sheets(path: Path, text: Text) -> Iterator[Sheet]:
    """Each way in which the text may be a table."""
    return (Sheet("", _split(path, text, separator)) for separator in ",;\t| ")


def workbook_sheets(path: Path) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    tells_merges = path.suffix.lower() != ".ods"
    try:
        _check_unpacked_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = [book.get_sheet_by_name(name, load_merged_cells=tells_merges) for name in book.sheet_names]
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in the reader's Rust is no Exception.
        raise InputError(f"{path}: cannot read the workbook ({error}); save it as xlsx or CSV") from None
    return (
        Sheet(sheet.name, _cells(sheet, sheet.merged_cell_ranges if tells_merges else []))
        for sheet in sheets
        if sheet.start
    )


def _check_unpacked_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        # The reader would make room for every cell up to that one, and end the process if there were none.
        for name in archive.namelist():
            if "worksheets/" in name and (match := _FAR_CELL.search(archive.read(name))):
                raise ValueError(f"the cell {match[match.lastindex or 0].decode()} lies far outside any table")


def _cells(sheet: Any, merges: list[tuple[tuple[int, int], tuple[int, int]]]) -> Rows:
    """A cell that is merged down a column is in each of its rows, as it looks to be."""
    merged_down: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in merges:
        merged_down.setdefault(top, []).append((left - sheet.start[1], bottom))
    held: dict[int, tuple[Any, int]] = {}
    for line, row in enumerate(sheet.iter_rows(), start=1):
        for column, bottom in merged_down.get(line - 1, ()):
            if 0 <= column < len(row):
                held[column] = (row[column], bottom)
        for column, (value, bottom) in held.items():
            if line - 1 <= bottom:
                row[column] = value
        yield line, [f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell) for cell in row]


def _split(path: Path, text: Text, separator: str) -> Rows:
    reader = csv.reader(text.lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            # The reader takes all that follows an unclosed quote for one cell, and says nothing.
            if cells and cells[-1].count("\n") > 1 and cells[-1].count(separator) >= 2 * max(len(cells) - 1, 1):
                raise csv.Error("a cell runs on over several rows")
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check for an unclosed quote") from None
