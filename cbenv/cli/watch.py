"""`cbenv watch`"""

from pathlib import Path

import click

from . import options


@click.command()
@click.argument("results", type=Path)
@click.option("--data", type=Path, help="Where the stimuli are.  [default: where the results say]")
@click.option("--suite", metavar="FILE.py:CLASS", help="Your own task or data set, if the results cannot find it.")
@click.option("--out", type=Path, metavar="FILE", help="The page to write.  [default: RESULTS/watch.html]")
@options.overwrite
def watch(results: Path, data: Path | None, suite: str | None, out: Path | None, overwrite: bool) -> None:
    """Make one page of a benchmark's trials, beside people's.

    RESULTS is a folder from cbenv bench. It imports any task or data set that the results name, so give it only
    folders that you trust.
    """
    from ..watching.page import write_page

    page = write_page(results.expanduser(), out and out.expanduser(), data and data.expanduser(), suite, overwrite)
    click.echo(f"Open this page in a browser: {page.absolute()}")
