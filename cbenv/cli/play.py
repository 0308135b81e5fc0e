"""`cbenv play`"""

from pathlib import Path
from shlex import quote
from typing import Any

import click

from ..core.errors import InputError
from ..task.lookup import find_task
from ..task.registry import CHANGE_BLINDNESS, FLICKER, PLATFORMER, PLATFORMER_CONTROL, newest
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--out", type=Path, required=True, help="A new folder for the recording.")
@click.option("--scenes", metavar="PATH", help="Pairs for the flicker task.  [default: generated]")
@click.option("--trials", type=click.IntRange(1), default=10, show_default=True, help="For the flicker task.")
@click.option("--subject", default="1", show_default=True, help="The person's name in the flicker task's table.")
@options.seed
@options.env_kwargs
def play(
    env_name: str, out: Path, scenes: str | None, trials: int, subject: str, seed: int, env_kwargs: dict[str, Any]
) -> None:
    """Do the Flicker or Platformer task yourself, seeing sharply only around the mouse pointer."""
    env_id = newest(find_task(env_name).id)
    if env_id not in (FLICKER, CHANGE_BLINDNESS, PLATFORMER, PLATFORMER_CONTROL):
        raise InputError(f"{env_id} cannot be played by hand; choose Flicker or Platformer")
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise InputError(f"{out}: is not empty; give a new folder as --out")
    out.mkdir(parents=True, exist_ok=True)  # Fails now, and not after the person has played.
    env_kwargs |= {} if scenes is None else {"scenes": scenes}
    from ..human.sessions import record_flicker, record_platformer

    if env_id in (FLICKER, CHANGE_BLINDNESS):
        count, unit, suite = record_flicker(out, subject, trials, seed, env_kwargs), "Trials", "flicker-gaze"
    else:
        count, unit, suite = record_platformer(out, seed, env_kwargs), "Frames", "game-gaze"
    scoring = f" Score against them with: cbenv bench {suite} --data {quote(str(out))} --agent saliency"
    click.echo(f"{unit} recorded: {count}.{scoring if count else ''}")
