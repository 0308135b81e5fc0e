"""`python -m cbenv_agents.conflict.train`: learn border ownership, and write the fields for proto-object saliency."""

from pathlib import Path

import click

from cbenv.core import commands
from cbenv.files.claims import claimed_file

from .border_ownership import BorderOwnership
from .fields import Fields


@click.command(cls=commands.Command)
@click.option("--out", type=Path, required=True, help="The folder for fields.npz and the whole network.")
@click.option("--squares", type=click.IntRange(1), default=3000, show_default=True)
@commands.seed
@commands.overwrite
def main(out: Path, squares: int, seed: int, overwrite: bool) -> None:
    """Train the border-ownership network by conflict learning. The same command resumes after an interruption."""
    with claimed_file(out / "fields.npz", overwrite):
        network = BorderOwnership(seed=seed)
        if overwrite:
            (out / "network.npz").unlink(missing_ok=True)
        network.train(squares, out / "network.npz")
        command = f"python -m cbenv_agents.conflict.train --squares {network.presented} --seed {seed}"
        Fields.of(network).save(out / "fields.npz", command)
    click.echo(f"Wrote {out / 'fields.npz'}.")


if __name__ == "__main__":
    main()
