"""Reading tables as people save them, and writing CSVs that are safe to open."""

import csv
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ..core.errors import InputError
from ..core.names import canonical
from .atomic import atomic_path
from .sheets import MAX_BYTES, Rows, Sheet, is_workbook, text_sheets, workbook_sheets
from .text import known, open_text

_HEADER_WITHIN_LINES = 50
_SNIFFED_LINES = 1000
_FORMULA_STARTS = tuple("=+-@\t\r")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MISSING = {"", ".", "-", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"}


class Table:
    """A header, and the rows under it."""

    def __init__(self, path: Path, sheet: str, header: list[str], rows: Rows):
        self.path, self.sheet, self.header, self._rest = path, sheet, header, rows
        self._top = list(islice(rows, _SNIFFED_LINES))
        with_commas = (cell for _, cells in self._top for cell in cells if re.fullmatch(r"\s*[+-]?\d+,\d+\s*", cell))
        self._decimal_mark = "." if all(_THOUSANDS.fullmatch(cell.strip()) for cell in with_commas) else ","

    def first_cells(self, column: int) -> list[str]:
        return [cells[column].strip() if column < len(cells) else "" for _, cells in self._top]

    def rows(self) -> Rows:
        """Each as long as the header, with one empty cell more. Where files were joined, the header comes again."""
        width = len(self.header)
        for line, cells in chain(self._top, self._rest):
            if len(cells) > width and any(cell.strip() for cell in cells[width:]):
                problem = "has more cells than the header; put quotes around a cell that contains the separator"
                raise self.error(line, problem)
            if cells != self.header:
                yield line, cells + [""] * (width + 1 - len(cells))

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}{f', sheet {self.sheet}' * bool(self.sheet)}, line {line}: {problem}")

    def number(self, text: str, column: str, line: int) -> float:
        """NaN for an empty cell, or any usual mark of a missing value."""
        if self._decimal_mark == ".":
            try:
                if math.isfinite(value := float(text)):
                    return value
            except ValueError:
                pass
        if (text := text.strip()).lower() in _MISSING:
            return math.nan
        if (match := _THOUSANDS.fullmatch(text)) and match[1] != self._decimal_mark:
            problem = f"the {match[1]!r} in {column} = {text!r} may mark decimals or thousands; write it plainly"
            raise self.error(line, problem)
        try:
            value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(line, f"{column} is {text!r:.60}; write a number")
        return value


@dataclass(frozen=True)
class Row:
    table: Table
    line: int
    cells: dict[str, str]
    """The text of each recognised column that is not empty in this row."""

    def error(self, problem: str) -> InputError:
        return self.table.error(self.line, problem)

    def text(self, column: str) -> str:
        return unescaped(self.cells.get(column, ""))

    def optional_number(self, column: str) -> float:
        return self.table.number(self.cells.get(column, ""), column, self.line)

    def number(self, column: str) -> float:
        if math.isnan(value := self.optional_number(column)):
            raise self.error(f"{column} is missing; fill the cell, or add a column of that name")
        return value


def find_tables(path: Path, sheets: Iterable[Sheet], is_header: Callable[[list[str]], object]) -> Iterator[Table]:
    """One for each sheet that has such a header near its top."""
    for name, rows in sheets:
        if header := next((cells for _, cells in islice(rows, _HEADER_WITHIN_LINES) if is_header(cells)), None):
            yield Table(path, name, header, rows)


def read_table(
    path: Path,
    columns: Mapping[str, Collection[str]],
    required: Collection[str],
    first_column: str | None = None,
    encoding: str | None = None,
) -> Iterator[Row]:
    """The rows under the first line that names all the required columns.

    `columns` maps each name to its synonyms. Letter case, spaces and punctuation in a header do not matter.
    `first_column` names the first column whatever its title.
    """
    names = {plain(spelling): name for name, synonyms in columns.items() for spelling in (name, *synonyms)}
    sheets = workbook_sheets(path) if is_workbook(path) else text_sheets(path, open_text(path, MAX_BYTES, encoding))
    tables = find_tables(path, sheets, lambda cells: set(required) <= {names.get(plain(cell)) for cell in cells})
    if (table := next(tables, None)) is None:
        raise InputError(f"{path}: found no header with the columns {', '.join(required)}; add one, or rename those")
    other = next(tables, None) if table.sheet else None
    if other:
        raise InputError(f"{path}: the sheets {table.sheet} and {other.sheet} both hold such a table; join them in one")
    header = [names.get(plain(cell)) for cell in table.header]
    if doubled := [name for name in columns if header.count(name) > 1]:
        raise InputError(f"{path}: two columns mean {doubled[0]!r}; remove or rename one")
    return _named_rows(table, [first_column or header[0], *header[1:]])


def write_csv(path: Path, rows: Iterator[Mapping[str, object]], version: int) -> None:
    """Rows with the same keys, and a last column for the format's version. With no rows there is no file."""
    first = next(rows, None)
    if first is None:
        return
    with atomic_path(path) as partial, partial.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow([*first, "format"])
        writer.writerows([*map(_inert, row.values()), version] for row in chain([first], rows))


def plain(title: str) -> str:
    """A column's title without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", canonical(title).casefold())


def unescaped(cell: str) -> str:
    """Without the apostrophe that `write_csv` may have put before it."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _named_rows(table: Table, header: list[str | None]) -> Iterator[Row]:
    places = [(name, index) for index, name in enumerate(header) if name]
    for line, cells in table.rows():
        if named := {name: known(text, table.path) for name, index in places if (text := cells[index].strip())}:
            yield Row(table, line, named)
