"""Options that several commands share."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from ..core.arguments import parse_setting
from ..core.commands import overwrite, seed  # noqa: F401
from ..human.trackers.reading import EYES, TIME_UNITS

AGENT_HELP = "A name from `cbenv list`, name,key=value,..., file.py:Name, module:Name, model.zip or policy.npz."


def expanded(text: str) -> Path:
    """Read a path, and expand the `~` that a shell leaves after `=`."""
    return Path(os.path.expanduser(text))  # noqa: PTH111  # Path's method raises for a name like ~draft.


# The usual kinds of option. Each takes the arguments of `click.option`.
path = partial(click.option, type=expanded, metavar="PATH")
count = partial(click.option, type=click.IntRange(1))
flag = partial(click.option, is_flag=True)
settings = partial(
    click.option,
    metavar="KEY=VALUE",
    multiple=True,
    callback=lambda context, option, texts: dict(map(parse_setting, texts)),
)

env_name = click.argument("env_name", metavar="ENV")
env_kwargs = settings("--set", "env_kwargs", help="An argument of the environment. May be repeated.")
jobs = count("--jobs", help="Processes to use.  [default: one a core]")
foveate = flag("--foveate", help="ENV is any game with pixels; give it a retina and a gaze action.")


def workers(command: Callable) -> Callable:
    """Give a command --jobs and --scheduler, which reach it as the arguments `jobs` and `executor`."""

    @jobs
    @click.option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster.")
    @wraps(command)
    def with_workers(jobs: int | None, scheduler: str | None, **settings: Any) -> None:
        from ..scoring.engine.workers import cluster_executor, usable_cores

        if scheduler is not None and jobs:
            raise click.UsageError("Give --jobs or --scheduler, not both.")
        cluster = nullcontext() if scheduler is None else cluster_executor(scheduler)
        with cluster as executor:
            command(jobs=jobs or usable_cores(), executor=executor, **settings)

    return with_workers


def reading(command: Callable) -> Callable:
    """Give a command the options of `read_gaze`."""
    options = [
        click.option(
            "--column",
            "columns",
            multiple=True,
            metavar="FIELD=NAME",
            callback=_columns,
            help="The column of the gaze file that holds a field, such as x or start_ms. May be repeated.",
        ),
        click.option("--scale", type=float, nargs=2, metavar="WIDTH HEIGHT", help="For positions from 0 to 1."),
        click.option(
            "--offset",
            type=float,
            nargs=2,
            metavar="X Y",
            help="The stimulus's top left corner on the screen.",
        ),
        click.option("--time-unit", type=click.Choice(TIME_UNITS), help="For times whose unit is not known."),
        click.option("--eye", type=click.Choice(EYES), help="[default: the one with more fixations]"),
        click.option("--encoding", metavar="NAME", help="For text that is not UTF-8, such as cp1252 or gbk."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def _columns(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    columns = {}
    for text in texts:
        field, equals, title = map(str.strip, text.partition("="))
        if not equals:
            raise click.BadParameter(f"write FIELD=NAME, such as x=gaze_x, not {text!r}")
        if field in columns:
            raise click.BadParameter("one field is named twice")
        columns[field] = title
    return columns
