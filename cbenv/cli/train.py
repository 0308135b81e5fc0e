"""`cbenv train`"""

from pathlib import Path
from shlex import quote
from typing import Any

import click

from ..core.plugins import plugins
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--out", type=Path, required=True, help="The folder for the model, its checkpoint and its curve.")
@click.option("--steps", type=click.IntRange(1), help="Actions to learn from.  [default: tuned for ENV]")
@click.option("--scenes", metavar="PATH", help="A folder of pairs, a manifest, or photos:FOLDER.  [default: generated]")
@click.option("--start", type=Path, metavar="FILE", help="Begin from the policy.npz of an earlier run.")
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True, help="Cores to train on.")
@click.option("--device", default="cpu", show_default=True, help="Where the network runs, such as cuda or auto.")
@click.option("--tensorboard", is_flag=True, help="Also log to OUT/tensorboard.")
@options.seed
@options.env_kwargs
@options.overwrite
def train(env_name: str, out: Path, scenes: str | None, env_kwargs: dict[str, Any], **settings: Any) -> None:
    """Train a priority-map policy with PPO. The same command resumes after an interruption.

    ENV is any that `cbenv run` takes.
    """
    # Found as a plug-in, since this package imports neither the agents nor torch.
    trainer = plugins("trainers")["ppo"].load()
    model = trainer(env_name, out, env_kwargs=env_kwargs | ({} if scenes is None else {"scenes": scenes}), **settings)
    click.echo(f"Model: {model}\nLearning curve: {model.with_name('curve.png')}")
    click.echo(f"Watch it with: cbenv run {quote(env_name)} --agent {quote(str(model))} --video episode.mp4")
