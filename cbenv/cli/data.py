"""`cbenv data`"""

from pathlib import Path
from typing import Any

import click

from ..core import InputError
from ..core.plugins import plugins
from ..core.splits import DATA_SPLITS
from ..files.claims import claimed_file
from ..human import minari_export, replays
from ..human.dataset import open_dataset
from ..human.gaze_files import read_gaze
from ..human.locations import candidate_folders
from . import options


@click.group()
def data() -> None:
    """Download human data, convert eye trackers' files, and export demonstrations."""


@data.command("list")
def list_data() -> None:
    """Show the data sets, and where each is."""
    for name in plugins("datasets"):
        dataset = open_dataset(name)
        if not dataset.source:
            continue
        try:
            place = str(dataset.folder)
        except InputError:
            place = f"not here, or not complete; run cbenv data fetch {name}"
        click.echo(f"{click.style(name, bold=True)}: {place}\n  {dataset.credit}\n  {dataset.source.terms}\n")


@data.command()
@click.argument("name")
@options.path("--out", help="The folder.  [default: $CBENV_DATA/NAME, or else in the cache folder]")
@options.overwrite
def fetch(name: str, out: Path | None, overwrite: bool) -> None:
    """Download a data set. The same command resumes after an interruption."""
    from ..human import downloads  # Importing requests would slow every command.

    dataset = open_dataset(name)
    source = dataset.source
    if not source:
        raise InputError(f"{type(dataset).__name__} names no source to download; give its folder with --data")
    folder = out or candidate_folders(dataset.name)[0]
    click.echo(f"{dataset.credit}\n{source.terms}\nFrom github.com/{source.repository} at {source.commit[:10]}.")
    count = downloads.fetch(source, folder, overwrite)
    click.echo(f"{count} files are in {folder}, and match their checksums.")


@data.command()
@click.argument("file", type=options.expanded)
@options.path("--out", required=True, help="The CSV file to write.")
@options.reading
@options.overwrite
def convert(file: Path, out: Path, overwrite: bool, **reading: Any) -> None:
    """Write an eye tracker's file, or any table of fixations, as cbenv's gaze table."""
    if out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"{out}: is the file to convert, whose other columns would be lost; choose another --out")
    with claimed_file(out, overwrite):
        table = read_gaze(file, **reading)
        table.save(out)
    click.echo(f"{table.summary()}\nWrote {out}.")


@data.command()
@click.argument("name")
@click.option(
    "--minari",
    "dataset_id",
    metavar="ID",
    required=True,
    help="The data set to write, such as people/search-v0.",
)
@click.option("--split", type=click.Choice(DATA_SPLITS), default="train")
@options.path("--data", "folder", help="The people's data.  [default: $CBENV_DATA/NAME, then the cache folder]")
@click.option("--task", metavar="ID", help="Where to replay them, such as the game of a recording.")
@options.reading
@options.seed
@options.env_kwargs
@options.overwrite
def export(
    name: str,
    dataset_id: str,
    folder: Path | None,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Write people's trials as a Minari data set of observations and actions."""
    episodes = replays.demonstrations(name, folder, **settings)
    path = minari_export.export(episodes, dataset_id, episodes.credit, overwrite)
    message = f"{len(episodes)} episodes are in {path}. Load them with minari.load_dataset({dataset_id!r})."
    click.echo(f"{message}\n{episodes.credit}".strip())
