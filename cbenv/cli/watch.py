"""`cbenv watch`"""

from pathlib import Path

import click

from . import options


@click.command()
@click.argument("results", type=options.expanded)
@options.path("--data", help="Where the stimuli are.  [default: where the results say]")
@click.option("--suite", metavar="FILE.py:CLASS", help="Your own task, suite or data set.")
@options.path("--out", metavar="FILE", help="The page to write.  [default: RESULTS/watch.html]")
@options.overwrite
def watch(
    results: Path,
    data: Path | None,
    suite: str | None,
    out: Path | None,
    overwrite: bool,
) -> None:
    """Make one page of a benchmark's trials, beside people's.

    RESULTS is a folder from cbenv bench. No code that they name is run unless you give it as --suite. Give --data
    unless the stimuli are generated, are a data set in its usual place, or lie under the folder that the benchmark
    ran in.

    The page can sort by where an agent is least like people. That is 1 - r between their fixation maps, or the ratio of
    their times where only those are known.
    """
    from ..watching.page import write_page

    page = write_page(results, out, data, suite, overwrite)
    click.echo(f"Open this page in a browser: {page.absolute()}")
