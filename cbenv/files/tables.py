"""Reading tables as people save them, and writing CSVs that are safe to open."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ..core import InputError, canonical
from .atomic import atomic_path
from .sheets import Rows, Sheets, open_sheets
from .text import intact

_HEADER_WITHIN_LINES = 50
_SNIFFED_LINES = 1000
_FORMULA_STARTS = tuple("=+-@\t\r")
_WITH_COMMA = re.compile(r"[+-]?\d+,\d+")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MISSING = re.compile(r"|\.|-|na|#?n/a|-?nan|null|none", re.IGNORECASE)


@dataclass
class Table:
    """A header, and the rows under it."""

    path: Path
    sheet: str
    header: list[str]
    _unread: Rows

    def __post_init__(self) -> None:
        self._top = list(islice(self._unread, _SNIFFED_LINES))
        self._decimal_mark = "."
        for _, cells in self._top:
            for cell in map(str.strip, cells):
                if _WITH_COMMA.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell):
                    self._decimal_mark = ","

    def first_cells(self, column: int) -> list[str]:
        """Return the top of a column, which is enough to tell what it holds."""
        return [cells[column].strip() if column < len(cells) else "" for _, cells in self._top]

    def rows(self) -> Rows:
        """Yield each row, padded to one cell more than the header. So column -1 is always empty."""
        width = len(self.header)
        for line, cells in chain(self._top, self._unread):
            if len(cells) > width and "".join(cells[width:]).strip():
                raise self.error(
                    line,
                    "has more cells than the header; put quotes around a cell that contains the separator",
                )
            if cells != self.header:  # Where files were joined, the header comes again.
                yield line, cells + [""] * (width + 1 - len(cells))

    def error(self, line: int, problem: str) -> InputError:
        place = f"{self.path}, sheet {self.sheet}" if self.sheet else self.path
        return InputError(f"{place}, line {line}: {problem}")

    def number(self, text: str, column: str, line: int) -> float:
        """Parse a cell. An empty one, or any usual mark of a missing value, gives NaN."""
        if self._decimal_mark == ".":  # The usual case, kept quick.
            try:
                value = float(text)
                if math.isfinite(value):
                    return value
            except ValueError:
                pass

        text = text.strip()
        if _MISSING.fullmatch(text):
            return math.nan
        if _MAYBE_THOUSANDS.fullmatch(text) and self._decimal_mark not in text:
            raise self.error(
                line,
                f"the {text[-4]!r} in {column} = {text!r} may mark decimals or thousands; write it plainly",
            )
        value = float_or_nan(text.replace("\N{MINUS SIGN}", "-"))
        if not math.isfinite(value):
            raise self.error(line, f"{column} is {intact(text, self.path)!r:.60}; write a number")
        return value


@dataclass(frozen=True)
class Row:
    """One row of a table, with its cells by the names of their columns."""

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
        value = self.optional_number(column)
        if math.isnan(value):
            raise self.error(f"{column} is missing; fill the cell, or add a column of that name")
        return value


def find_tables(path: Path, sheets: Sheets, is_header: Callable[[list[str]], bool]) -> list[Table]:
    """Return a table for each sheet that has such a header near its top. A text has at most one."""
    tables = []
    for name, rows in sheets:
        for _, cells in islice(rows, _HEADER_WITHIN_LINES):
            if is_header(cells):
                tables.append(Table(path, name, cells, rows))
                break
        if tables and not name:
            break
    return tables


def read_table(
    path: Path,
    columns: Mapping[str, Collection[str]],
    required: Collection[str],
    first_column: str | None = None,
) -> Iterator[Row]:
    """Yield the rows under the first line that names all the required columns.

    `columns` maps each name to its synonyms. Letter case, spaces and punctuation in a header do not matter.
    `first_column` names the first column whatever its title.
    """
    names = {}
    for name, synonyms in columns.items():
        for spelling in (name, *synonyms):
            names[plain(spelling)] = name

    def names_in(titles: list[str]) -> list[str | None]:
        return [names.get(plain(title)) for title in titles]

    _, sheets = open_sheets(path)
    tables = find_tables(path, sheets, lambda titles: set(required).issubset(names_in(titles)))
    if not tables:
        raise InputError(f"{path}: found no header with the columns {', '.join(required)}; add one, or rename those")
    table, *others = tables
    if others:
        raise InputError(f"{path}: the sheets {table.sheet} and {others[0].sheet} both hold such a table; join them")

    header = names_in(table.header)
    for name in columns:
        if header.count(name) > 1:
            raise InputError(f"{path}: two columns mean {name!r}; remove or rename one")
    header[0] = first_column or header[0]

    for line, cells in table.rows():
        named = {}
        for column, cell in zip(header, map(str.strip, cells), strict=False):
            if column and cell:
                named[column] = intact(cell, path)
        if named:
            yield Row(table, line, named)


def write_csv(path: Path, rows: Any, version: int, nan: str = "nan") -> None:
    """Write a DataFrame, or mappings with the same keys, with a last column for the format's version.

    None becomes an empty cell, and NaN becomes `nan`. With no rows there is no file.
    """
    import pandas as pd

    # As objects, whole numbers stay whole in a column that has gaps.
    table = rows.copy(deep=False) if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows, dtype=object)
    if table.empty:
        return
    for name in table.select_dtypes("category"):
        table[name] = table[name].map(_escaped)
    for name in table.select_dtypes(exclude=["number", "category"]):
        cells = map(_escaped, table[name].tolist())
        table[name] = pd.Series(cells, table.index, object)
    table.insert(table.shape[1], "format", version, allow_duplicates=True)
    with atomic_path(path) as partial:
        table.to_csv(
            partial,
            index=False,
            na_rep=nan,
            lineterminator="\r\n",
            errors="replace",
            compression=None,
        )


def _escaped(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return "" if cell is None else cell


def unescaped(cell: str) -> str:
    """Remove the apostrophe that `write_csv` may have put before a cell."""
    return re.sub(r"^'(?=[-=+@\t\r])", "", cell)


def plain(title: str) -> str:
    """Return a column's title without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", canonical(title).casefold())


def float_or_nan(text: str) -> float:
    """Parse a number whose decimal mark is a point or a comma."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
