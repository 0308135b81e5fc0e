"""`python -m cbenv_agents.conflict.train`: learn border ownership, and write the fields for proto-object saliency."""

from pathlib import Path

import click

from cbenv.core import commands
from cbenv.files.claims import claimed_file
from cbenv.files.stored_arrays import save_arrays

from .border_ownership import BorderOwnership
from .proto_objects import FIELDS_KIND, average_fields


@click.command(cls=commands.Command)
@click.option("--out", type=Path, required=True, help="The folder for fields.npz and the whole network.")
@click.option(
    "--squares",
    type=click.IntRange(1),
    default=3000,
    show_default=True,
)
@commands.seed
@commands.overwrite
def main(out: Path, squares: int, seed: int, overwrite: bool) -> None:
    """Train the border-ownership network by conflict learning. The same command resumes after an interruption."""
    file = out / "fields.npz"
    checkpoint = out / "network.npz"
    with claimed_file(file, overwrite):
        if overwrite:
            checkpoint.unlink(missing_ok=True)
        network = BorderOwnership(seed=seed)
        network.train(squares, checkpoint)
        command = f"python -m cbenv_agents.conflict.train --squares {network.presented} --seed {seed}"
        save_arrays(file, FIELDS_KIND, {**average_fields(network), "command": command})
    click.echo(f"Wrote {file}.")


if __name__ == "__main__":
    main()
