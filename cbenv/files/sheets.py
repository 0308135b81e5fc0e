"""A file as rows of cells: a workbook's sheets, or a text split at each usual separator."""

import csv
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..core import InputError
from .text import check_size, lines_of, open_text

MAX_BYTES = 500_000_000

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".ods", ".numbers")
_FAR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{3}\d{5,})"(?:[^>]*[^/>])?>')

Rows = Iterator[tuple[int, list[str]]]
"""The number of each line, and its cells."""
Sheets = list[tuple[str, Rows]]
"""The name of each sheet, and its rows. The sheets of a text have no name."""


def open_sheets(path: Path, encoding: str | None = None) -> tuple[str, Sheets]:
    """Return a file's text, which is empty for a workbook, and each way in which the file may be a table."""
    check_size(path, MAX_BYTES)
    if _is_workbook(path):
        return "", _workbook_sheets(path)
    text = open_text(path, MAX_BYTES, encoding)
    return text, [("", _text_rows(path, text, separator)) for separator in ",;\t| "]


def _is_workbook(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix != ".xls":
        return suffix in _WORKBOOKS
    # EyeLink's Data Viewer names its tab-separated reports .xls.
    with path.open("rb") as file:
        return file.read(4).startswith((b"\xd0\xcf\x11\xe0", b"PK", b"<"))


def _workbook_sheets(path: Path) -> Sheets:
    from python_calamine import CalamineWorkbook

    has_merges = path.suffix.lower() != ".ods"
    try:
        if zipfile.is_zipfile(path):
            _check_unpacked_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = [book.get_sheet_by_name(name, load_merged_cells=has_merges) for name in book.sheet_names]
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in the reader's Rust is no Exception.
        raise InputError(f"{path}: cannot read the workbook ({error}); save it as xlsx or CSV") from None
    return [(sheet.name, _workbook_rows(sheet, has_merges)) for sheet in sheets if sheet.start]


def _check_unpacked_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        # The reader would make room for every cell up to a far one, and end the process if there were none.
        for name in archive.namelist():
            if "worksheets/" in name:
                for cell in _FAR_CELL.findall(archive.read(name)):
                    raise ValueError(f"the cell {cell.decode()} lies far outside any table")


def _workbook_rows(sheet: Any, has_merges: bool) -> Rows:
    merges = sheet.merged_cell_ranges if has_merges else []
    rows: Any = list(sheet.iter_rows()) if merges else sheet.iter_rows()
    # A cell that is merged down a column is in each of its rows, as it looks to be.
    for (top, left), (bottom, _) in merges:
        column = left - sheet.start[1]
        if 0 <= column < sheet.width:
            for row in rows[top : bottom + 1]:
                row[column] = rows[top][column]

    for line, row in enumerate(rows, start=1):
        yield line, list(map(_cell_text, row))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return f"{cell:.0f}"
    return str(cell)


def _text_rows(path: Path, text: str, separator: str) -> Rows:
    reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            # The reader takes all that follows an unclosed quote for one cell, and says nothing.
            spans_lines = cells and cells[-1].count("\n") > 1
            if spans_lines and cells[-1].count(separator) >= 2 * max(len(cells) - 1, 1):
                raise csv.Error("a cell runs on over several rows")
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check for an unclosed quote") from None
