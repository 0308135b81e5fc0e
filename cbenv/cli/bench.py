"""`cbenv bench`"""

from pathlib import Path
from typing import Any

import click

from ..core.splits import DATA_SPLITS
from . import options


@click.command()
@click.argument("suite")
@click.option(
    "--agent",
    "agents",
    multiple=True,
    help=f'{options.AGENT_HELP} May be repeated. "runs/*/model.zip" is one row of seeds.',
)
@options.path("--data", help="The suite's data.  [default: $CBENV_DATA/SUITE, then the cache folder]")
@options.count("--runs", help="Trials of each agent on each stimulus.  [default: the suite's]")
@options.count("--limit", help="Use N stimuli: the first N, or N generated ones.")
@click.option(
    "--rules",
    metavar="NAME",
    help="Put every agent under the task's rules of this name, such as landing or dwell.",
)
@click.option("--split", type=click.Choice(DATA_SPLITS), help="Which stimuli.  [default: all but the training split]")
@options.flag("--fitting", help="The same as --split all.")
@click.option(
    "--saliency",
    metavar="NAME",
    multiple=True,
    help="Score a saliency model on whole photos. May be repeated.",
)
@options.flag("--next-fixation", help="Also score where each agent expects people to look next.")
@options.foveate
@options.reading
@options.seed
@options.env_kwargs
@options.workers
@options.path("--out", help="The folder to write.  [default: results/SUITE]")
@options.overwrite
def bench(out: Path | None, **settings: Any) -> None:
    """Score agents on a suite. The same command resumes after an interruption.

    SUITE is a suite or a data set, by its name in `cbenv list` or as file.py:Class; or any ENV that
    `cbenv run` takes, which is scored with no human data. With --foveate it is any game with pixels.
    """
    if not settings["agents"] and not settings["saliency"]:
        raise click.UsageError("Missing option '--agent'.")

    from ..scoring import benchmark
    from ..scoring.engine.outputs import IN_RESULTS, REPORT
    from ..scoring.engine.table import show_settings

    results = benchmark.bench(out=out or IN_RESULTS, **settings)
    click.echo(f"\n{results.suite}: {results.parameters['stimuli']}, runs of each: {results.parameters['runs']}\n")
    click.echo(f"{results}\n")
    rules = results.groups[0].rules
    if rules:
        title = "Rules 1" if len(results.groups) > 1 else "Rules"
        click.echo(f"{title}: {show_settings(rules)}")
    click.echo("Eye settings:")
    for name in results.conditions:
        click.echo(f"  {name}: {show_settings(results.eyes(name))}")
    click.echo("\nBrackets give 95% intervals over scenes.")
    for note in results.notes:
        if note not in results.trained_on_test.values():  # The table has those.
            click.echo(note)
    click.echo(f"\nReport: {results.folder / REPORT}")
