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
    from ..demo.making import PAIRS, SCORED, make_demo, skills
    from ..scoring.engine.outputs import REPORT
    from ..scoring.engine.workers import usable_cores

    click.echo(f"Scoring {' and '.join(SCORED)} on {PAIRS} scenes. The first run also compiles, for a minute or two.")
    results = make_demo(out, jobs or usable_cores(), overwrite)
    click.echo("\nSkill at finding the change, with 95% intervals:")
    for name, about, _, skill in skills(results):
        click.echo(f"  {name:8}{skill.value:>5} {skill.interval:14} {about}")
    click.echo(f"\nOpen this page in a browser: {(results.folder / REPORT).absolute()}")
