"""The `cbenv` command."""

import click

from ..core.commands import Commands
from ..core.version import __version__
from .bench import bench
from .compare import compare
from .data import data
from .demo import demo
from .list import list_all
from .play import play
from .run import run
from .scorecard import scorecard
from .train import train
from .watch import watch


@click.group(
    cls=Commands,
    commands=[demo, list_all, run, bench, compare, watch, train, scorecard, data, play],
    context_settings={"show_default": True},
)
@click.version_option(__version__, prog_name="cbenv")
def main() -> None:
    """Environments whose action is gaze, reference agents, and scoring against people."""
