"""Options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import click

from ..core.arguments import parse_setting
from ..core.commands import overwrite as overwrite
from ..core.commands import seed as seed

AGENT_HELP = "A name from `cbenv list`, name,key=value,..., file.py:Name, module:Name, model.zip or policy.npz."

env_kwargs = click.option(
    "--set",
    "env_kwargs",
    metavar="KEY=VALUE",
    multiple=True,
    callback=lambda context, option, texts: dict(map(parse_setting, texts)),
    help="An argument of the environment. May be repeated.",
)
jobs = click.option("--jobs", type=click.IntRange(1), help="Processes to use.  [default: one a core]")
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Do the work on this Dask cluster.")
foveate = click.option(
    "--foveate",
    is_flag=True,
    help="ENV is any game with pixels; give it a retina and a gaze action.",
)


def path(text: str) -> Path:
    """The type of an option that names a file or a folder. It expands `~`, which a shell leaves after `=`."""
    return Path(text).expanduser()


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[dict[str, Any]]:
    """The arguments `jobs` and `executor`, from those two options."""
    from ..scoring.engine.workers import cluster_executor, usable_cores

    if scheduler is not None and jobs:
        raise click.UsageError("Give --jobs or --scheduler, not both.")
    with nullcontext() if scheduler is None else cluster_executor(scheduler) as executor:
        yield {"jobs": jobs or usable_cores(), "executor": executor}
