"""`cbenv run`"""

from pathlib import Path
from typing import Any

import click

from ..playing import episode
from ..playing.agent_loading import load_agent
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--agent", "agent_text", required=True, help=options.AGENT_HELP)
@click.option("--scenes", metavar="PATH", help="A folder of pairs, a manifest, or photos:FOLDER.  [default: generated]")
@click.option("--scene", type=click.IntRange(0), help="Which scene, counting from 0.  [default: drawn from the seed]")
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
    seed: int,
    env_kwargs: dict[str, Any],
    video: Path | None,
    window: bool,
    overwrite: bool,
) -> None:
    """Play one episode.

    ENV is a Gymnasium id, file.py:Class or module:Class. An id may leave out cbenv/ and the version.
    """
    agent = load_agent(agent_text)
    given = env_kwargs | ({} if scenes is None else {"scenes": scenes})
    with episode.env_for(agent, env_name, given) as env:
        played = episode.run(
            agent, env, seed, options={"scene": scene}, video=video, window=window, overwrite=overwrite, progress=True
        )
    click.echo(f"{agent_text} on {played.info['scene']}: {played}")
    click.echo("Conditions: " + ", ".join(f"{key}={value}" for key, value in played.conditions.items()))
    if video:
        click.echo(f"Video: {video}")
