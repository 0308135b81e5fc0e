"""`cbenv run`"""

from pathlib import Path
from typing import Any

import click

from .. import episode
from ..agent_loading import load_agent
from ..registry import full_env_id, make_env
from . import options


@click.command()
@click.argument("env_name", metavar="ENV")
@click.option("--agent", "agent_text", required=True, help=options.AGENT_HELP)
@click.option("--scenes", metavar="PATH", help="A folder of pairs, a manifest, or photos:FOLDER.  [default: generated]")
@click.option("--scene", type=click.IntRange(0), help="Which pair, counting from 0.  [default: drawn from the seed]")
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
    """Play one episode. ENV may leave out cbenv/ and the version."""
    agent = load_agent(agent_text)
    episode.check_env_id(agent, full_env_id(env_name))
    arguments = {**agent.env_kwargs, **env_kwargs, **({} if scenes is None else {"scenes": scenes})}
    with make_env(env_name, arguments) as env:
        played = episode.run(
            agent, env, seed, options={"scene": scene}, video=video, window=window, overwrite=overwrite, progress=True
        )
    click.echo(f"{agent_text} on {played.info['scene']}: {played}")
    click.echo("Conditions: " + ", ".join(f"{key}={value}" for key, value in played.conditions.items()))
    if video:
        click.echo(f"Video: {video}")
