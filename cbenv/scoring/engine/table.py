"""Scores as cells of text, and those as a table for the terminal."""

import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..bootstrap import Estimate
from .suite import Metric


class Cell(NamedTuple):
    value: str
    interval: str
    is_clear: bool = False
    """For a difference: whether its interval leaves out zero."""


Row = tuple[str, list[Cell]]


class Block(NamedTuple):
    heading: str
    rows: list[Row]


def cell(estimate: Estimate | None, metric: Metric, is_difference: bool = False) -> Cell:
    if estimate is None or estimate.value is None:
        return Cell("-", "")

    def show(value: Any) -> str:
        text = metric.template.format(value)
        return f"+{text}" if is_difference and value > 0 else text

    if estimate.viewer_range:
        return Cell(show(estimate.value), " to ".join(map(show, estimate.viewer_range)))
    if estimate.low is None or estimate.high is None:
        return Cell(show(estimate.value), "")
    is_clear = is_difference and not estimate.low <= 0 <= estimate.high
    return Cell(show(estimate.value), f"[{show(estimate.low)}, {show(estimate.high)}]", is_clear)


def text_table(titles: Sequence[str], blocks: Sequence[Block]) -> str:
    """In several parts if a terminal is too narrow for it."""
    rows = [row for block in blocks for row in block.rows]
    first = max(len(name) for name, _ in rows)
    widths = [
        max(len(title), *(len(text) for _, cells in rows for text in (cells[index].value, cells[index].interval)))
        for index, title in enumerate(titles)
    ]
    room = shutil.get_terminal_size((sys.maxsize, 0)).columns - first
    parts: list[list[int]] = [[]]
    for index, width in enumerate(widths):
        if parts[-1] and sum(widths[column] + 2 for column in parts[-1]) + width + 2 > room:
            parts.append([])
        parts[-1].append(index)

    def lines(columns: list[int]) -> Iterator[str]:
        def aligned(name: str, texts: Sequence[str]) -> str:
            return "  ".join([name.ljust(first), *(texts[column].rjust(widths[column]) for column in columns)]).rstrip()

        yield (header := aligned("", titles))
        for index, (heading, own) in enumerate(blocks):
            if heading or not index or blocks[index - 1].heading:
                yield (f"-- {heading} " if heading else "").ljust(len(header), "-")
            for name, cells in own:
                yield aligned(name, [cell.value for cell in cells])
                yield aligned("", [cell.interval for cell in cells])

    return "\n\n".join("\n".join(lines(columns)) for columns in parts)


def show_value(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(show_value, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def show_settings(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={show_value(value)}" for name, value in settings.items())
