"""Scores as cells of text, and those as a table for the terminal."""

import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..bootstrap import Estimate
from .suite import Metric, Scores


class Cell(NamedTuple):
    value: str
    interval: str = ""
    is_clear: bool = False
    """For a difference: whether its interval leaves out zero."""


Row = tuple[str, list[Cell]]


class Block(NamedTuple):
    heading: str
    rows: list[Row]


def cell(estimate: Estimate | None, metric: Metric, is_difference: bool = False) -> Cell:
    """Format an estimate. A difference shows its sign."""
    if estimate is None or estimate.value is None:
        return Cell("-")

    def show(number: Any) -> str:
        text = metric.template.format(number)
        if text == metric.template.format(-0.0):
            text = metric.template.format(0.0)
        return f"+{text}" if is_difference and number > 0 else text

    value, low, high, viewer_range = estimate
    if viewer_range:
        return Cell(show(value), " to ".join(map(show, viewer_range)))
    if low is None or high is None:
        return Cell(show(value))
    is_clear = is_difference and not low <= 0 <= high
    return Cell(show(value), f"[{show(low)}, {show(high)}]", is_clear)


def cells(scores: Scores, metrics: Mapping[str, Metric], is_difference: bool = False) -> list[Cell]:
    """Format one row, with a cell for each metric."""
    return [cell(scores.get(key), metric, is_difference) for key, metric in metrics.items()]


def text_table(titles: Sequence[str], blocks: Sequence[Block]) -> str:
    """Lay out a table with each interval under its value. It comes in several parts if the terminal is too narrow."""
    lines = [["", *titles]]
    headings = {}  # By the number of the line that each comes before.
    previous = "titles"
    for heading, rows in blocks:
        if heading or previous:
            headings[len(lines)] = f"-- {heading} " if heading else ""
        previous = heading
        for name, row in rows:
            lines.append([name, *(cell.value for cell in row)])
            lines.append(["", *(cell.interval for cell in row)])

    names, *columns = zip(*lines, strict=True)
    left = [name.ljust(max(map(len, names))) for name in names]
    room = shutil.get_terminal_size((sys.maxsize, 0)).columns
    parts = [left]
    for column in columns:
        width = max(map(len, column)) + 2
        if parts[-1] is not left and len(parts[-1][0]) + width > room:
            parts.append(left)
        pairs = zip(parts[-1], column, strict=True)
        parts[-1] = [line + text.rjust(width) for line, text in pairs]

    shown = []
    for part in parts:
        for number, line in enumerate(part):
            if number in headings:
                shown.append(headings[number].ljust(len(line), "-"))
            shown.append(line.rstrip())
        shown.append("")
    return "\n".join(shown[:-1])


def show_value(value: object) -> str:
    if isinstance(value, tuple | list):
        return f"({', '.join(map(show_value, value))})"
    return f"{value:g}" if isinstance(value, float) else str(value)


def show_settings(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={show_value(value)}" for name, value in settings.items())
