"""`cbenv compare`"""

from pathlib import Path

import click

from . import options


@click.command()
@click.argument("results", type=options.expanded)
@click.argument("a")
@click.argument("b")
def compare(results: Path, a: str, b: str) -> None:
    """Show A less B, with intervals that are paired by scene.

    RESULTS is a benchmark's folder. A and B are rows of it: agents, baselines, or people.
    """
    from ..scoring import comparison

    click.echo(comparison.compare(results, a, b))
