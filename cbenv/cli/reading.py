"""The options for reading a user's gaze files."""

from collections.abc import Callable
from typing import Any

import click

from ..human.trackers.reading import EYES, TIME_UNITS


def _columns(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    columns = {}
    for text in texts:
        if "=" not in text:
            raise click.BadParameter(f"write FIELD=NAME, such as x=gaze_x, not {text!r}")
        field, title = map(str.strip, text.split("=", 1))
        if field in columns:
            raise click.BadParameter("one field is named twice")
        columns[field] = title
    return columns


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the options of `read_gaze`."""
    column_help = "The column of the gaze file that holds a field, such as x or start_ms. May be repeated."
    options = [
        click.option("--column", "columns", multiple=True, metavar="FIELD=NAME", callback=_columns, help=column_help),
        click.option("--scale", type=float, nargs=2, metavar="WIDTH HEIGHT", help="For positions from 0 to 1."),
        click.option(
            "--offset",
            type=float,
            nargs=2,
            metavar="X Y",
            help="The stimulus's top left corner on the screen.",
        ),
        click.option("--time-unit", type=click.Choice(list(TIME_UNITS)), help="For times whose unit is not known."),
        click.option("--eye", type=click.Choice(EYES), help="[default: the one with more fixations]"),
        click.option("--encoding", metavar="NAME", help="For text that is not UTF-8, such as cp1252 or gbk."),
    ]
    for option in reversed(options):
        command = option(command)
    return command
