"""`cbenv run`"""

from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from ..playing import episode
from ..playing.agent_loading import load_agent
from ..playing.games import game_for, trained_on_game
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--agent", "agent_text", required=True, help=options.AGENT_HELP)
@click.option("--scenes", metavar="PATH", help="A folder of pairs, a manifest, or photos:FOLDER.  [default: generated]")
@click.option("--scene", type=click.IntRange(0), help="Which scene, counting from 0.  [default: drawn from the seed]")
@options.foveate
@options.seed
@options.env_kwargs
@click.option("--video", type=Path, metavar="FILE", help="Record to an .mp4 or .gif file.")
@click.option("--window", is_flag=True, help="Watch in a window.")
@options.overwrite
def run(
    env_name: str,
    agent_text: str,
    scenes: str | None,
    scene: int | None,
    foveate: bool,
    seed: int,
    env_kwargs: dict[str, Any],
    video: Path | None,
    window: bool,
    overwrite: bool,
) -> None:
    """Play one episode.

    ENV is a Gymnasium id, file.py:Class or module:Class. An id may leave out cbenv/ and the version. With
    --foveate it is any Gymnasium id, and --set also takes the arguments of Foveate.
    """
    agent = load_agent(agent_text)
    given = env_kwargs | ({} if scenes is None else {"scenes": scenes})
    is_game = foveate or trained_on_game(agent)
    if is_game and (scenes, scene) != (None, None):
        raise InputError("a game has no scenes to choose from; leave out --scenes and --scene")
    with (game_for if is_game else episode.env_for)(agent, env_name, given) as env:
        start = None if is_game else {"scene": scene}
        played = episode.run(
            agent, env, seed, options=start, video=video, window=window, overwrite=overwrite, progress=True
        )
    click.echo(f"{agent_text} on {env_name if is_game else played.info['scene']}: {played}")
    click.echo("Conditions: " + ", ".join(f"{key}={value}" for key, value in played.conditions.items()))
    if video:
        click.echo(f"Video: {video}")
