"""Reading CSV, TSV and xlsx tables as people save them, and writing CSVs that are safe to open."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ..core.errors import InputError
from .atomic import atomic_path
from .text import check_size, read_text

MAX_BYTES = 500_000_000
_HEADER_WITHIN_LINES = 50
_SNIFFED_LINES = 1000
_FORMULA_STARTS = tuple("=+-@\t\r")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]
    """The text of each recognised column that is not empty in this row."""
    has_decimal_commas: bool = False
    """Whether numbers near the top of the table are written like 1,5."""

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}")

    def text(self, column: str) -> str:
        """A cell without the apostrophe that `write_csv` may have put before it."""
        text = self.cells.get(column, "")
        return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA_STARTS) else text

    def number(self, column: str) -> float:
        if column not in self.cells:
            raise self.error(f"{column} is missing; fill the cell, or add a column of that name")
        text = self.cells[column]
        if (match := _THOUSANDS.fullmatch(text)) and match[1] != ("," if self.has_decimal_commas else "."):
            raise self.error(
                f"the {match[1]!r} in {column} = {text!r} may mark decimals or thousands; write it plainly"
            )
        try:
            value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{column} is {text!r}; write a number")
        return value


def read_table(
    path: Path, columns: Mapping[str, Collection[str]], required: Collection[str], first_column: str | None = None
) -> Iterator[Row]:
    """The rows under the first line that names all the required columns.

    `columns` maps each name to its synonyms. Letter case, spaces and punctuation in a header do not matter.
    `first_column` names the first column whatever its title.
    """
    names = {_plain(spelling): name for name, synonyms in columns.items() for spelling in (name, *synonyms)}
    for reading in _readings(path):
        lines = enumerate(reading, start=1)
        for line, cells in islice(lines, _HEADER_WITHIN_LINES):
            header = [names.get(_plain(cell)) for cell in cells]
            if set(required) <= set(header):
                for name in columns:
                    if header.count(name) > 1:
                        raise InputError(f"{path}, line {line}: two columns mean {name!r}; remove or rename one")
                return _rows(path, [first_column or header[0], *header[1:]], lines)
    raise InputError(f"{path}: found no header with the columns {', '.join(required)}; add one, or rename those")


def write_csv(path: Path, rows: Iterator[Mapping[str, object]], version: int) -> None:
    """Rows with the same keys, and a last column for the format's version. With no rows there is no file."""
    first = next(rows, None)
    if first is None:
        return
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow([*first, "format"])
        writer.writerows([*map(_inert, row.values()), version] for row in chain([first], rows))


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _rows(path: Path, header: list[str | None], lines: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    top = list(islice(lines, _SNIFFED_LINES))
    with_commas = [cell.strip() for _, cells in top for cell in cells if re.fullmatch(r"\s*[+-]?\d+,\d+\s*", cell)]
    decimal_commas = not all(map(_THOUSANDS.fullmatch, with_commas))
    for line, cells in chain(top, lines):
        texts = [cell.strip() for cell in cells]
        named = {name: text for name, text in zip(header, texts, strict=False) if name and text}
        row = Row(path, line, named, decimal_commas)
        if any(texts[len(header) :]):
            raise row.error("has more cells than the header; put quotes around a cell that contains the separator")
        if row.cells:
            yield row


def _plain(title: str) -> str:
    return re.sub(r"[\W_]+", "", title.casefold())


def _readings(path: Path) -> Iterator[Iterator[list[str]]]:
    """Each way in which the file may be a table: its sheets, or its text split at each usual separator."""
    check_size(path, MAX_BYTES)
    if path.suffix.lower() in (".xls", ".ods", ".numbers") and not _is_text(path):
        raise InputError(f"{path}: cannot read this kind of workbook; save it as xlsx or CSV")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        yield from map(iter, _sheets(path))
    else:
        text = read_text(path, MAX_BYTES)
        for separator in ",;\t|":
            yield _split(path, text, separator)


def _is_text(path: Path) -> bool:
    """EyeLink's Data Viewer names its tab-separated reports .xls."""
    with path.open("rb") as file:
        return not file.read(4).startswith((b"\xd0\xcf\x11\xe0", b"PK", b"<"))


def _split(path: Path, text: str, separator: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check for an unclosed quote") from None


def _sheets(path: Path) -> list[list[list[str]]]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # It warns of styles that it skips.
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            return [[["" if cell is None else str(cell) for cell in row] for row in sheet.values] for sheet in sheets]
    except Exception as error:  # A damaged workbook can raise almost anything.
        raise InputError(f"{path}: cannot read the workbook ({error}); save it again as xlsx or CSV") from None
