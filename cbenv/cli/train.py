"""`cbenv train`"""

from dataclasses import fields
from pathlib import Path
from shlex import quote
from typing import Any

import click
from click.core import ParameterSource

from ..core.plugins import plugins
from ..human.trackers.reading import Reading
from . import options


@click.command()
@click.argument("env_name", metavar="ENV", required=False)
@options.path("--out", required=True, help="The folder for the model, its checkpoint and its curve.")
@click.option("--steps", type=click.IntRange(0), help="Actions to take.  [default: tuned for ENV; 0 after people]")
@click.option("--policy", metavar="NAME", help="One from cbenv list, or file.py:Class.  [default: ours for ENV]")
@options.flag("--memory", help="Take our policy with memory for ENV.")
@options.settings("--ppo", help="An argument of Stable-Baselines3's PPO, or n_envs. May be repeated.")
@click.option("--curriculum", metavar="TIERS", help="Widen the mix of tiers in this order, as in easy,medium,hard.")
@options.path("--config", metavar="FILE", help="Repeat the run of this config.toml, but for any other options.")
@click.option("--imitate", metavar="NAME", help="First fit it to the people of a data set, or let an agent teach it.")
@options.path("--data", help="People's folder.  [default: $CBENV_DATA/NAME, then the cache folder]")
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
def train(env_name: str | None, out: Path, **values: Any) -> None:
    """Train a policy on reward, on people's gaze, or with a teacher. The same command resumes after an interruption.

    ENV is any that `cbenv run` takes. With --foveate, it is any game with pixels.
    """
    # Defaults are left to the trainer, or they would hide what --config says.
    source_of = click.get_current_context().get_parameter_source
    settings = {name: value for name, value in values.items() if source_of(name) != ParameterSource.DEFAULT}
    reading = {field.name: settings.pop(field.name) for field in fields(Reading) if field.name in settings}
    if reading:
        settings["reading"] = reading
    if "scenes" in settings:
        settings.setdefault("env_kwargs", {})["scenes"] = settings.pop("scenes")

    # Found as a plug-in, since this package imports neither the agents nor torch.
    model = plugins("trainers")["ppo"].load()(env_name, out, **settings)

    click.echo(f"Model: {model}\nLearning curve: {model.with_name('curve.png')}")
    task = quote(env_name or "ENV")
    click.echo(f"Watch it with: cbenv run {task} --agent {quote(str(model))} --video episode.mp4")
