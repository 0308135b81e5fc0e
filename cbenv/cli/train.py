"""`cbenv train`"""

from dataclasses import fields
from pathlib import Path
from shlex import quote
from typing import Any

import click

from ..core.plugins import plugins
from ..human.replays import NAMES
from ..human.trackers.reading import Reading
from . import options
from .reading import reading_options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--out", type=Path, required=True, help="The folder for the model, its checkpoint and its curve.")
@click.option("--steps", type=click.IntRange(0), help="Rewarded actions.  [default: tuned for ENV; 0 with --imitate]")
@click.option("--memory", is_flag=True, help="Remember where it has looked, and what it saw there.")
@click.option("--imitate", type=click.Choice(NAMES), help="First fit a policy with memory to these people's gaze.")
@click.option("--data", type=Path, help="Their folder.  [default: $CBENV_DATA/NAME, then the cache folder]")
@click.option("--near", type=float, help="The cost of straying from that fit, or from --start.  [default: 0.4, or 0]")
@click.option("--scenes", metavar="PATH", help="A folder of pairs, a manifest, or photos:FOLDER.  [default: generated]")
@click.option("--start", type=Path, metavar="FILE", help="Begin from the policy.npz of an earlier run.")
@click.option(
    "--jobs", type=click.IntRange(1), default=1, show_default=True, help="Threads that make the retinal images."
)
@click.option("--device", default="cpu", show_default=True, help="Where the network runs, such as cuda or auto.")
@click.option("--tensorboard", is_flag=True, help="Also log to OUT/tensorboard.")
@options.foveate
@options.seed
@options.env_kwargs
@options.overwrite
@reading_options
def train(env_name: str, out: Path, scenes: str | None, env_kwargs: dict[str, Any], **settings: Any) -> None:
    """Train a priority-map policy on reward, or on people's gaze. The same command resumes after an interruption.

    ENV is any that `cbenv run` takes. With --foveate, the policy is Stable-Baselines3's usual CNN, and its memory is
    its last four views.
    """
    # Found as a plug-in, since this package imports neither the agents nor torch.
    trainer = plugins("trainers")["ppo"].load()
    settings["reading"] = {field.name: settings.pop(field.name) for field in fields(Reading)}
    model = trainer(env_name, out, env_kwargs=env_kwargs | ({} if scenes is None else {"scenes": scenes}), **settings)
    click.echo(f"Model: {model}\nLearning curve: {model.with_name('curve.png')}")
    click.echo(f"Watch it with: cbenv run {quote(env_name)} --agent {quote(str(model))} --video episode.mp4")
