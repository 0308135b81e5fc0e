"""`cbenv train`"""

from dataclasses import fields
from pathlib import Path
from shlex import quote
from typing import Any

import click

from ..core.plugins import plugins
from ..human.trackers.reading import Reading
from . import options


@click.command()
@options.env_name
@options.path("--out", required=True, help="The folder for the model, its checkpoint and its curve.")
@click.option("--steps", type=click.IntRange(0), help="Rewarded actions.  [default: tuned for ENV; 0 with --imitate]")
@click.option("--policy", metavar="NAME", help="One from cbenv list, or file.py:Class.  [default: ours for ENV]")
@options.flag("--memory", help="Take our policy with memory for ENV.")
@click.option("--imitate", metavar="DATASET", help="First fit it to people's gaze: a name, or file.py:Class.")
@options.path("--data", help="Their folder.  [default: $CBENV_DATA/NAME, then the cache folder]")
@click.option("--kl", type=float, help="The KL penalty toward that fit, or --start.  [default: 0.4, or 0]")
@click.option("--scenes", metavar="PATH", help="Pairs, a manifest, a data set or photos:FOLDER.  [default: generated]")
@options.path("--start", metavar="FILE", help="Begin from the model.zip or policy.npz of an earlier run.")
@options.count("--jobs", default=1, help="Threads that make the retinal images.")
@click.option("--device", default="cpu", help="Where the network runs, such as cuda or auto.")
@options.flag("--tensorboard", help="Also log to OUT/tensorboard.")
@options.foveate
@options.seed
@options.env_kwargs
@options.overwrite
@options.reading
def train(
    env_name: str,
    out: Path,
    scenes: str | None,
    env_kwargs: dict[str, Any],
    **settings: Any,
) -> None:
    """Train a policy on reward, or on people's gaze. The same command resumes after an interruption.

    ENV is any that `cbenv run` takes. With --foveate, it is any game with pixels.
    """
    # Found as a plug-in, since this package imports neither the agents nor torch.
    trainer = plugins("trainers")["ppo"].load()
    settings["reading"] = {field.name: settings.pop(field.name) for field in fields(Reading)}
    if scenes is not None:
        env_kwargs["scenes"] = scenes
    model = trainer(env_name, out, env_kwargs=env_kwargs, **settings)

    click.echo(f"Model: {model}\nLearning curve: {model.with_name('curve.png')}")
    click.echo(f"Watch it with: cbenv run {quote(env_name)} --agent {quote(str(model))} --video episode.mp4")
