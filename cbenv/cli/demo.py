"""`cbenv demo`"""

from pathlib import Path

import click

from . import options


@click.command()
@options.path("--out", default="cbenv-demo", help="The folder to write.")
@options.jobs
@options.overwrite
def demo(out: Path, jobs: int | None, overwrite: bool) -> None:
    """Make one page with two puzzles for you, videos of the agents, and their scores. Needs no downloads."""
    from ..demo.making import PAIRS, SCORED, TIME_LIMIT_S, by_chance, make_demo
    from ..scoring.engine.outputs import REPORT
    from ..scoring.engine.table import cell
    from ..scoring.engine.workers import usable_cores

    click.echo(f"Scoring {', '.join(SCORED)} on {PAIRS} scenes. The first run also compiles, for a minute or two.")
    results = make_demo(out, jobs or usable_cores(), overwrite)
    click.echo(f"\nChanges found within {TIME_LIMIT_S} s, with 95% intervals:")
    metric = results.metrics["hit_rate"]
    for name, scores in results.agents.items():
        found = cell(scores["hit_rate"], metric)
        chance = cell(by_chance(results)[name], metric)
        click.echo(f"  {name:8}{found.value:>4} {found.interval:12} random gaze with its eye: {chance.value}")
    click.echo(f"\nOpen this page in a browser: {(results.folder / REPORT).absolute()}")
